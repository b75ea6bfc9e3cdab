CREATE TABLE option_quotes (
    date DATE NOT NULL, ticker VARCHAR NOT NULL, expiry DATE NOT NULL, type VARCHAR NOT NULL,
    strike DOUBLE NOT NULL, bid DOUBLE, ask DOUBLE, price DOUBLE NOT NULL, spot DOUBLE,
    source VARCHAR NOT NULL
);
COMMENT ON TABLE option_quotes IS 'One sound quote per trading day and option contract. A file wins over Yahoo''s chain.';
COMMENT ON COLUMN option_quotes.date IS 'The trading day.';
COMMENT ON COLUMN option_quotes.ticker IS 'The underlying''s symbol.';
COMMENT ON COLUMN option_quotes.expiry IS 'The day on which the contract expires.';
COMMENT ON COLUMN option_quotes.type IS 'call or put.';
COMMENT ON COLUMN option_quotes.strike IS 'The strike, in the shares of that day.';
COMMENT ON COLUMN option_quotes.bid IS 'The bid, for one share. NULL if the source gives only a price.';
COMMENT ON COLUMN option_quotes.ask IS 'The ask, for one share. NULL if the source gives only a price.';
COMMENT ON COLUMN option_quotes.price IS 'The middle of the bid and the ask, or else the source''s price, for one share.';
COMMENT ON COLUMN option_quotes.spot IS 'The underlying''s price when it was quoted. NULL if the source does not say.';
COMMENT ON COLUMN option_quotes.source IS 'yahoo, or the name of a file.';

CREATE TABLE internal.chain_quotes (
    date DATE NOT NULL, ticker VARCHAR NOT NULL, expiry DATE NOT NULL, type VARCHAR NOT NULL,
    strike DOUBLE NOT NULL, bid DOUBLE, ask DOUBLE, price DOUBLE, spot DOUBLE NOT NULL,
    fault VARCHAR
);
COMMENT ON TABLE internal.chain_quotes IS 'Every quote taken from Yahoo''s option chains. A past one cannot be fetched again, so none is deleted.';
COMMENT ON COLUMN internal.chain_quotes.date IS 'The trading day at whose close it was quoted.';
COMMENT ON COLUMN internal.chain_quotes.ticker IS 'The underlying''s symbol.';
COMMENT ON COLUMN internal.chain_quotes.expiry IS 'The day on which the contract expires.';
COMMENT ON COLUMN internal.chain_quotes.type IS 'call or put.';
COMMENT ON COLUMN internal.chain_quotes.strike IS 'The strike, in the shares of that day.';
COMMENT ON COLUMN internal.chain_quotes.bid IS 'The bid, for one share.';
COMMENT ON COLUMN internal.chain_quotes.ask IS 'The ask, for one share.';
COMMENT ON COLUMN internal.chain_quotes.price IS 'The middle of the bid and the ask.';
COMMENT ON COLUMN internal.chain_quotes.spot IS 'The underlying''s price when it was quoted.';
COMMENT ON COLUMN internal.chain_quotes.fault IS 'Why the quote gives no price. NULL for a sound one.';
