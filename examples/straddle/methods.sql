-- Each method's last forecast, and how often its VaR was exceeded.
SELECT model AS method,
       format('{:,.0f}', arg_max(var, date) FILTER (horizon = 1)) AS "VaR, 1 day",
       format('{:,.0f}', arg_max(es, date) FILTER (horizon = 1)) AS "ES, 1 day",
       format('{:,.0f}', arg_max(var, date) FILTER (horizon = 5)) AS "VaR, 5 days",
       avg(exception::INTEGER) FILTER (horizon = 1) AS rate,
       format('{:.1f}%', 100 * rate) AS "exceptions, 1 day",
       format('{:.1f}%', 100 * avg(exception::INTEGER) FILTER (horizon = 5)) AS "exceptions, 5 days",
       format('{:.0f}%', 100 * avg((zone = 'green')::INTEGER) FILTER (horizon = 1)) AS "green, 1 day"
FROM backtest_daily
GROUP BY model
ORDER BY rate DESC, model
