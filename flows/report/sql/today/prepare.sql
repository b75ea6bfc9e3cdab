-- Each portfolio's last date, and its rows on that date. The long tables are filtered by date
-- before they are joined, so that a scan reads little more than that one column.
CREATE TEMP TABLE books AS
SELECT c.portfolio, c.model, c.horizon, c.confidence, p.first_date, p.date
FROM configured c LEFT JOIN (
    SELECT portfolio, min(date) AS first_date, max(date) AS date FROM pnl GROUP BY portfolio
) p USING (portfolio)
WHERE c.headline;

CREATE TEMP TABLE last_days AS SELECT DISTINCT date FROM books;

CREATE TEMP TABLE last_risk AS
SELECT c.*, b.date, r.value, r.var, r.es, r.observations, r.status, r.detail,
       z.zone, z.tested_exceptions AS exceptions, z.observations AS outcomes
FROM configured c JOIN books b USING (portfolio)
LEFT JOIN (FROM risk SEMI JOIN last_days USING (date)) r
    ON (r.portfolio, r.model, r.horizon, r.confidence, r.date)
     = (c.portfolio, c.model, c.horizon, c.confidence, b.date)
LEFT JOIN (FROM backtest_daily SEMI JOIN last_days USING (date)) z
    ON (z.portfolio, z.model, z.horizon, z.confidence, z.date)
     = (c.portfolio, c.model, c.horizon, c.confidence, b.date);

CREATE TEMP TABLE last_changes AS
SELECT c.* FROM (FROM risk_changes WHERE date > (SELECT min(date) - 14 FROM last_days)) c
JOIN books b USING (portfolio) WHERE c.date > b.date - 14;

CREATE TEMP TABLE last_limits AS
FROM (FROM limit_use WHERE date >= (SELECT min(date) FROM last_days))
SEMI JOIN books USING (portfolio, date);

CREATE TEMP TABLE last_positions AS
FROM (FROM positions SEMI JOIN last_days USING (date)) SEMI JOIN books USING (portfolio, date);

-- An option's name starts with its underlying, which an OCC symbol writes without punctuation.
CREATE TEMP TABLE held AS
SELECT p.portfolio, t.ticker, sum(abs(p.value)) AS exposure
FROM last_positions p JOIN tickers t
  ON regexp_replace(t.ticker, '\W', '', 'g') = regexp_replace(
      CASE WHEN p.strike IS NULL THEN p.instrument
           ELSE regexp_replace(p.instrument, ' *\d{6}[CP]\d{8}.*$| (call|put) .*$', '') END,
      '\W', '', 'g')
GROUP BY ALL;
