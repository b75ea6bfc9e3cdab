-- From limits, so that one with no figure to compare still has a row.
SELECT DISTINCT l.portfolio, l.model, l.horizon, l.confidence, l.measure, l.unit,
       u.amount, u.allowed, u.used, u.breached
FROM limits l LEFT JOIN last_limits u USING (portfolio, model, horizon, confidence, measure, unit)
ORDER BY portfolio, measure = 'zone', used DESC, model, horizon, confidence, measure, unit
