-- Each statement is named by the line above it. The backtest_* relations that are not tables are
-- frames, registered for the length of a call.

-- name: series
SELECT DISTINCT portfolio, model, horizon, confidence FROM configured
WHERE portfolio IN (SELECT portfolio FROM backtest_portfolios)
ORDER BY ALL;

-- name: resume
-- Only portfolios that have been backtested before. Each series needs the dates from the `resume`
-- of its last closed year.
SELECT portfolio, min(resume) AS resume FROM (
    SELECT y.portfolio, max(y.resume) FILTER (y.year < year(p.since)) AS resume
    FROM internal.backtest_years AS y JOIN backtest_portfolios AS p USING (portfolio)
    WHERE y.period = 'all'
    GROUP BY y.portfolio, y.model, y.horizon, y.confidence
) GROUP BY portfolio;

-- name: days
SELECT DISTINCT date, number::BIGINT AS number FROM trading_days ORDER BY date;

-- name: forecasts
SELECT s.series, r.date, r.var, r.es
FROM risk AS r JOIN backtest_series AS s USING (portfolio, model, horizon, confidence)
WHERE r.date >= s.start AND r.date >= $start;

-- name: outcomes
-- Drawdowns need all of the past, which is one series a portfolio.
SELECT o.outcome, p.date, p.end_date, CASE WHEN p.status = 'ok' THEN p.pnl END AS pnl, p.gross,
    CASE
        WHEN p.status = 'ok' AND p.pnl IS NOT NULL THEN 0
        WHEN p.status = 'pending' THEN 1 WHEN p.status = 'stale' THEN 2 ELSE 3
    END::TINYINT AS status
FROM pnl AS p JOIN (
    SELECT DISTINCT portfolio, horizon, outcome, start, shortest FROM backtest_series
) AS o USING (portfolio, horizon)
WHERE p.date >= CASE WHEN o.shortest THEN DATE '0001-01-01' ELSE o.start END;

-- name: closed_years
SELECT s.series, y.period, y.year, y.sums, y.exceptions
FROM internal.backtest_years AS y
JOIN backtest_series AS s USING (portfolio, model, horizon, confidence)
WHERE y.year < year(s.since);

-- name: delete_dates
DELETE FROM {table} AS t USING backtest_portfolios AS p
WHERE t.portfolio = p.portfolio AND t.date >= p.since AND t.date >= $since;

-- name: delete_periods
DELETE FROM {table} AS t USING backtest_portfolios AS p
WHERE t.portfolio = p.portfolio AND NOT EXISTS (
    FROM backtest_closed AS c WHERE c.year = year(p.since) AND c.period = t.period
);

-- name: delete_years
DELETE FROM {table} AS t USING backtest_portfolios AS p
WHERE t.portfolio = p.portfolio AND t.year >= year(p.since);
