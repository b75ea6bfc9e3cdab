SELECT DISTINCT portfolio, model, horizon, confidence FROM configured
WHERE portfolio IN (SELECT portfolio FROM backtest_portfolios)
ORDER BY ALL;
