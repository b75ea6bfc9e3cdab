-- Of several limits on one measure, the most used.
SELECT id, number AS day, max(used) FILTER (measure = 'var') AS var,
       max(used) FILTER (measure = 'es') AS es
FROM limit_use JOIN (
    SELECT portfolio, id FROM shown WHERE history AND headline
) USING (portfolio)
JOIN trading_days USING (date)
WHERE measure <> 'zone' GROUP BY ALL
