ALTER TABLE risk ADD COLUMN coverage DOUBLE;
ALTER TABLE risk_history ADD COLUMN coverage DOUBLE;
-- Until now a book had a value only if all of it had a model or a treatment.
UPDATE risk SET coverage = 1 WHERE value IS NOT NULL;
UPDATE risk_history SET coverage = 1 WHERE value IS NOT NULL;
COMMENT ON COLUMN risk.coverage IS 'The share of gross exposure that has a model or a treatment. NULL if it is not known.';
COMMENT ON COLUMN risk_history.coverage IS 'The share of gross exposure that has a model or a treatment. NULL if it is not known.';
COMMENT ON COLUMN risk.status IS 'ok, stale or incomplete, with numbers; insufficient_history, missing_data, not_applicable or failed, without.';
COMMENT ON COLUMN risk_history.status IS 'ok, stale or incomplete, with numbers; insufficient_history, missing_data, not_applicable or failed, without.';

DROP VIEW latest_risk;
CREATE VIEW latest_risk AS
WITH last AS (SELECT portfolio, max(date) AS date FROM risk GROUP BY portfolio)
SELECT r.* FROM risk r
SEMI JOIN last USING (portfolio, date)
SEMI JOIN configured USING (portfolio, model, horizon, confidence);
COMMENT ON VIEW latest_risk IS 'The rows of risk on each configured portfolio''s last date.';
COMMENT ON COLUMN latest_risk.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN latest_risk.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN latest_risk.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN latest_risk.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN latest_risk.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN latest_risk.value IS 'The book''s net value.';
COMMENT ON COLUMN latest_risk.var IS 'Value at risk, in money. Positive is a loss.';
COMMENT ON COLUMN latest_risk.es IS 'Expected shortfall, in money. Positive is a loss.';
COMMENT ON COLUMN latest_risk.observations IS 'Past moves that the forecast used.';
COMMENT ON COLUMN latest_risk.status IS 'ok, stale or incomplete, with numbers; insufficient_history, missing_data, not_applicable or failed, without.';
COMMENT ON COLUMN latest_risk.detail IS 'The reason for the status, and any fallback or suspect price.';
COMMENT ON COLUMN latest_risk.run_id IS 'The run that wrote the row.';
COMMENT ON COLUMN latest_risk.coverage IS 'The share of gross exposure that has a model or a treatment. NULL if it is not known.';

ALTER TABLE positions ADD COLUMN kind VARCHAR;
ALTER TABLE positions ADD COLUMN currency VARCHAR;
ALTER TABLE positions ADD COLUMN exposure DOUBLE;
ALTER TABLE positions ADD COLUMN stated_price DOUBLE;
ALTER TABLE positions ADD COLUMN stated_value DOUBLE;
ALTER TABLE positions ADD COLUMN detail VARCHAR;
UPDATE positions SET kind = CASE
    WHEN strike IS NOT NULL THEN 'option' WHEN instrument = 'CASH' THEN 'cash' ELSE 'stock' END;
COMMENT ON TABLE positions IS 'Each date''s holdings, with or without a model. Greeks are those of the whole position.';
COMMENT ON COLUMN positions.value IS 'Ours, in data.currency. NULL without a model or a price.';
COMMENT ON COLUMN positions.kind IS 'stock (funds too), option, cash or unmodelled.';
COMMENT ON COLUMN positions.currency IS 'Of the listing.';
COMMENT ON COLUMN positions.exposure IS 'The money that moves with the underlying: a stock''s value, an option''s delta in money, an unmodelled derivative''s notional.';
COMMENT ON COLUMN positions.stated_price IS 'The price in the positions file that is in force, as of that file''s date and in the listing''s currency.';
COMMENT ON COLUMN positions.stated_value IS 'The value in that file, in data.currency.';
COMMENT ON COLUMN positions.detail IS 'Why a holding has no model, with its line; or what it stands in for.';

CREATE TABLE reconciliation (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, stated_value DOUBLE, value DOUBLE,
    difference DOUBLE, coverage DOUBLE, rows_value DOUBLE, unmodelled_value DOUBLE, detail VARCHAR
);
COMMENT ON TABLE reconciliation IS 'Each statement of a positions file: its own total beside ours.';
COMMENT ON COLUMN reconciliation.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN reconciliation.date IS 'The statement''s date; for one that has none, the day that it is taken to be of.';
COMMENT ON COLUMN reconciliation.stated_value IS 'The file''s own net total, or else rows_value.';
COMMENT ON COLUMN reconciliation.value IS 'Our value on that date of what has a model or a treatment.';
COMMENT ON COLUMN reconciliation.difference IS 'value less stated_value. Minus unmodelled_value is the part of it that is expected.';
COMMENT ON COLUMN reconciliation.coverage IS 'The share of gross exposure that has a model or a treatment. NULL if it is not known.';
COMMENT ON COLUMN reconciliation.rows_value IS 'The sum of the values of the file''s rows. NULL if one has none.';
COMMENT ON COLUMN reconciliation.unmodelled_value IS 'The file''s net value of the rows that have no model or are excluded.';
COMMENT ON COLUMN reconciliation.detail IS 'What does not agree, and whether the file is old. NULL if all is well.';

CREATE TABLE internal.versions (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, as_of DATE, assumed BOOLEAN NOT NULL,
    total DOUBLE, holdings VARCHAR NOT NULL, run_id INTEGER NOT NULL
);
COMMENT ON TABLE internal.versions IS 'Each version of a positions file under history: keep. An overwritten one exists nowhere else.';
COMMENT ON COLUMN internal.versions.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN internal.versions.date IS 'The day from which it is the book.';
COMMENT ON COLUMN internal.versions.as_of IS 'The day whose shares it is in. NULL if first_read says.';
COMMENT ON COLUMN internal.versions.assumed IS 'Whether the file had no date.';
COMMENT ON COLUMN internal.versions.total IS 'The net total that the file states.';
COMMENT ON COLUMN internal.versions.holdings IS 'Its rows before any treatment, as JSON.';
COMMENT ON COLUMN internal.versions.run_id IS 'The run that read it.';

CREATE TABLE internal.unasked (ticker VARCHAR NOT NULL);
COMMENT ON TABLE internal.unasked IS 'Tickers that are read only because data.market names them by default.';
COMMENT ON COLUMN internal.unasked.ticker IS 'The symbol.';

-- Returns are real ones, and never filled in: a close is carried over a gap of up to five trading
-- days, and returns that touch a longer gap are dropped. Each pair uses the history that it shares.
CREATE OR REPLACE MACRO correlations(as_of, days, decay := 1.0, tickers := NULL) AS TABLE
WITH quotes AS (
    SELECT p.ticker, t.number, p.adj_close,
           lag(t.number) OVER w AS previous_number, lag(p.adj_close) OVER w AS previous,
           lead(t.number) OVER w AS next_number
    FROM prices p JOIN trading_days t USING (date)
    WHERE p.adj_close > 0 AND p.date <= CAST(as_of AS DATE)
      AND CASE WHEN tickers IS NULL THEN p.ticker NOT IN (FROM internal.unasked)
               ELSE list_contains(CAST(tickers AS VARCHAR[]), p.ticker) END
    WINDOW w AS (PARTITION BY p.ticker ORDER BY p.date)
), today AS (
    SELECT max(number) AS number FROM trading_days WHERE date <= CAST(as_of AS DATE)
), returns AS (
    SELECT ticker, number, ln(adj_close / previous) AS r FROM quotes
    WHERE number - previous_number <= 6
    UNION ALL
    SELECT ticker, unnest(range(q.number + 1, coalesce(next_number, today.number + 1))), 0.0
    FROM quotes q, today WHERE coalesce(next_number, today.number + 1) - q.number BETWEEN 2 AND 6
), recent AS (
    SELECT * FROM returns
    QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY number DESC) <= days + 252
), pairs AS (
    SELECT a.ticker AS ticker_a, b.ticker AS ticker_b, a.r AS x, b.r AS y,
           row_number() OVER (PARTITION BY a.ticker, b.ticker ORDER BY a.number DESC) - 1 AS age
    FROM recent a JOIN recent b ON a.number = b.number
), moments AS (
    SELECT ticker_a, ticker_b, sum(w) AS n, sum(w * x) AS sx, sum(w * y) AS sy,
           sum(w * x * x) AS sxx, sum(w * y * y) AS syy, sum(w * x * y) AS sxy
    FROM (SELECT *, pow(decay, age) AS w FROM pairs WHERE age < days) GROUP BY ALL
)
SELECT ticker_a, ticker_b,
       CASE WHEN n * sxx > sx * sx AND n * syy > sy * sy
            THEN (n * sxy - sx * sy) / sqrt((n * sxx - sx * sx) * (n * syy - sy * sy))
       END AS correlation
FROM moments ORDER BY ticker_a, ticker_b;
COMMENT ON MACRO TABLE correlations IS 'Correlations of the last `days` daily log returns up to `as_of`; optionally with `decay` weights, and for some `tickers`.';
