-- A breach that was already known keeps the run that found it.
CREATE OR REPLACE TEMP TABLE found AS
SELECT u.* EXCLUDE (used, breached),
       format('{}-day {:g}% {} ', u.horizon, 100 * u.confidence, u.model) || CASE u.measure
           WHEN 'zone' THEN format(
               'backtest is {}; the limit is {}',
               ['green', 'amber', 'red'][u.amount::INT + 1],
               ['green', 'amber', 'red'][u.allowed::INT + 1])
           ELSE format(
               '{} is {:,.2f}; the limit is {:,.2f}',
               if(u.measure = 'var', 'VaR', 'ES'), u.amount, u.allowed)
       END AS detail,
       coalesce(b.run_id, getvariable('run_id')) AS run_id
FROM limit_use u
LEFT JOIN breaches b USING (portfolio, model, date, horizon, confidence, measure, unit)
WHERE u.breached;

DELETE FROM breaches;
INSERT INTO breaches BY NAME FROM found ORDER BY portfolio, date, model, horizon, confidence, measure;
