-- Few portfolios with every series, and many with one. Taken apart, each skips most of the table.
SELECT id, number AS day, var, es, CAST(exception AS TINYINT) AS exception, tested_exceptions,
       observations, binomial_z, pof, tuff
FROM (
    SELECT d.*, id FROM backtest_daily d JOIN (FROM shown WHERE whole) s
        USING (portfolio, model, horizon, confidence)
    UNION ALL
    SELECT d.*, id FROM backtest_daily d JOIN (FROM shown WHERE history AND NOT whole) s
        USING (portfolio, model, horizon, confidence)
) JOIN trading_days USING (date)
