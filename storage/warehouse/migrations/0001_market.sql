CREATE SCHEMA IF NOT EXISTS internal;

CREATE TABLE prices (
    date DATE NOT NULL, ticker VARCHAR NOT NULL,
    close DOUBLE NOT NULL, adj_close DOUBLE NOT NULL, source VARCHAR NOT NULL
);
COMMENT ON TABLE prices IS 'One row per trading day and ticker, with overrides applied. A price of zero or less counts as missing.';
COMMENT ON COLUMN prices.date IS 'The trading day.';
COMMENT ON COLUMN prices.ticker IS 'The symbol.';
COMMENT ON COLUMN prices.close IS 'The price as traded that day, which values quantities and strikes. See tickers.close_basis.';
COMMENT ON COLUMN prices.adj_close IS 'The price adjusted for later splits and dividends. Returns come from it; its level may be rescaled.';
COMMENT ON COLUMN prices.source IS 'yahoo, the name of a file, or override.';

CREATE TABLE splits (date DATE NOT NULL, ticker VARCHAR NOT NULL, ratio DOUBLE NOT NULL);
COMMENT ON TABLE splits IS 'One row per known stock split.';
COMMENT ON COLUMN splits.date IS 'The first trading day in the new shares.';
COMMENT ON COLUMN splits.ticker IS 'The symbol.';
COMMENT ON COLUMN splits.ratio IS 'New shares for each old one: 4 for a 4-for-1 split, 0.1 for a 1-for-10 reverse split.';

CREATE TABLE rates (date DATE NOT NULL, discount_rate DOUBLE NOT NULL, rate DOUBLE NOT NULL);
COMMENT ON TABLE rates IS 'The 13-week Treasury bill rate, one row per trading day with a quote. Models carry it over gaps.';
COMMENT ON COLUMN rates.date IS 'The trading day.';
COMMENT ON COLUMN rates.discount_rate IS 'The discount quote, in percent.';
COMMENT ON COLUMN rates.rate IS 'The continuously compounded yearly rate, as a fraction.';

CREATE TABLE implied_vols (
    date DATE NOT NULL, ticker VARCHAR NOT NULL, implied_vol DOUBLE NOT NULL, source VARCHAR NOT NULL
);
COMMENT ON TABLE implied_vols IS 'One implied volatility per trading day and underlying. A file wins over a snapshot of Yahoo''s chain.';
COMMENT ON COLUMN implied_vols.date IS 'The trading day.';
COMMENT ON COLUMN implied_vols.ticker IS 'The underlying''s symbol.';
COMMENT ON COLUMN implied_vols.implied_vol IS 'Yearly volatility, as a fraction.';
COMMENT ON COLUMN implied_vols.source IS 'yahoo, or the name of a file.';

CREATE TABLE tickers (
    ticker VARCHAR NOT NULL, source VARCHAR, currency VARCHAR, first_date DATE, last_date DATE,
    close_basis VARCHAR, error VARCHAR
);
COMMENT ON TABLE tickers IS 'One row per ticker that has prices or that a portfolio needs.';
COMMENT ON COLUMN tickers.ticker IS 'The symbol.';
COMMENT ON COLUMN tickers.source IS 'Where its history comes from: yahoo, or the name of a file. NULL if it has none.';
COMMENT ON COLUMN tickers.currency IS 'The currency that Yahoo quotes it in. NULL for files, which are taken to be in data.currency.';
COMMENT ON COLUMN tickers.first_date IS 'The first day with a price.';
COMMENT ON COLUMN tickers.last_date IS 'The last day with a price.';
COMMENT ON COLUMN tickers.close_basis IS 'traded: the source gives closes. derived: from one price column and known splits. assumed: one column serves as both prices.';
COMMENT ON COLUMN tickers.error IS 'Why the last run could not update it. NULL if it could.';

CREATE TABLE data_issues (
    date DATE NOT NULL, ticker VARCHAR, kind VARCHAR NOT NULL, detail VARCHAR NOT NULL,
    end_date DATE NOT NULL, suspect BOOLEAN NOT NULL, accepted BOOLEAN NOT NULL,
    run_id INTEGER NOT NULL
);
COMMENT ON TABLE data_issues IS 'Current findings about the market data. A finding changes no number, and leaves when its cause does.';
COMMENT ON COLUMN data_issues.date IS 'The first day concerned.';
COMMENT ON COLUMN data_issues.ticker IS 'The symbol; NULL for the interest rate.';
COMMENT ON COLUMN data_issues.kind IS 'The check that found it, such as gap, frozen, spike, unit_error or download_failed.';
COMMENT ON COLUMN data_issues.detail IS 'What was found, in words.';
COMMENT ON COLUMN data_issues.end_date IS 'The last day concerned.';
COMMENT ON COLUMN data_issues.suspect IS 'Whether a price in use is in doubt. Until it is accepted, results that use it say so in detail.';
COMMENT ON COLUMN data_issues.accepted IS 'Whether the overrides file accepts it.';
COMMENT ON COLUMN data_issues.run_id IS 'The run that first saw it.';

CREATE TABLE internal.feeds (
    ticker VARCHAR, origin VARCHAR, digest VARCHAR, reloaded_on DATE, scope VARCHAR
);
COMMENT ON TABLE internal.feeds IS 'How each series was last read, so that unchanged input is skipped.';
COMMENT ON COLUMN internal.feeds.ticker IS 'The symbol; NULL for the interest rate.';
COMMENT ON COLUMN internal.feeds.origin IS 'The configured source: yahoo, constant, or a path as written.';
COMMENT ON COLUMN internal.feeds.digest IS 'A hash of the stored prices, which spares reading them when a file repeats them.';
COMMENT ON COLUMN internal.feeds.reloaded_on IS 'The day of the last whole download.';
COMMENT ON COLUMN internal.feeds.scope IS 'The settings of that download; others call for a new one.';

CREATE TABLE internal.overridden (
    date DATE NOT NULL, ticker VARCHAR NOT NULL, close DOUBLE, adj_close DOUBLE, given DOUBLE
);
COMMENT ON TABLE internal.overridden IS 'What the source says on days that an override corrects or drops, so that it can be undone.';
COMMENT ON COLUMN internal.overridden.date IS 'The trading day.';
COMMENT ON COLUMN internal.overridden.ticker IS 'The symbol.';
COMMENT ON COLUMN internal.overridden.close IS 'The source''s close; NULL if it has none that day.';
COMMENT ON COLUMN internal.overridden.adj_close IS 'The source''s adjusted close; NULL if it has none that day.';
COMMENT ON COLUMN internal.overridden.given IS 'The adjusted close as the overrides file gives it, before any rescaling.';

CREATE TABLE internal.chain_snapshots (
    date DATE NOT NULL, ticker VARCHAR NOT NULL, implied_vol DOUBLE NOT NULL
);
COMMENT ON TABLE internal.chain_snapshots IS 'Every accepted snapshot of Yahoo''s option chain. A past one cannot be fetched again.';
COMMENT ON COLUMN internal.chain_snapshots.date IS 'The trading day at whose close it was quoted.';
COMMENT ON COLUMN internal.chain_snapshots.ticker IS 'The underlying''s symbol.';
COMMENT ON COLUMN internal.chain_snapshots.implied_vol IS 'At the money, for the expiry nearest one year, as a fraction.';
