SELECT b.* REPLACE (round(statistic, 6) AS statistic, round(p_value, 6) AS p_value)
FROM backtests b JOIN shown USING (portfolio, model, horizon, confidence)
WHERE whole OR period IN ('all', 'latest')
ORDER BY id, period, test
