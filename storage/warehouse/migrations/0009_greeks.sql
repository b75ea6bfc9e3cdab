ALTER TABLE positions ADD COLUMN underlying VARCHAR;
-- An option's name is its underlying, and then its terms.
UPDATE positions SET underlying = CASE kind WHEN 'stock' THEN instrument
    ELSE regexp_replace(instrument, '\d{6}[CP]\d{8,}$| (call|put) .*$', '') END
WHERE kind IN ('stock', 'option');
COMMENT ON COLUMN positions.underlying IS 'The ticker whose price moves it: a stock''s own. For a future, its root after a slash. NULL for cash, and without a model.';
COMMENT ON COLUMN positions.vol_source IS 'For an option. Of the contract: mark (its price in the positions file), quote (its own), surface (read from other contracts'' quotes), or mark_carried or quote_carried from another day. Of the underlying: file, file_carried, yahoo, or ewma (an estimate).';

-- exposure / delta is the underlying's price. A holding that has no exposure was not valued.
CREATE VIEW greeks AS
WITH sums AS (
    SELECT portfolio, date, underlying, CAST(count(strike) AS INTEGER) AS options,
           count(exposure) = count(*) AS valued, sum(exposure) AS delta,
           sum(exposure) FILTER (strike IS NOT NULL) AS option_delta,
           sum(gamma * pow(exposure / nullif(delta, 0), 2)) / 100 AS gamma,
           sum(vega) AS vega, sum(theta) / 365 AS theta
    FROM positions WHERE underlying IS NOT NULL GROUP BY portfolio, date, underlying
)
SELECT portfolio, date, underlying, options, if(valued, delta, NULL) AS delta,
       if(valued, coalesce(option_delta, 0), NULL) AS option_delta,
       if(valued, coalesce(gamma, 0), NULL) AS gamma, if(valued, coalesce(vega, 0), NULL) AS vega,
       if(valued, coalesce(theta, 0), NULL) AS theta
FROM sums;
COMMENT ON VIEW greeks IS 'The Greeks of positions in money, by underlying. NULL where one of its holdings could not be valued.';
COMMENT ON COLUMN greeks.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN greeks.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN greeks.underlying IS 'A ticker that is held, or that options are held on.';
COMMENT ON COLUMN greeks.options IS 'How many different options on it are held.';
COMMENT ON COLUMN greeks.delta IS 'The money that moves with it, stock held included: equivalent shares × its price. A rise of 1% makes a hundredth of this.';
COMMENT ON COLUMN greeks.option_delta IS 'The options'' part of delta.';
COMMENT ON COLUMN greeks.gamma IS 'Change in delta for a rise of 1%, with the shares valued at the day''s price: gamma × price² / 100.';
COMMENT ON COLUMN greeks.vega IS 'Change in value for one more point of volatility, as from 20% to 21%.';
COMMENT ON COLUMN greeks.theta IS 'Change in value over one calendar day: a year''s theta / 365.';

CREATE TABLE stress_grid (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, spot_move DOUBLE NOT NULL,
    vol_move DOUBLE NOT NULL, pnl DOUBLE NOT NULL
);
COMMENT ON TABLE stress_grid IS 'Moves in prices and volatilities, applied at once with full revaluation. For books with options that could be valued, on the dates that explain.dates keeps.';
COMMENT ON COLUMN stress_grid.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN stress_grid.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN stress_grid.spot_move IS 'Of every price, as a fraction: -0.1 is a fall of 10%.';
COMMENT ON COLUMN stress_grid.vol_move IS 'Of every option''s volatility, as a fraction of itself: 0.5 takes 20% to 30%.';
COMMENT ON COLUMN stress_grid.pnl IS 'Of the whole book, in money. Positive is a gain.';
