CREATE TABLE garch_fits (
    portfolio VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    date DATE NOT NULL,
    member VARCHAR,
    series VARCHAR NOT NULL,
    distribution VARCHAR NOT NULL,
    fitted_to DATE NOT NULL,
    observations INTEGER NOT NULL,
    converged BOOLEAN NOT NULL,
    log_likelihood DOUBLE,
    mean DOUBLE NOT NULL,
    mean_se DOUBLE,
    mean_p_value DOUBLE,
    omega DOUBLE NOT NULL,
    omega_se DOUBLE,
    omega_p_value DOUBLE,
    alpha DOUBLE NOT NULL,
    alpha_se DOUBLE,
    alpha_p_value DOUBLE,
    gamma DOUBLE NOT NULL,
    gamma_se DOUBLE,
    gamma_p_value DOUBLE,
    beta DOUBLE NOT NULL,
    beta_se DOUBLE,
    beta_p_value DOUBLE,
    dof DOUBLE,
    dof_se DOUBLE,
    skew DOUBLE,
    skew_se DOUBLE,
    skew_p_value DOUBLE,
    jump_limit DOUBLE,
    persistence DOUBLE NOT NULL,
    long_run_volatility DOUBLE,
    next_day_volatility DOUBLE NOT NULL
);
COMMENT ON TABLE garch_fits IS 'One row per portfolio, model, date and fitted series. With e = x - mean, the variance of the next day is omega + (alpha + gamma * (e < 0)) * e^2 + beta * variance. On the first day of the window it is omega + persistence * the mean of e^2 over the window.';
COMMENT ON COLUMN garch_fits.portfolio IS 'The portfolio''s name in the configuration.';
COMMENT ON COLUMN garch_fits.model IS 'The model''s name in the configuration.';
COMMENT ON COLUMN garch_fits.date IS 'The as-of day of the forecast that uses the fit.';
COMMENT ON COLUMN garch_fits.member IS 'In an ensemble, the members that use this fit, by place and method; otherwise NULL.';
COMMENT ON COLUMN garch_fits.series IS 'What x is. book: the daily P&L that this date''s stocks would have made, as a fraction of their gross exposure. For a book with options, a ticker (its log return) or a ticker and the words implied volatility (its log change).';
COMMENT ON COLUMN garch_fits.distribution IS 'Of the standardised residuals in the likelihood: normal, t or skew_t (Hansen''s).';
COMMENT ON COLUMN garch_fits.fitted_to IS 'The last day of the returns that gave the parameters. It is before date if the model refits on a schedule.';
COMMENT ON COLUMN garch_fits.observations IS 'The number of daily returns in the fit.';
COMMENT ON COLUMN garch_fits.converged IS 'False if the fit failed. The parameters are then those of the EWMA that took its place.';
COMMENT ON COLUMN garch_fits.log_likelihood IS 'At the parameters, for x in fractions. NULL if the fit failed.';
COMMENT ON COLUMN garch_fits.mean IS 'The daily mean of x, as a fraction; 0 unless it is estimated.';
COMMENT ON COLUMN garch_fits.mean_se IS 'The robust (Bollerslev-Wooldridge) standard error of mean. NULL if it was not estimated or lies on a bound.';
COMMENT ON COLUMN garch_fits.mean_p_value IS 'The two-sided normal p-value of mean = 0. NULL with no standard error.';
COMMENT ON COLUMN garch_fits.omega IS 'The constant of the variance equation, in squared daily fractions.';
COMMENT ON COLUMN garch_fits.omega_se IS 'The robust (Bollerslev-Wooldridge) standard error of omega. NULL if it was not estimated or lies on a bound.';
COMMENT ON COLUMN garch_fits.omega_p_value IS 'The two-sided normal p-value of omega = 0. NULL with no standard error.';
COMMENT ON COLUMN garch_fits.alpha IS 'The weight of the last squared residual.';
COMMENT ON COLUMN garch_fits.alpha_se IS 'The robust (Bollerslev-Wooldridge) standard error of alpha. NULL if it was not estimated or lies on a bound.';
COMMENT ON COLUMN garch_fits.alpha_p_value IS 'The two-sided normal p-value of alpha = 0. NULL with no standard error.';
COMMENT ON COLUMN garch_fits.gamma IS 'The extra weight of the last squared residual if it was negative (for a book, a loss). It can have either sign, and is 0 in a symmetric model.';
COMMENT ON COLUMN garch_fits.gamma_se IS 'The robust (Bollerslev-Wooldridge) standard error of gamma. NULL if it was not estimated or lies on a bound.';
COMMENT ON COLUMN garch_fits.gamma_p_value IS 'The two-sided normal p-value of gamma = 0. NULL with no standard error.';
COMMENT ON COLUMN garch_fits.beta IS 'The weight of the last variance.';
COMMENT ON COLUMN garch_fits.beta_se IS 'The robust (Bollerslev-Wooldridge) standard error of beta. NULL if it was not estimated or lies on a bound.';
COMMENT ON COLUMN garch_fits.beta_p_value IS 'The two-sided normal p-value of beta = 0. NULL with no standard error.';
COMMENT ON COLUMN garch_fits.dof IS 'The degrees of freedom of the t; NULL for the normal.';
COMMENT ON COLUMN garch_fits.dof_se IS 'The robust (Bollerslev-Wooldridge) standard error of dof. NULL if it was not estimated or lies on a bound.';
COMMENT ON COLUMN garch_fits.skew IS 'Hansen''s skew parameter, between -1 and 1; negative means a longer tail of losses. NULL unless the distribution is skew_t.';
COMMENT ON COLUMN garch_fits.skew_se IS 'The robust (Bollerslev-Wooldridge) standard error of skew. NULL if it was not estimated or lies on a bound.';
COMMENT ON COLUMN garch_fits.skew_p_value IS 'The two-sided normal p-value of skew = 0. NULL with no standard error.';
COMMENT ON COLUMN garch_fits.jump_limit IS 'If set, forecasts replace e^2 in the variance equation by the smaller of e^2 and jump_limit^2 * variance, that variance being at least 1% of the mean of e^2. The likelihood has no such limit.';
COMMENT ON COLUMN garch_fits.persistence IS 'alpha + gamma/2 + beta, at most 1.';
COMMENT ON COLUMN garch_fits.long_run_volatility IS 'The square root of omega / (1 - persistence): daily, as a fraction. NULL if persistence is 1.';
COMMENT ON COLUMN garch_fits.next_day_volatility IS 'The volatility of x on the trading day after date: daily, as a fraction.';
