-- One-day 99% VaR over the whole study, all books together, with the lowest quantile loss first.
-- A model that skipped days has no loss: it would be judged on other days than the rest.
SELECT model,
       format('{:.2f}%', 100 * sum(exceptions) / nullif(sum(outcomes), 0)) AS exceptions,
       format('{:.0f}%', 100 * avg(green_share)) AS green,
       format('{:.1f}%', 100 * avg(red_share)) AS red,
       count(*) FILTER (kupiec >= 0.05) AS "Kupiec",
       count(*) FILTER (independence >= 0.05) AS independence,
       count(*) FILTER (dynamic_quantile >= 0.05) AS "dynamic quantile",
       count(*) FILTER (es_z2 >= 0.05) AS "ES Z2",
       CASE WHEN bool_and(complete) THEN format('{:.2f}', 1e4 * avg(quantile_loss)) END AS loss,
       format('{:,}', sum(no_forecast)::BIGINT) AS skipped
FROM (
    SELECT *, outcomes = max(outcomes) OVER (PARTITION BY portfolio) AS complete
    FROM series WHERE period = 'whole' AND horizon = 1 AND confidence = 0.99
)
GROUP BY model, position
ORDER BY loss IS NULL, round(avg(quantile_loss), 8), position
