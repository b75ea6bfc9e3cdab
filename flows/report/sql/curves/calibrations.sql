SELECT id, number AS day, drift, volatility
FROM (FROM calibrations WHERE portfolio IS NULL)
JOIN subjects USING (ticker, weighting) JOIN shown_tickers USING (ticker)
JOIN trading_days USING (date) WHERE number >= since
UNION ALL
SELECT id, number, drift, volatility
FROM (FROM calibrations WHERE ticker IS NULL)
JOIN subjects USING (portfolio, weighting) JOIN trading_days USING (date)
