"""Market-risk capital by the Basel Committee's 1996 amendment."""

from collections.abc import Collection

import numpy as np

from risk.arrays import Floats

CONFIDENCE, HORIZON, MEAN_DAYS = 0.99, 10, 60


def base_horizon(horizons: Collection[int]) -> int:
    """The horizon whose 99% VaR stands for ten days: ten itself, or else the shortest."""
    return HORIZON if HORIZON in horizons else min(horizons)


def ten_day_var(var: Floats, horizon: int) -> Floats:
    return var * np.sqrt(HORIZON / horizon)


def trailing_mean(var: Floats) -> Floats:
    """(series, day): the mean of the last 60 forecasts, on each day that has one; else NaN."""
    known = ~np.isnan(var)
    mean = np.full(var.shape, np.nan)
    if known.any():
        # All series end to end; the means that straddle two are those of too few forecasts.
        sums = np.convolve(var[known], np.ones(MEAN_DAYS))[: 1 - MEAN_DAYS]
        mean[known] = sums / MEAN_DAYS
        mean[np.cumsum(known, axis=1) < MEAN_DAYS] = np.nan
    return mean


def capital(var: Floats, mean_var: Floats, multiplier: Floats, specific_risk: Floats) -> Floats:
    """NaN if any input is. A negative VaR earns no credit against the specific-risk charge."""
    return np.maximum(np.maximum(var, multiplier * mean_var), 0) + specific_risk
