-- One-day 99% VaR with a one-year window.
SELECT portfolio AS book, model, outcomes AS days, exceptions, rate,
       format('{:.3f}', kupiec) AS "Kupiec p", format('{:.3f}', independence) AS "independence p",
       format('{:.0f}%', 100 * green_share) AS green, format('{:.1f}%', 100 * red_share) AS red
FROM series
WHERE detailed AND period = 'decade' AND horizon = 1 AND confidence = 0.99
  AND NOT ends_with(model, '_5y')
ORDER BY place, position
