-- One row per portfolio, model, horizon, confidence and named period, with what the queries show.
-- $portfolios is their names in order, of which the first $detailed are shown in detail;
-- $periods is a list of {period, first, last}.
WITH periods AS (
    SELECT unnest($periods, recursive := true)
), counts AS (
    SELECT portfolio, model, horizon, confidence, period, first,
           count(exception) AS outcomes,
           count(*) FILTER (b.status = 'no_forecast') AS no_forecast,
           count(*) FILTER (exception) AS exceptions,
           avg((exception::INTEGER - (1 - confidence)) * (-b.pnl - var) / gross) AS quantile_loss
    FROM backtest_daily b
    JOIN periods ON b.date BETWEEN first AND last
    JOIN pnl USING (portfolio, date, horizon)
    GROUP BY ALL
), tests AS (
    SELECT portfolio, model, horizon, confidence, period,
           max(p_value) FILTER (test = 'kupiec_pof') AS kupiec,
           max(p_value) FILTER (test = 'christoffersen_independence') AS independence,
           max(p_value) FILTER (test = 'dynamic_quantile') AS dynamic_quantile,
           max(p_value) FILTER (test = 'es_z2') AS es_z2,
           bool_or(test = 'kupiec_pof' AND verdict = 'reject') AS rejected,
           bool_or(exceptions > observations * (1 - confidence)) AS too_many
    FROM backtests GROUP BY ALL
)
SELECT counts.*, kupiec, independence, dynamic_quantile, es_z2, green_share, red_share, position,
       list_position($portfolios, portfolio) AS place, place <= $detailed AS detailed,
       format('{:.2f}%{}', 100 * exceptions / nullif(outcomes, 0),
              CASE WHEN rejected AND too_many THEN ' ▲' WHEN rejected THEN ' ▽' ELSE '' END) AS rate
FROM counts
SEMI JOIN configured USING (portfolio, model, horizon, confidence)
JOIN models USING (model)
LEFT JOIN tests USING (portfolio, model, horizon, confidence, period)
LEFT JOIN model_ranking r USING (portfolio, model, horizon, confidence, period)
