SELECT d.* EXCLUDE (date)
FROM diversification d JOIN shown USING (portfolio, model, horizon, confidence, date) ORDER BY id
