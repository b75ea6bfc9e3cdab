-- Five-day 99% VaR with a five-year window, in calm and in troubled years.
SELECT portfolio AS book, model, period AS heading, rate AS cell
FROM series
WHERE detailed AND period NOT IN ('whole', 'decade') AND horizon = 5 AND confidence = 0.99
  AND NOT ends_with(model, '_1y')
ORDER BY place, position, first, period
