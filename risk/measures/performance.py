"""Return against risk: RAROC, volatility, the Sharpe ratio and drawdown."""

import math

import numpy as np

from risk.arrays import Floats
from risk.kernels.simd import frozen, kernel

_ROUNDING = 1e-12  # of a return


def raroc(net_pnl: Floats, var: Floats) -> Floats:
    """(P&L − costs − expected loss) / VaR; NaN unless VaR is positive."""
    return net_pnl / np.where(var > 0, var, np.nan)


def drawdowns(returns: Floats) -> Floats:
    """After each return, the fall of their compounded value from its peak, the start included.

    Time is the last axis. A missing return changes nothing.
    """
    rows = frozen(returns).reshape(math.prod(returns.shape[:-1]), returns.shape[-1])
    return _falls(rows).reshape(returns.shape)


@kernel
def _falls(returns: Floats) -> Floats:
    falls = np.empty(returns.shape)
    for book in range(len(returns)):
        of_peak = 1.0  # after a loss of everything it stays 0
        for t, change in enumerate(returns[book]):
            if not np.isnan(change):
                of_peak = min(of_peak * max(1 + change, 0.0), 1.0)
            falls[book, t] = 1 - of_peak
    return falls


def describe(returns: Floats, returns_per_year: Floats) -> Floats:
    """(book, 3) from (book, day): yearly volatility, and maximum and average drawdown.

    Missing returns are left out. Too few give NaN.
    """
    known = ~np.isnan(returns)
    n = np.where(known.any(axis=1), known.sum(axis=1), np.nan)
    mean = returns.sum(axis=1, where=known) / n
    variance = ((returns - mean[:, None]) ** 2).sum(axis=1, where=known) / n
    volatility = np.where(n > 1, np.sqrt(variance * returns_per_year), np.nan)
    falls = drawdowns(returns)
    worst = np.where(n > 0, falls.max(axis=1, initial=0), np.nan)
    return np.column_stack([volatility, worst, falls.sum(axis=1, where=known) / n])


def total_return(returns: Floats) -> Floats:
    """(book,) from (book, day), compounded. A loss of everything is final."""
    growth = np.nanprod(1 + np.maximum(returns, -1), axis=1)
    return np.where(np.isnan(returns).all(axis=1), np.nan, growth - 1)


def sharpe(excess: Floats, returns_per_year: Floats) -> Floats:
    """(book,) from (book, day): the yearly mean excess return over its sample standard deviation.

    Missing returns are left out. Fewer than two give NaN, and so do those that never vary.
    """
    known = ~np.isnan(excess)
    n = np.where(known.sum(axis=1) > 1, known.sum(axis=1), np.nan)
    mean = excess.sum(axis=1, where=known) / n
    spread = np.sqrt(((excess - mean[:, None]) ** 2).sum(axis=1, where=known) / (n - 1))
    return mean / np.where(spread > _ROUNDING, spread, np.nan) * np.sqrt(returns_per_year)
