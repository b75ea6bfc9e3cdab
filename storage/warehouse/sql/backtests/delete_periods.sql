DELETE FROM {table} AS t USING backtest_portfolios AS p
WHERE t.portfolio = p.portfolio AND NOT EXISTS (
    FROM backtest_closed AS c WHERE c.year = year(p.since) AND c.period = t.period
);
