ALTER TABLE positions ADD COLUMN dv01 DOUBLE;
COMMENT ON COLUMN positions.dv01 IS 'For a bond or a Treasury future: the loss in money if every par yield rises by one basis point.';

CREATE TABLE key_rates (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, currency VARCHAR NOT NULL,
    tenor VARCHAR NOT NULL, years DOUBLE NOT NULL, dv01 DOUBLE NOT NULL
);
COMMENT ON TABLE key_rates IS 'The DV01 of a book''s bonds by tenor. It adds up to theirs in positions. A tenor that nothing depends on has no row.';
COMMENT ON COLUMN key_rates.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN key_rates.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN key_rates.currency IS 'Of the yield curve.';
COMMENT ON COLUMN key_rates.tenor IS 'Such as 3M or 10Y.';
COMMENT ON COLUMN key_rates.years IS 'The tenor as a number, to sort by.';
COMMENT ON COLUMN key_rates.dv01 IS 'The loss in data.currency if this par yield alone rises by one basis point.';

COMMENT ON COLUMN positions.kind IS 'stock (funds too), option, future, bond (bills too), cash or unmodelled.';
COMMENT ON COLUMN garch_fits.series IS 'What x is. book: the daily P&L that this date''s holdings would have made, as a fraction of their gross exposure, without options and the shares that those could hedge. Each factor of the options has a row too: a ticker (its log return), or a name and its kind, such as implied volatility (its log change).';
