DELETE FROM {table} AS t USING backtest_portfolios AS p
WHERE t.portfolio = p.portfolio AND t.year >= year(p.since);
