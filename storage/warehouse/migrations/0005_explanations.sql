CREATE TABLE contributions (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL, instrument VARCHAR NOT NULL,
    component_var DOUBLE NOT NULL, component_es DOUBLE NOT NULL, marginal_var DOUBLE,
    standalone_var DOUBLE
);
COMMENT ON TABLE contributions IS 'Where VaR and ES come from, on the dates that explain.dates keeps.';
COMMENT ON COLUMN contributions.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN contributions.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN contributions.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN contributions.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN contributions.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN contributions.instrument IS 'A ticker, an OCC symbol, a rolling option''s terms, or CASH.';
COMMENT ON COLUMN contributions.component_var IS 'Its Euler share of VaR. The components add up to risk.var.';
COMMENT ON COLUMN contributions.component_es IS 'Its Euler share of ES. The components add up to risk.es.';
COMMENT ON COLUMN contributions.marginal_var IS 'Change in VaR for one more unit of money in it. NULL if it is worth nothing.';
COMMENT ON COLUMN contributions.standalone_var IS 'The model''s VaR of this position alone. NULL where the model does not apply to it.';

CREATE VIEW diversification AS
SELECT portfolio, model, date, horizon, confidence, sum(component_var) AS var,
       CASE WHEN count(*) = count(standalone_var) THEN sum(standalone_var) END AS standalone_var,
       CASE WHEN count(*) = count(standalone_var) THEN sum(standalone_var - component_var) END
           AS benefit
FROM contributions GROUP BY portfolio, model, date, horizon, confidence;
COMMENT ON VIEW diversification IS 'What holding the positions together saves.';
COMMENT ON COLUMN diversification.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN diversification.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN diversification.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN diversification.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN diversification.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN diversification.var IS 'The book''s VaR.';
COMMENT ON COLUMN diversification.standalone_var IS 'The sum of the positions'' standalone VaRs; NULL if one has none.';
COMMENT ON COLUMN diversification.benefit IS 'That sum less the book''s VaR.';

CREATE TABLE tail_scenarios (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL, scenario_date DATE NOT NULL,
    loss DOUBLE NOT NULL, var_weight DOUBLE NOT NULL, es_weight DOUBLE NOT NULL
);
COMMENT ON TABLE tail_scenarios IS 'The past days that make up the tail, for methods whose scenarios are past days.';
COMMENT ON COLUMN tail_scenarios.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN tail_scenarios.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN tail_scenarios.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN tail_scenarios.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN tail_scenarios.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN tail_scenarios.scenario_date IS 'The day on which the past move ended.';
COMMENT ON COLUMN tail_scenarios.loss IS 'What the as-of day''s book loses in it.';
COMMENT ON COLUMN tail_scenarios.var_weight IS 'VaR is the sum of loss × var_weight.';
COMMENT ON COLUMN tail_scenarios.es_weight IS 'ES is the sum of loss × es_weight.';

CREATE TABLE internal.unchanged_books (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL, var DOUBLE
);
COMMENT ON TABLE internal.unchanged_books IS 'On a day with new positions: the VaR that the previous day''s positions would have had.';
COMMENT ON COLUMN internal.unchanged_books.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN internal.unchanged_books.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN internal.unchanged_books.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN internal.unchanged_books.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN internal.unchanged_books.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN internal.unchanged_books.var IS 'NULL if they have none.';

CREATE VIEW risk_changes AS
WITH moved AS (
    SELECT r.portfolio, r.model, r.date, r.horizon, r.confidence, r.var, p.var AS previous_var,
           CASE WHEN u.date IS NULL THEN r.var ELSE u.var END AS untraded_var
    FROM risk r
    JOIN trading_days today ON today.date = r.date
    JOIN trading_days earlier ON earlier.number = today.number - 1
    JOIN risk p ON p.portfolio = r.portfolio AND p.model = r.model AND p.date = earlier.date
        AND p.horizon = r.horizon AND p.confidence = r.confidence
    LEFT JOIN internal.unchanged_books u ON u.portfolio = r.portfolio AND u.model = r.model
        AND u.date = r.date AND u.horizon = r.horizon AND u.confidence = r.confidence
)
SELECT portfolio, model, date, horizon, confidence, var, previous_var, var - previous_var AS change,
       var - untraded_var + 0 * previous_var AS from_book,
       untraded_var - previous_var + 0 * var AS from_market
FROM moved;
COMMENT ON VIEW risk_changes IS 'Why VaR moved since the trading day before.';
COMMENT ON COLUMN risk_changes.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN risk_changes.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN risk_changes.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN risk_changes.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN risk_changes.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN risk_changes.var IS 'That day''s VaR.';
COMMENT ON COLUMN risk_changes.previous_var IS 'The VaR of the trading day before.';
COMMENT ON COLUMN risk_changes.change IS 'var less previous_var: from_book + from_market.';
COMMENT ON COLUMN risk_changes.from_book IS 'The part from new positions and expiries: VaR less that of the previous day''s positions, both in this day''s market.';
COMMENT ON COLUMN risk_changes.from_market IS 'The part from prices, volatility, rates and time, with the positions unchanged.';

CREATE TABLE stress (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, scenario VARCHAR NOT NULL, pnl DOUBLE,
    start_date DATE, end_date DATE, status VARCHAR NOT NULL, detail VARCHAR
);
COMMENT ON TABLE stress IS 'Past episodes and given shocks, applied at once to the day''s book with full revaluation.';
COMMENT ON COLUMN stress.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN stress.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN stress.scenario IS 'A built-in episode, or a name under stress.scenarios.';
COMMENT ON COLUMN stress.pnl IS 'In money. Positive is a gain.';
COMMENT ON COLUMN stress.start_date IS 'The close from which an episode''s moves are taken. NULL for a shock.';
COMMENT ON COLUMN stress.end_date IS 'The close at which they end.';
COMMENT ON COLUMN stress.status IS 'As in risk. Without numbers, detail gives the reason.';
COMMENT ON COLUMN stress.detail IS 'The reason for the status, and any proxy or fallback.';

CREATE TABLE stressed_risk (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, horizon INTEGER NOT NULL,
    confidence DOUBLE NOT NULL, var DOUBLE, es DOUBLE, start_date DATE, end_date DATE,
    status VARCHAR NOT NULL, detail VARCHAR
);
COMMENT ON TABLE stressed_risk IS 'Historical VaR and ES of the day''s book over its worst 250-day window so far.';
COMMENT ON COLUMN stressed_risk.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN stressed_risk.date IS 'The as-of day: data up to its close is used.';
COMMENT ON COLUMN stressed_risk.horizon IS 'Trading days covered, from the as-of close.';
COMMENT ON COLUMN stressed_risk.confidence IS 'Such as 0.99.';
COMMENT ON COLUMN stressed_risk.var IS 'Stressed VaR. Positive is a loss.';
COMMENT ON COLUMN stressed_risk.es IS 'Stressed ES over the same window.';
COMMENT ON COLUMN stressed_risk.start_date IS 'The day on which the window''s first move ended.';
COMMENT ON COLUMN stressed_risk.end_date IS 'The day on which its last move ended.';
COMMENT ON COLUMN stressed_risk.status IS 'As in risk. Without numbers, detail gives the reason.';
COMMENT ON COLUMN stressed_risk.detail IS 'The reason for the status, and any proxy or fallback.';
