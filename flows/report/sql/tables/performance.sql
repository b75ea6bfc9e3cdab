SELECT portfolio, model, horizon, confidence, period, observations,
       round(COLUMNS('^net_pnl$|^mean_var$|^raroc$|^volatility$|_drawdown$'), 6)
FROM performance JOIN shown USING (portfolio, model, horizon, confidence)
WHERE whole OR period IN ('all', 'latest')
ORDER BY id, period
