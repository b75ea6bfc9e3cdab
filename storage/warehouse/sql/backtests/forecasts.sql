SELECT s.series, r.date, r.var, r.es
FROM risk AS r JOIN backtest_series AS s USING (portfolio, model, horizon, confidence)
WHERE r.date >= s.start AND r.date >= ?;
