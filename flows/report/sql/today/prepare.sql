-- Each portfolio's last date, and its rows on that date. The long tables are filtered by date
-- before they are joined, so that a scan reads little more than that one column.
CREATE TEMP TABLE books AS
SELECT c.portfolio, c.model, c.horizon, c.confidence, p.first_date, p.date
FROM configured c LEFT JOIN (
    SELECT portfolio, min(date) AS first_date, max(date) AS date FROM pnl GROUP BY portfolio
) p USING (portfolio)
WHERE c.headline;

CREATE TEMP TABLE last_days AS SELECT DISTINCT date FROM books;

CREATE TEMP TABLE week AS
SELECT * FROM risk JOIN (
    SELECT DISTINCT t.* FROM last_days JOIN trading_days last USING (date)
    JOIN trading_days t ON t.number BETWEEN last.number - 5 AND last.number
) USING (date);

CREATE TEMP TABLE last_risk AS
SELECT c.*, b.date, r.value, r.var, r.es, r.observations, r.status, r.detail,
       z.zone, z.tested_exceptions AS exceptions, z.observations AS outcomes
FROM configured c JOIN (SELECT portfolio, date FROM books) b USING (portfolio)
LEFT JOIN week r USING (portfolio, model, horizon, confidence, date)
LEFT JOIN (FROM backtest_daily SEMI JOIN last_days USING (date)) z
    USING (portfolio, model, horizon, confidence, date);

-- The view risk_changes, on one week. The view itself may be planned as a join of all history.
CREATE TEMP TABLE last_changes AS
SELECT portfolio, model, horizon, confidence, date, var, previous_var, var - previous_var AS change,
       var - untraded_var + 0 * previous_var AS from_book,
       untraded_var - previous_var + 0 * var AS from_market
FROM (
    SELECT r.*, p.var AS previous_var, if(u.date IS NULL, r.var, u.var) AS untraded_var
    FROM week r
    JOIN (SELECT * REPLACE (number + 1 AS number) FROM week) p
        USING (portfolio, model, horizon, confidence, number)
    LEFT JOIN internal.unchanged_books u
        ON u.portfolio = r.portfolio AND u.model = r.model AND u.horizon = r.horizon
       AND u.confidence = r.confidence AND u.date = r.date
);

CREATE TEMP TABLE last_positions AS
FROM (FROM positions SEMI JOIN last_days USING (date)) SEMI JOIN books USING (portfolio, date)
WHERE value IS NOT NULL
UNION ALL BY NAME  -- columns that a store lacks until a run upgrades it
SELECT NULL::VARCHAR AS kind, NULL::VARCHAR AS underlying, NULL::DOUBLE AS exposure,
       NULL::VARCHAR AS currency, NULL::DOUBLE AS dv01 WHERE false;

-- A future's prices go by its own name. An older store names no underlying, but an option's name starts
-- with it, which an OCC symbol writes without punctuation.
CREATE TEMP TABLE held AS
WITH named AS (
    SELECT *, if(kind = 'future', NULL, underlying) AS known FROM last_positions
)
SELECT p.portfolio, t.ticker, sum(greatest(abs(p.value), abs(p.exposure))) AS exposure
FROM named p JOIN tickers t
  ON regexp_replace(t.ticker, '\W', '', 'g') = regexp_replace(
      CASE WHEN p.known IS NOT NULL THEN p.known WHEN p.strike IS NULL THEN p.instrument
           ELSE regexp_replace(p.instrument, ' *\d{6}[CP]\d{8}.*$| (call|put) .*$', '') END,
      '\W', '', 'g')
 AND t.ticker = coalesce(p.known, t.ticker)
GROUP BY ALL;

-- Prices that are dated a day late distort VaR for as long as a model looks back on them.
CREATE TEMP TABLE data_warnings AS
WITH issues AS (
    SELECT *, if(kind = 'lag', 365, 14) AS days FROM data_issues
    WHERE NOT accepted AND NOT starts_with(kind, 'positions_')
), users AS (
    SELECT portfolio, ticker FROM held UNION SELECT portfolio, NULL FROM books
    UNION SELECT portfolio, 'fx:' || currency FROM last_positions
    UNION SELECT portfolio, 'yield:' || currency FROM last_positions WHERE dv01 <> 0
    UNION SELECT portfolio, ticker FROM last_positions, issues
          WHERE last_positions.kind = 'bond' AND starts_with(ticker, 'spread:')
)
SELECT portfolio, coalesce(i.ticker, 'Interest rate') AS ticker, replace(i.kind, '_', ' ') AS kind,
       i.date, i.end_date, i.suspect, i.detail
FROM books b JOIN users u USING (portfolio) JOIN issues i ON i.ticker IS NOT DISTINCT FROM u.ticker
WHERE i.suspect OR b.date BETWEEN i.date AND i.end_date + i.days
UNION ALL
SELECT portfolio, ticker, 'download failed', NULL, NULL, true, NULL
FROM held JOIN tickers USING (ticker) WHERE error IS NOT NULL;
