CREATE TABLE fx_rates (
    date DATE NOT NULL, currency VARCHAR NOT NULL, rate DOUBLE NOT NULL, source VARCHAR NOT NULL
);
COMMENT ON TABLE fx_rates IS 'One row per trading day and currency with a quote. Crosses are derived, and overrides applied.';
COMMENT ON COLUMN fx_rates.date IS 'The trading day. Yahoo''s late quotes are moved to the day that they close.';
COMMENT ON COLUMN fx_rates.currency IS 'The ISO code.';
COMMENT ON COLUMN fx_rates.rate IS 'Money of data.currency for one unit.';
COMMENT ON COLUMN fx_rates.source IS 'yahoo, the name of a file, or override. A provisional rate is restated once Yahoo has the next day''s.';

CREATE TABLE yields (
    date DATE NOT NULL, currency VARCHAR NOT NULL, tenor VARCHAR NOT NULL,
    par_yield DOUBLE NOT NULL, source VARCHAR NOT NULL
);
COMMENT ON TABLE yields IS 'Government yield curves: one row per trading day, currency and tenor with a quote, with overrides applied.';
COMMENT ON COLUMN yields.date IS 'The trading day.';
COMMENT ON COLUMN yields.currency IS 'The ISO code of the curve''s currency.';
COMMENT ON COLUMN yields.tenor IS 'Months or years, such as 3M or 10Y.';
COMMENT ON COLUMN yields.par_yield IS 'In percent. A bill''s is its bond-equivalent yield.';
COMMENT ON COLUMN yields.source IS 'yahoo, the name of a file, or override.';

CREATE TABLE spreads (
    date DATE NOT NULL, class VARCHAR NOT NULL, spread DOUBLE NOT NULL, source VARCHAR NOT NULL
);
COMMENT ON TABLE spreads IS 'Credit spreads: one row per trading day and class of bonds with a quote, with overrides applied.';
COMMENT ON COLUMN spreads.date IS 'The trading day.';
COMMENT ON COLUMN spreads.class IS 'The name of its column in data.spreads, in lower case.';
COMMENT ON COLUMN spreads.spread IS 'In percent: 0.81 is 81 basis points.';
COMMENT ON COLUMN spreads.source IS 'The name of a file, or override.';

CREATE TABLE internal.needed_series (
    name VARCHAR NOT NULL, first_date DATE, last_date DATE, error VARCHAR, awaited BOOLEAN NOT NULL
);
COMMENT ON TABLE internal.needed_series IS 'One row per exchange rate, curve and class of spread that the last run needed.';
COMMENT ON COLUMN internal.needed_series.name IS 'Such as fx:EUR, yield:USD or spread:ig_oas.';
COMMENT ON COLUMN internal.needed_series.first_date IS 'The first day with a quote.';
COMMENT ON COLUMN internal.needed_series.last_date IS 'The last day with a quote.';
COMMENT ON COLUMN internal.needed_series.error IS 'Why the last run could not update it. NULL if it could.';
COMMENT ON COLUMN internal.needed_series.awaited IS 'Whether that was a failed download, which may yet work.';

CREATE TABLE internal.series_bars (
    date DATE NOT NULL, symbol VARCHAR NOT NULL, open DOUBLE, close DOUBLE NOT NULL
);
COMMENT ON TABLE internal.series_bars IS 'Yahoo''s exchange rates and yields as it quotes them, and the series that functions return, from which fx_rates, yields and spreads are derived.';
COMMENT ON COLUMN internal.series_bars.date IS 'Yahoo''s date.';
COMMENT ON COLUMN internal.series_bars.symbol IS 'Yahoo''s symbol, or setting|function|hash of its code|series.';
COMMENT ON COLUMN internal.series_bars.open IS 'The day''s first quote.';
COMMENT ON COLUMN internal.series_bars.close IS 'What Yahoo calls the close.';

CREATE TABLE internal.series_downloads (
    symbol VARCHAR NOT NULL, fetched_on DATE NOT NULL, reloaded_on DATE NOT NULL, scope VARCHAR NOT NULL
);
COMMENT ON TABLE internal.series_downloads IS 'When each symbol of internal.series_bars was last downloaded.';
COMMENT ON COLUMN internal.series_downloads.symbol IS 'Yahoo''s symbol.';
COMMENT ON COLUMN internal.series_downloads.fetched_on IS 'The last trading day that had closed at the last download.';
COMMENT ON COLUMN internal.series_downloads.reloaded_on IS 'The day of the last whole download.';
COMMENT ON COLUMN internal.series_downloads.scope IS 'The settings of that download; others call for a new one.';
