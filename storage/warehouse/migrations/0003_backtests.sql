CREATE TABLE backtest_daily (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL, end_date DATE, var DOUBLE, es DOUBLE,
    pnl DOUBLE, exception BOOLEAN, status VARCHAR NOT NULL, exceptions INTEGER,
    observations INTEGER, tested_exceptions INTEGER, zone VARCHAR, multiplier DOUBLE,
    binomial_z DOUBLE, pof DOUBLE, tuff DOUBLE
);
COMMENT ON TABLE backtest_daily IS 'Each forecast beside its outcome. The rolling columns cover the last backtest.window outcomes that had ended by the date, and are NULL until there are that many.';
COMMENT ON COLUMN backtest_daily.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN backtest_daily.model IS 'The model''s name.';
COMMENT ON COLUMN backtest_daily.date IS 'The as-of day.';
COMMENT ON COLUMN backtest_daily.horizon IS 'Trading days that a forecast covers.';
COMMENT ON COLUMN backtest_daily.confidence IS 'The confidence of the VaR and ES, such as 0.99.';
COMMENT ON COLUMN backtest_daily.end_date IS 'The day on which the outcome is known.';
COMMENT ON COLUMN backtest_daily.var IS 'The VaR forecast, in money; positive for a loss.';
COMMENT ON COLUMN backtest_daily.es IS 'The ES forecast, in money; positive for a loss.';
COMMENT ON COLUMN backtest_daily.pnl IS 'What the frozen book made by end_date; positive for a gain.';
COMMENT ON COLUMN backtest_daily.exception IS 'Whether the loss was strictly above VaR. NULL unless status is ok.';
COMMENT ON COLUMN backtest_daily.status IS 'ok; no_forecast; or why there is no outcome: pending, stale (a carried price) or missing_data.';
COMMENT ON COLUMN backtest_daily.exceptions IS 'Rolling: exceptions in the window, on every date.';
COMMENT ON COLUMN backtest_daily.observations IS 'Rolling: outcomes in the window that do not overlap. The zone and statistics use only these. At one day, the whole window.';
COMMENT ON COLUMN backtest_daily.tested_exceptions IS 'Rolling: exceptions among those observations. At one day, the same as exceptions.';
COMMENT ON COLUMN backtest_daily.zone IS 'Rolling: the traffic light, green, amber or red.';
COMMENT ON COLUMN backtest_daily.multiplier IS 'Rolling: the Basel 1996 multiplier. Only for 99%, one day and a window of 250.';
COMMENT ON COLUMN backtest_daily.binomial_z IS 'Rolling: the binomial z score; positive for too many exceptions. Critical values: ±1.960 at 5%, ±2.576 at 1%.';
COMMENT ON COLUMN backtest_daily.pof IS 'Rolling: Kupiec''s proportion-of-failures statistic. Critical values: 3.841 at 5%, 6.635 at 1%.';
COMMENT ON COLUMN backtest_daily.tuff IS 'Rolling: Kupiec''s time-until-first-failure statistic, with the critical values of pof. NULL without an exception.';

CREATE TABLE backtests (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, horizon INTEGER NOT NULL,
    confidence DOUBLE NOT NULL, period VARCHAR NOT NULL, test VARCHAR NOT NULL,
    observations INTEGER NOT NULL, exceptions INTEGER NOT NULL, statistic DOUBLE,
    p_value DOUBLE, verdict VARCHAR NOT NULL, detail VARCHAR
);
COMMENT ON TABLE backtests IS 'One row per series of forecasts, period and test.';
COMMENT ON COLUMN backtests.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN backtests.model IS 'The model''s name.';
COMMENT ON COLUMN backtests.horizon IS 'Trading days that a forecast covers.';
COMMENT ON COLUMN backtests.confidence IS 'The confidence of the VaR and ES, such as 0.99.';
COMMENT ON COLUMN backtests.period IS 'all, latest (the last window), a year or a named period. It selects by as-of day.';
COMMENT ON COLUMN backtests.test IS 'traffic_light, binomial, kupiec_pof, kupiec_tuff, christoffersen_independence, christoffersen_coverage, duration, dynamic_quantile, es_z1, es_z2 or es_residual.';
COMMENT ON COLUMN backtests.observations IS 'Dates with a forecast and an outcome. Beyond one day, only those that do not overlap.';
COMMENT ON COLUMN backtests.exceptions IS 'Losses strictly above VaR among the observations.';
COMMENT ON COLUMN backtests.statistic IS 'The test''s statistic. For traffic_light, the probability of at most this many exceptions.';
COMMENT ON COLUMN backtests.p_value IS 'The probability of a result this extreme from a true model. For traffic_light, of at least this many exceptions.';
COMMENT ON COLUMN backtests.verdict IS 'green, amber or red for traffic_light; else accept or reject, at 5%; or not_applicable.';
COMMENT ON COLUMN backtests.detail IS 'Why the test is not applicable.';

CREATE TABLE model_ranking (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, horizon INTEGER NOT NULL,
    confidence DOUBLE NOT NULL, period VARCHAR NOT NULL, quantile_loss DOUBLE, fz0 DOUBLE,
    rank INTEGER, dm_p_value DOUBLE, green_share DOUBLE, amber_share DOUBLE, red_share DOUBLE,
    observations INTEGER NOT NULL, ranked_by VARCHAR
);
COMMENT ON TABLE model_ranking IS 'A portfolio''s models compared on the dates that they share. A model with no outcome in the period has no rank.';
COMMENT ON COLUMN model_ranking.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN model_ranking.model IS 'The model''s name.';
COMMENT ON COLUMN model_ranking.horizon IS 'Trading days that a forecast covers.';
COMMENT ON COLUMN model_ranking.confidence IS 'The confidence of the VaR and ES, such as 0.99.';
COMMENT ON COLUMN model_ranking.period IS 'all, latest (the last window), a year or a named period. It selects by as-of day.';
COMMENT ON COLUMN model_ranking.quantile_loss IS 'The mean quantile (pinball) loss of the VaR, as a fraction of gross exposure. Lower is better.';
COMMENT ON COLUMN model_ranking.fz0 IS 'The mean FZ0 loss of VaR and ES together. Lower is better. NULL if an ES is missing or not positive.';
COMMENT ON COLUMN model_ranking.rank IS '1 is the best, by the loss that ranked_by names. Ties share a rank.';
COMMENT ON COLUMN model_ranking.dm_p_value IS 'The two-sided Diebold-Mariano test against the best model: under 0.05, its lead is real. NULL for the best, and in too short a period.';
COMMENT ON COLUMN model_ranking.green_share IS 'The share of green days among the period''s days with a forecast and a zone.';
COMMENT ON COLUMN model_ranking.amber_share IS 'The share of amber days among them.';
COMMENT ON COLUMN model_ranking.red_share IS 'The share of red days among them.';
COMMENT ON COLUMN model_ranking.observations IS 'The shared dates behind the losses, overlapping ones included.';
COMMENT ON COLUMN model_ranking.ranked_by IS 'fz0; or quantile_loss where a model has no fz0.';

CREATE TABLE capital (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL, var_10d DOUBLE,
    mean_var_10d DOUBLE, multiplier DOUBLE, frtb_multiplier DOUBLE,
    specific_risk_charge DOUBLE NOT NULL, capital DOUBLE, detail VARCHAR
);
COMMENT ON TABLE capital IS 'Market-risk capital by the Basel 1996 rule, for each model that has a 99% VaR.';
COMMENT ON COLUMN capital.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN capital.model IS 'The model''s name.';
COMMENT ON COLUMN capital.date IS 'The as-of day.';
COMMENT ON COLUMN capital.var_10d IS 'The 10-day 99% VaR, in money.';
COMMENT ON COLUMN capital.mean_var_10d IS 'The mean of the last 60 of them, this one included.';
COMMENT ON COLUMN capital.multiplier IS 'The Basel 1996 multiplier, 3 to 4, from the last 250 one-day 99% outcomes.';
COMMENT ON COLUMN capital.frtb_multiplier IS 'The FRTB multiplier, 1.5 to 2, from the same outcomes. It does not enter capital.';
COMMENT ON COLUMN capital.specific_risk_charge IS 'The portfolio''s configured charge, in money.';
COMMENT ON COLUMN capital.capital IS 'max(var_10d, multiplier × mean_var_10d, 0) + specific_risk_charge.';
COMMENT ON COLUMN capital.detail IS 'Why capital is NULL, and whether the VaR was scaled from another horizon.';

CREATE TABLE performance (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, horizon INTEGER NOT NULL,
    confidence DOUBLE NOT NULL, period VARCHAR NOT NULL, observations INTEGER NOT NULL,
    pnl DOUBLE, net_pnl DOUBLE, mean_var DOUBLE, raroc DOUBLE, volatility DOUBLE,
    max_drawdown DOUBLE, average_drawdown DOUBLE
);
COMMENT ON TABLE performance IS 'Return against risk in each period, at the portfolio''s shortest horizon, on outcomes that do not overlap.';
COMMENT ON COLUMN performance.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN performance.model IS 'The model''s name.';
COMMENT ON COLUMN performance.horizon IS 'Trading days that a forecast covers.';
COMMENT ON COLUMN performance.confidence IS 'The confidence of the VaR and ES, such as 0.99.';
COMMENT ON COLUMN performance.period IS 'all, latest (the last window), a year or a named period. It selects by as-of day.';
COMMENT ON COLUMN performance.observations IS 'Dates with a forecast and an outcome.';
COMMENT ON COLUMN performance.pnl IS 'The total P&L of those dates, in money.';
COMMENT ON COLUMN performance.net_pnl IS 'The same, less costs and expected loss.';
COMMENT ON COLUMN performance.mean_var IS 'The mean VaR of those dates, in money.';
COMMENT ON COLUMN performance.raroc IS 'net_pnl / mean_var, as a fraction for the whole period, not annualised. NULL unless mean_var is positive.';
COMMENT ON COLUMN performance.volatility IS 'The yearly volatility of P&L over gross exposure, on every date with an outcome, whatever the model.';
COMMENT ON COLUMN performance.max_drawdown IS 'The largest fall of those returns, compounded, from a peak within the period, as a fraction.';
COMMENT ON COLUMN performance.average_drawdown IS 'The mean of that fall over the dates, those at a peak included.';

CREATE TABLE internal.returns (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, horizon INTEGER NOT NULL,
    net_pnl DOUBLE NOT NULL, return_on_gross DOUBLE, drawdown DOUBLE
);
COMMENT ON TABLE internal.returns IS 'The part of performance_daily that all of a portfolio''s models share.';
COMMENT ON COLUMN internal.returns.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN internal.returns.date IS 'The as-of day.';
COMMENT ON COLUMN internal.returns.horizon IS 'Trading days that a forecast covers.';
COMMENT ON COLUMN internal.returns.net_pnl IS 'P&L less costs and expected loss, in money.';
COMMENT ON COLUMN internal.returns.return_on_gross IS 'P&L over gross exposure.';
COMMENT ON COLUMN internal.returns.drawdown IS 'The fall of compounded returns from their peak so far.';

CREATE VIEW performance_daily AS
SELECT b.portfolio, b.model, b.date, b.horizon, b.confidence, b.end_date, b.var, b.pnl, r.net_pnl,
    CASE WHEN b.var > 0 THEN r.net_pnl / b.var END AS raroc, r.return_on_gross, r.drawdown
FROM backtest_daily AS b
JOIN internal.returns AS r ON r.portfolio = b.portfolio AND r.date = b.date AND r.horizon = b.horizon;
COMMENT ON VIEW performance_daily IS 'Return against risk on each date with an outcome, at the portfolio''s shortest horizon, on outcomes that do not overlap.';
COMMENT ON COLUMN performance_daily.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN performance_daily.model IS 'The model''s name.';
COMMENT ON COLUMN performance_daily.date IS 'The as-of day.';
COMMENT ON COLUMN performance_daily.horizon IS 'Trading days that a forecast covers.';
COMMENT ON COLUMN performance_daily.confidence IS 'The confidence of the VaR and ES, such as 0.99.';
COMMENT ON COLUMN performance_daily.end_date IS 'The day on which the outcome is known.';
COMMENT ON COLUMN performance_daily.var IS 'The VaR forecast, in money.';
COMMENT ON COLUMN performance_daily.pnl IS 'What the frozen book made by end_date, in money.';
COMMENT ON COLUMN performance_daily.net_pnl IS 'The same, less costs and expected loss.';
COMMENT ON COLUMN performance_daily.raroc IS 'net_pnl / var, as a fraction. NULL unless var is positive.';
COMMENT ON COLUMN performance_daily.return_on_gross IS 'pnl over gross exposure; the same for every model.';
COMMENT ON COLUMN performance_daily.drawdown IS 'The fall of compounded return_on_gross from its peak so far, at end_date, as a fraction; the same for every model.';

CREATE TABLE diagnostics (
    date DATE NOT NULL, portfolio VARCHAR, ticker VARCHAR, observations INTEGER NOT NULL,
    skew DOUBLE, skew_p_value DOUBLE, excess_kurtosis DOUBLE, kurtosis_p_value DOUBLE,
    dagostino_pearson DOUBLE, dagostino_pearson_p_value DOUBLE, jarque_bera DOUBLE,
    jarque_bera_p_value DOUBLE, clustering DOUBLE, clustering_p_value DOUBLE
);
COMMENT ON TABLE diagnostics IS 'Tests of normality and volatility clustering on daily returns. A p-value under 0.05 rejects; NULL means too few returns, or flat ones.';
COMMENT ON COLUMN diagnostics.date IS 'The as-of day.';
COMMENT ON COLUMN diagnostics.portfolio IS 'The portfolio whose book''s history was tested; NULL for a ticker.';
COMMENT ON COLUMN diagnostics.ticker IS 'The ticker whose returns were tested; NULL for a portfolio.';
COMMENT ON COLUMN diagnostics.observations IS 'The number of returns.';
COMMENT ON COLUMN diagnostics.skew IS 'The skewness, from population moments; 0 for a normal.';
COMMENT ON COLUMN diagnostics.skew_p_value IS 'D''Agostino''s two-sided test of no skew.';
COMMENT ON COLUMN diagnostics.excess_kurtosis IS 'The kurtosis less 3, from population moments; 0 for a normal.';
COMMENT ON COLUMN diagnostics.kurtosis_p_value IS 'Anscombe and Glynn''s two-sided test of no excess kurtosis.';
COMMENT ON COLUMN diagnostics.dagostino_pearson IS 'The K² statistic, which joins those two tests.';
COMMENT ON COLUMN diagnostics.dagostino_pearson_p_value IS 'Its p-value, for normal returns.';
COMMENT ON COLUMN diagnostics.jarque_bera IS 'The Jarque-Bera statistic.';
COMMENT ON COLUMN diagnostics.jarque_bera_p_value IS 'Its p-value, for normal returns.';
COMMENT ON COLUMN diagnostics.clustering IS 'The Ljung-Box statistic of the squared, demeaned returns over ten lags (the McLeod-Li test).';
COMMENT ON COLUMN diagnostics.clustering_p_value IS 'Its p-value, for no volatility clustering.';

CREATE TABLE internal.backtest_years (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, horizon INTEGER NOT NULL,
    confidence DOUBLE NOT NULL, period VARCHAR NOT NULL, year INTEGER NOT NULL, resume DATE,
    sums BLOB NOT NULL, exceptions BLOB NOT NULL
);
COMMENT ON TABLE internal.backtest_years IS 'What each year adds to the backtests of a series, so that a daily run need not read closed years.';
COMMENT ON COLUMN internal.backtest_years.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN internal.backtest_years.model IS 'The model''s name.';
COMMENT ON COLUMN internal.backtest_years.horizon IS 'Trading days that a forecast covers.';
COMMENT ON COLUMN internal.backtest_years.confidence IS 'The confidence of the VaR and ES, such as 0.99.';
COMMENT ON COLUMN internal.backtest_years.period IS 'all for the whole year, or the named period whose part of the year this is.';
COMMENT ON COLUMN internal.backtest_years.year IS 'The calendar year of the as-of days.';
COMMENT ON COLUMN internal.backtest_years.resume IS 'The first as-of day that results after this year depend on.';
COMMENT ON COLUMN internal.backtest_years.sums IS 'The additive statistics, as little-endian doubles.';
COMMENT ON COLUMN internal.backtest_years.exceptions IS 'The position and size of each exception, as little-endian doubles.';
