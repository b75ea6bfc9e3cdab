DELETE FROM {table} AS t USING backtest_portfolios AS p
WHERE t.portfolio = p.portfolio AND t.date >= p.since AND t.date >= $since;
