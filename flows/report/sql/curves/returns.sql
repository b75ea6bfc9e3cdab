-- The part of performance_daily that a portfolio's models share.
SELECT id, number AS day, net_pnl, return_on_gross, drawdown
FROM internal.returns JOIN (
    SELECT portfolio, horizon, id FROM shown WHERE history AND headline
) USING (portfolio, horizon)
JOIN trading_days USING (date)
