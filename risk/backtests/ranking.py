"""Which of a portfolio's models forecasts best on the dates they share, and is its lead real?

With L, VaR and ES as fractions of gross exposure, and q = 1 − confidence:

    quantile loss = (L − VaR)·(1[L > VaR] − q)
    FZ0 = 1[L > VaR]·(L − VaR)/(q·ES) + VaR/ES + ln ES − 1     (Patton, Ziegel and Chen, 2019)

The Diebold-Mariano test takes its variance from the totals of calendar blocks. That allows for any
heteroskedasticity, and for autocorrelation within a block; and unlike a kernel estimate it needs
only monthly totals of the closed years.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from risk.arrays import Bools, Floats, Ints
from risk.backtests.panel import Panel
from risk.kernels.simd import kernel

DATES, QUANTILE_LOSS, FZ0 = 0, 1, 2
_FEWEST_BLOCKS = 4
_TIE = 1e-10  # rounding, relative to a loss


@dataclass(frozen=True)
class Losses:
    """Totals over the dates shared by those of a portfolio's models that take part."""

    takes_part: Bools  # (series,): it has an outcome in the stretch
    months: Floats  # (series, month, 3), over whole calendar years


@dataclass(frozen=True)
class Ranking:
    """Each array is (series,). A series without shared dates has NaN in all but the first."""

    observations: Ints
    quantile_loss: Floats
    fz0: Floats
    rank: Floats
    dm_p_value: Floats
    by_fz0: Bools


def losses(panel: Panel, start: Ints, stop: Ints, takes_part: Bools) -> Losses:
    """Over each series' columns from `start` up to `stop`."""
    month = panel.days.astype("datetime64[M]").astype(np.int64)
    spanned = month[start.min() : stop.max()]
    first_year, last_year = spanned[[0, -1]] // 12 if len(spanned) else (0, 0)
    months = np.zeros((len(start), 12 * (last_year - first_year + 1), 3))
    members = np.flatnonzero(takes_part)
    edges = np.append(_groups(panel.portfolio[members])[0], len(members))
    _add_losses(panel, month - 12 * first_year, members, edges, start, stop, months)
    return Losses(takes_part, months)


def join(stretches: Sequence[Losses], portfolio: Ints) -> Losses:
    """A stretch in which one of the models takes no part has no shared date."""
    takes_part = np.zeros(len(portfolio), dtype=bool)
    for stretch in stretches:
        takes_part |= stretch.takes_part
    starts, group = _groups(portfolio)
    months = [np.zeros((len(portfolio), 12, 3))]
    for stretch in stretches:
        complete = np.logical_and.reduceat(stretch.takes_part == takes_part, starts)[group]
        months.append(np.where(complete[:, None, None], stretch.months, 0))
    return Losses(takes_part, np.concatenate(months, axis=1))


def rank(totals: Losses, portfolio: Ints, horizon: int) -> Ranking:
    starts, group = _groups(portfolio)
    dates, quantile_loss, fz0 = (totals.months[:, :, k] for k in (DATES, QUANTILE_LOSS, FZ0))
    n = dates.sum(axis=1)
    count = np.where(n > 0, n, np.nan)
    by_fz0 = ~np.logical_or.reduceat(np.isnan(fz0).any(axis=1), starts)[group]
    scores = np.where(by_fz0[:, None], fz0, quantile_loss)
    mean = scores.sum(axis=1) / count

    place, best = np.where(n > 0, 1.0, np.nan), np.arange(len(n))
    sizes = np.diff(starts, append=len(n))[group]
    for k in range(sizes.max()):
        rival = starts[group] + np.minimum(k, sizes - 1)
        place += (k < sizes) & (mean[rival] < mean - _TIE * np.abs(mean))
        best = np.where(mean[rival] < mean[best], rival, best)

    p_value = np.where(place > 1, diebold_mariano(scores - scores[best], dates, horizon), np.nan)
    means = quantile_loss.sum(axis=1) / count, fz0.sum(axis=1) / count
    return Ranking(n.astype(np.int64), *means, place, p_value, by_fz0)


def diebold_mariano(differences: Floats, dates: Floats, horizon: int) -> Floats:
    """The two-sided p-value of no difference, from totals that are (series, month)."""
    # A block must be long beside the overlap of outcomes.
    months = 1 if horizon <= 5 else 3 if horizon <= 21 else 12
    totals, sizes = (a.reshape(len(a), -1, months).sum(axis=2) for a in (differences, dates))
    blocks, total = np.count_nonzero(sizes, axis=1), totals.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        centred = totals - sizes * (total / sizes.sum(axis=1))[:, None]
        t = total / np.sqrt((centred**2).sum(axis=1) * blocks / (blocks - 1))
    return np.where(blocks >= _FEWEST_BLOCKS, 2 * stdtr(blocks - 1, -np.abs(t)), np.nan)


def _groups(portfolio: Ints) -> tuple[Ints, Ints]:
    """Where each portfolio's series start, and which portfolio, counted from 0, each is in."""
    opens = np.diff(portfolio, prepend=-1) != 0
    return np.flatnonzero(opens), np.cumsum(opens) - 1


@kernel
def _add_losses(
    panel: Panel, month: Ints, members: Ints, edges: Ints, start: Ints, stop: Ints, months: Floats
) -> None:
    var, es, pnl, gross, rate = panel.var, panel.es, panel.pnl, panel.gross, 1 - panel.confidence
    for g in range(len(edges) - 1):
        low, high = 0, var.shape[1]
        for k in range(edges[g], edges[g + 1]):
            low, high = max(low, start[members[k]]), min(high, stop[members[k]])
        for t in range(low, high):
            shared = True
            for k in range(edges[g], edges[g + 1]):
                s = members[k]
                shared &= gross[s, t] > 0 and not (np.isnan(var[s, t]) or np.isnan(pnl[s, t]))
            if not shared:
                continue
            for k in range(edges[g], edges[g + 1]):
                s = members[k]
                beyond, tail = -pnl[s, t] - var[s, t], es[s, t]
                excess = max(beyond, 0.0)
                fz0 = (excess / rate + var[s, t]) / tail + np.log(tail / gross[s, t]) - 1
                months[s, month[t], DATES] += 1
                months[s, month[t], QUANTILE_LOSS] += (excess - rate * beyond) / gross[s, t]
                months[s, month[t], FZ0] += fz0 if tail > 0 else np.nan
