SELECT id, number AS day, var, es, CAST(exception AS TINYINT) AS exception, tested_exceptions,
       observations, binomial_z, pof, tuff
FROM backtest_daily JOIN subjects USING (portfolio, model, horizon, confidence)
JOIN trading_days USING (date)
