CREATE TABLE runs (
    run_id INTEGER NOT NULL, flow VARCHAR NOT NULL, started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP, start_date DATE NOT NULL, end_date DATE NOT NULL,
    outcome VARCHAR NOT NULL, detail VARCHAR, version VARCHAR NOT NULL,
    configuration VARCHAR NOT NULL
);
COMMENT ON TABLE runs IS 'One row per run.';
COMMENT ON COLUMN runs.run_id IS 'Counts up from 1.';
COMMENT ON COLUMN runs.flow IS 'daily or backfill.';
COMMENT ON COLUMN runs.started_at IS 'In UTC.';
COMMENT ON COLUMN runs.finished_at IS 'In UTC. NULL if the run died.';
COMMENT ON COLUMN runs.start_date IS 'The first as-of day that it was asked for or found missing.';
COMMENT ON COLUMN runs.end_date IS 'The last as-of day that it was asked for.';
COMMENT ON COLUMN runs.outcome IS 'ok; partial (failed or missing_data rows); failed, interrupted or died (nothing was published, and the next run finished its work).';
COMMENT ON COLUMN runs.detail IS 'What went wrong, or what was recovered.';
COMMENT ON COLUMN runs.version IS 'The version of Tailwatch.';
COMMENT ON COLUMN runs.configuration IS 'The configuration as used, with its defaults and without secrets, as JSON.';

CREATE TABLE trading_days (
    date DATE NOT NULL, number INTEGER NOT NULL
);
COMMENT ON TABLE trading_days IS 'The exchange''s trading days, up to the last as-of day.';
COMMENT ON COLUMN trading_days.date IS 'The trading day.';
COMMENT ON COLUMN trading_days.number IS 'Trading days since the first of the year 2000.';

CREATE TABLE models (
    model VARCHAR NOT NULL, method VARCHAR NOT NULL, weighting VARCHAR, settings VARCHAR NOT NULL,
    position INTEGER NOT NULL
);
COMMENT ON TABLE models IS 'The models now configured.';
COMMENT ON COLUMN models.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN models.method IS 'Its method.';
COMMENT ON COLUMN models.weighting IS 'Its rows in calibrations. NULL for a method that uses none.';
COMMENT ON COLUMN models.settings IS 'All its settings, as JSON.';
COMMENT ON COLUMN models.position IS 'The order for display, from 1: an ensemble first, then as configured.';

CREATE TABLE configured (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, horizon INTEGER NOT NULL,
    confidence DOUBLE NOT NULL, headline BOOLEAN NOT NULL
);
COMMENT ON TABLE configured IS 'The series now configured. Others keep their rows in risk, but are not updated.';
COMMENT ON COLUMN configured.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN configured.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN configured.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN configured.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN configured.headline IS 'The one series that stands for the portfolio: its first model, at the shortest horizon and the highest confidence.';

CREATE TABLE risk (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL, value DOUBLE, var DOUBLE, es DOUBLE,
    observations INTEGER, status VARCHAR NOT NULL, detail VARCHAR, run_id INTEGER NOT NULL
);
COMMENT ON TABLE risk IS 'VaR and ES: one row per portfolio, model, date, horizon and confidence.';
COMMENT ON COLUMN risk.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN risk.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN risk.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN risk.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN risk.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN risk.value IS 'The book''s net value.';
COMMENT ON COLUMN risk.var IS 'Value at risk, in money. Positive is a loss.';
COMMENT ON COLUMN risk.es IS 'Expected shortfall, in money. Positive is a loss.';
COMMENT ON COLUMN risk.observations IS 'Past moves that the forecast used.';
COMMENT ON COLUMN risk.status IS 'ok or stale, with numbers; insufficient_history, missing_data, not_applicable or failed, without.';
COMMENT ON COLUMN risk.detail IS 'The reason for the status, and any fallback or suspect price.';
COMMENT ON COLUMN risk.run_id IS 'The run that wrote the row.';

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
COMMENT ON COLUMN latest_risk.status IS 'ok or stale, with numbers; insufficient_history, missing_data, not_applicable or failed, without.';
COMMENT ON COLUMN latest_risk.detail IS 'The reason for the status, and any fallback or suspect price.';
COMMENT ON COLUMN latest_risk.run_id IS 'The run that wrote the row.';

CREATE TABLE risk_history (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL, value DOUBLE, var DOUBLE, es DOUBLE,
    observations INTEGER, status VARCHAR NOT NULL, detail VARCHAR, run_id INTEGER NOT NULL,
    replaced_by INTEGER NOT NULL, reason VARCHAR NOT NULL
);
COMMENT ON TABLE risk_history IS 'Rows of risk as they were reported, before a later run changed them.';
COMMENT ON COLUMN risk_history.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN risk_history.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN risk_history.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN risk_history.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN risk_history.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN risk_history.value IS 'The book''s net value.';
COMMENT ON COLUMN risk_history.var IS 'Value at risk, in money. Positive is a loss.';
COMMENT ON COLUMN risk_history.es IS 'Expected shortfall, in money. Positive is a loss.';
COMMENT ON COLUMN risk_history.observations IS 'Past moves that the forecast used.';
COMMENT ON COLUMN risk_history.status IS 'ok or stale, with numbers; insufficient_history, missing_data, not_applicable or failed, without.';
COMMENT ON COLUMN risk_history.detail IS 'The reason for the status, and any fallback or suspect price.';
COMMENT ON COLUMN risk_history.run_id IS 'The run that wrote the row.';
COMMENT ON COLUMN risk_history.replaced_by IS 'The run that replaced the row.';
COMMENT ON COLUMN risk_history.reason IS 'Why it did.';

CREATE TABLE pnl (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, horizon INTEGER NOT NULL, end_date DATE,
    pnl DOUBLE, status VARCHAR NOT NULL, value DOUBLE, gross DOUBLE
);
COMMENT ON TABLE pnl IS 'What each date''s book, frozen, went on to make.';
COMMENT ON COLUMN pnl.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN pnl.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN pnl.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN pnl.end_date IS 'The last trading day of the horizon.';
COMMENT ON COLUMN pnl.pnl IS 'In money. Positive is a gain. NULL unless the status is ok.';
COMMENT ON COLUMN pnl.status IS 'ok; pending (no closes yet); stale (it starts or ends on a carried price); missing_data (no book, or no price).';
COMMENT ON COLUMN pnl.value IS 'The book''s net value on the as-of day.';
COMMENT ON COLUMN pnl.gross IS 'Money in stocks and options on the as-of day, long and short alike.';

CREATE TABLE calibrations (
    date DATE NOT NULL, weighting VARCHAR NOT NULL, portfolio VARCHAR, ticker VARCHAR,
    drift DOUBLE NOT NULL, volatility DOUBLE NOT NULL, observations INTEGER NOT NULL
);
COMMENT ON TABLE calibrations IS 'Yearly drift and volatility. No portfolio: a ticker on its own history. No ticker: the book as one GBM. Both: a ticker on the history that the book shares, where that differs; or its implied volatility, as ''IV:'' and the ticker.';
COMMENT ON COLUMN calibrations.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN calibrations.weighting IS 'The window, decay and drift settings; see models.weighting.';
COMMENT ON COLUMN calibrations.portfolio IS 'The portfolio, or NULL.';
COMMENT ON COLUMN calibrations.ticker IS 'The symbol, or NULL.';
COMMENT ON COLUMN calibrations.drift IS 'μ = days per year × mean log return + σ²/2.';
COMMENT ON COLUMN calibrations.volatility IS 'σ, from the population variance of daily log returns.';
COMMENT ON COLUMN calibrations.observations IS 'Daily returns used.';

-- Returns are formed as the models form them: a close is carried over a gap of up to five trading
-- days, and returns that touch a longer gap are dropped. Each pair uses the history that it shares.
CREATE MACRO correlations(as_of, days, decay := 1.0, tickers := NULL) AS TABLE
WITH quotes AS (
    SELECT p.ticker, t.number, p.adj_close,
           lag(t.number) OVER w AS previous_number, lag(p.adj_close) OVER w AS previous,
           lead(t.number) OVER w AS next_number
    FROM prices p JOIN trading_days t USING (date)
    WHERE p.adj_close > 0 AND p.date <= CAST(as_of AS DATE)
      AND (tickers IS NULL OR list_contains(CAST(tickers AS VARCHAR[]), p.ticker))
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

CREATE TABLE positions (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, instrument VARCHAR NOT NULL, quantity DOUBLE,
    price DOUBLE, value DOUBLE, delta DOUBLE, gamma DOUBLE, vega DOUBLE, theta DOUBLE, rho DOUBLE,
    vol_source VARCHAR, implied_vol DOUBLE, strike DOUBLE
);
COMMENT ON TABLE positions IS 'Each date''s book. Greeks are those of the whole position.';
COMMENT ON COLUMN positions.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN positions.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN positions.instrument IS 'A ticker, an OCC symbol, a rolling option''s terms, or CASH.';
COMMENT ON COLUMN positions.quantity IS 'Shares, contracts (of one share for a rolling option), or money for cash. Negative is short.';
COMMENT ON COLUMN positions.price IS 'Of one share as traded, or of an option on one share.';
COMMENT ON COLUMN positions.value IS 'In money.';
COMMENT ON COLUMN positions.delta IS 'Change in value for a rise of 1 in the stock''s price: the equivalent number of shares.';
COMMENT ON COLUMN positions.gamma IS 'Change in delta for a rise of 1 in the stock''s price.';
COMMENT ON COLUMN positions.vega IS 'Change in value for one point of volatility.';
COMMENT ON COLUMN positions.theta IS 'Change in value over time, per year.';
COMMENT ON COLUMN positions.rho IS 'Change in value for one point of the rate.';
COMMENT ON COLUMN positions.vol_source IS 'For an option: file, file_carried, yahoo or ewma.';
COMMENT ON COLUMN positions.implied_vol IS 'The volatility that prices the option, as a fraction.';
COMMENT ON COLUMN positions.strike IS 'The option''s strike, in that day''s shares.';

CREATE TABLE internal.ledger (
    portfolio VARCHAR NOT NULL, part VARCHAR NOT NULL, fingerprint VARCHAR NOT NULL,
    done VARCHAR NOT NULL, todo VARCHAR NOT NULL, reason VARCHAR NOT NULL
);
COMMENT ON TABLE internal.ledger IS 'Which results exist, what they were computed from, and which are still to do.';
COMMENT ON COLUMN internal.ledger.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN internal.ledger.part IS 'book, explain, backtest, or ''model:'' and a model''s name.';
COMMENT ON COLUMN internal.ledger.fingerprint IS 'Hashes of the settings behind the results.';
COMMENT ON COLUMN internal.ledger.done IS 'Date ranges that have results, as JSON.';
COMMENT ON COLUMN internal.ledger.todo IS 'Date ranges that are missing or outdated, as JSON.';
COMMENT ON COLUMN internal.ledger.reason IS 'Why results are outdated.';

CREATE TABLE internal.first_read (
    portfolio VARCHAR NOT NULL, digest VARCHAR NOT NULL, as_of DATE NOT NULL
);
COMMENT ON TABLE internal.first_read IS 'The day whose shares an undated file''s quantities are taken to be in.';
COMMENT ON COLUMN internal.first_read.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN internal.first_read.digest IS 'A hash of the holdings.';
COMMENT ON COLUMN internal.first_read.as_of IS 'The last date with prices when they were first read.';

CREATE TABLE internal.due (date DATE NOT NULL, due_at TIMESTAMP NOT NULL);
COMMENT ON TABLE internal.due IS 'When the coming days'' results should be there, so that readers need no calendar.';
COMMENT ON COLUMN internal.due.date IS 'The trading day.';
COMMENT ON COLUMN internal.due.due_at IS 'In UTC: two hours after the first scheduled run that follows its close.';
