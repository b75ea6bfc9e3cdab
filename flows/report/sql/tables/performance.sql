SELECT p.* FROM performance p JOIN shown USING (portfolio, model, horizon, confidence)
WHERE whole OR period IN ('all', 'latest')
ORDER BY id, period
