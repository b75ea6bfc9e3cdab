SELECT portfolio, model, horizon, confidence, period, rank, ranked_by, observations,
       round(COLUMNS('_share$|^fz0$|^dm_p_value$|^quantile_loss$'), 9)
FROM model_ranking
JOIN (SELECT DISTINCT portfolio, horizon, confidence, whole FROM shown)
    USING (portfolio, horizon, confidence)
SEMI JOIN configured USING (portfolio, model, horizon, confidence)
WHERE whole OR period IN ('all', 'latest')
ORDER BY portfolio, horizon, confidence, period, rank, model
