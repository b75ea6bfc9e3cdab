-- Each confidence, horizon and window over the whole study. A model named for neither window
-- has the default, five years.
SELECT portfolio AS book, regexp_replace(model, '_[15]y$', '') AS model,
       format('{:g}% {}d {}', 100 * confidence, horizon, if(ends_with(series.model, '_1y'), '1y', '5y'))
           AS heading,
       rate AS cell
FROM series
WHERE detailed AND period = 'whole'
ORDER BY place, min(position) OVER (PARTITION BY regexp_replace(series.model, '_[15]y$', '')),
         confidence, horizon, heading
