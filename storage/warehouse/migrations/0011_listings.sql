ALTER TABLE tickers ADD COLUMN exchange VARCHAR;
COMMENT ON COLUMN tickers.exchange IS 'The calendar of its own exchange, such as XTKS. NULL if it follows the project''s.';
COMMENT ON COLUMN tickers.currency IS 'The currency that its prices are quoted in; GBp is pence. NULL for a file''s prices that are taken to be in data.currency.';
COMMENT ON TABLE prices IS 'One row per trading day and ticker, as quoted (see tickers.currency), with overrides applied. A price of zero or less counts as missing.';
COMMENT ON COLUMN prices.date IS 'The trading day, of the project or of the ticker''s own exchange.';
