SELECT r.* FROM model_ranking r
JOIN (SELECT DISTINCT portfolio, horizon, confidence, whole FROM shown)
    USING (portfolio, horizon, confidence)
SEMI JOIN configured USING (portfolio, model, horizon, confidence)
WHERE whole OR period IN ('all', 'latest')
ORDER BY portfolio, horizon, confidence, period, rank, model
