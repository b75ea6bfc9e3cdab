"""The path of conditional volatility under each stored GARCH fit.

The store keeps the parameters and the next day's volatility, so the path is run again by the
equation in the comment of `garch_fits`. One that does not end at the stored figure is left out.
"""

import numpy as np
import polars as pl

_AGREEMENT = 0.01
_PARAMETERS = ("mean", "omega", "alpha", "gamma", "beta", "persistence", "jump_limit")


def volatility_paths(fits: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    """From rows of (id, day, x) in order: on each day, the daily volatility of the day after."""
    if returns.is_empty():
        return returns.rename({"x": "volatility"})
    fits = fits.join(returns, on="id", how="semi").sort("id")
    mean, omega, alpha, gamma, beta, persistence, limit = fits.select(_PARAMETERS).to_numpy().T
    limit = np.nan_to_num(limit, nan=1e100)

    which = returns["id"].rank("dense").to_numpy() - 1
    step = returns.select(pl.int_range(pl.len()).over("id")).to_series().to_numpy()
    errors = np.full((step.max() + 1, len(fits)), np.nan)
    errors[step, which] = returns["x"].to_numpy() - mean[which]

    typical = np.nanmean(errors**2, axis=0)
    variance, path = omega + persistence * typical, np.empty_like(errors)
    for day, e in enumerate(errors):
        shock = np.minimum(e * e, limit**2 * np.maximum(variance, typical / 100))
        path[day] = variance = omega + (alpha + gamma * (e < 0)) * shock + beta * variance

    stored = fits["next_day_volatility"].to_numpy()[which]
    paths = returns.select("id", "day", volatility=np.sqrt(path[step, which]))
    error = (pl.col("volatility") / pl.Series(stored) - 1).abs()
    return (
        paths.with_columns(error=error)
        .filter(pl.col("error").last().over("id") <= _AGREEMENT)
        .drop("error")
    )
