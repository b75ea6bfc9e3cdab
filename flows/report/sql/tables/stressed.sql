SELECT s.* EXCLUDE (date)
FROM stressed_risk s SEMI JOIN shown USING (portfolio, horizon, confidence, date) ORDER BY ALL
