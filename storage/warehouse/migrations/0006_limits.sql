CREATE TABLE limits (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, horizon INTEGER NOT NULL,
    confidence DOUBLE NOT NULL, measure VARCHAR NOT NULL, maximum DOUBLE NOT NULL,
    unit VARCHAR NOT NULL
);
COMMENT ON TABLE limits IS 'The limits now configured.';
COMMENT ON COLUMN limits.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN limits.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN limits.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN limits.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN limits.measure IS 'var, es or zone.';
COMMENT ON COLUMN limits.maximum IS 'The most that is allowed, in the unit.';
COMMENT ON COLUMN limits.unit IS 'money; share (of the absolute net value); or zone (0 green, 1 amber, 2 red).';

CREATE VIEW limit_use AS
WITH figures AS (
    SELECT l.portfolio, l.model, r.date, l.horizon, l.confidence, l.measure, l.unit,
           CASE l.measure WHEN 'var' THEN r.var ELSE r.es END AS amount,
           l.maximum * CASE l.unit WHEN 'share' THEN abs(r.value) ELSE 1 END AS allowed
    FROM limits l JOIN risk r USING (portfolio, model, horizon, confidence)
    WHERE l.measure <> 'zone'
    UNION ALL
    SELECT l.portfolio, l.model, b.date, l.horizon, l.confidence, l.measure, l.unit,
           CASE b.zone WHEN 'green' THEN 0 WHEN 'amber' THEN 1 WHEN 'red' THEN 2 END, l.maximum
    FROM limits l JOIN backtest_daily b USING (portfolio, model, horizon, confidence)
    WHERE l.measure = 'zone'
)
SELECT *, CASE WHEN measure <> 'zone' AND allowed > 0 THEN amount / allowed END AS used,
       amount > allowed AS breached
FROM figures;
COMMENT ON VIEW limit_use IS 'Each limit against each date''s figure.';
COMMENT ON COLUMN limit_use.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN limit_use.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN limit_use.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN limit_use.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN limit_use.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN limit_use.measure IS 'var, es or zone.';
COMMENT ON COLUMN limit_use.unit IS 'money, share or zone, as in limits.';
COMMENT ON COLUMN limit_use.amount IS 'VaR or ES in money, or the zone: 0 green, 1 amber, 2 red. NULL if there is none.';
COMMENT ON COLUMN limit_use.allowed IS 'The limit on that day, in the unit of amount.';
COMMENT ON COLUMN limit_use.used IS 'amount / allowed. NULL for a zone.';
COMMENT ON COLUMN limit_use.breached IS 'Whether amount is above allowed. NULL if there is no figure, which is not a pass.';

CREATE TABLE breaches (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL, measure VARCHAR NOT NULL,
    unit VARCHAR NOT NULL, amount DOUBLE, allowed DOUBLE, detail VARCHAR NOT NULL,
    run_id INTEGER NOT NULL
);
COMMENT ON TABLE breaches IS 'Each date on which a limit now configured is exceeded.';
COMMENT ON COLUMN breaches.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN breaches.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN breaches.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN breaches.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN breaches.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN breaches.measure IS 'var, es or zone.';
COMMENT ON COLUMN breaches.unit IS 'money, share or zone, as in limits.';
COMMENT ON COLUMN breaches.amount IS 'VaR or ES in money, or the zone: 0 green, 1 amber, 2 red. NULL if there is none.';
COMMENT ON COLUMN breaches.allowed IS 'The limit on that day, in the unit of amount.';
COMMENT ON COLUMN breaches.detail IS 'The breach in words.';
COMMENT ON COLUMN breaches.run_id IS 'The run that first found it.';
