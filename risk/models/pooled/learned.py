"""Filtered historical simulation, with the volatility that the pooled coefficients give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from risk.arrays import Floats, Ints
from risk.books.book import Books, blocks
from risk.kernels import simd
from risk.market.kinds import PRICE
from risk.market.market import Market
from risk.market.moves import Window
from risk.models.pooled import coefficients, signals
from risk.models.pooled.features import FEATURES, Series
from risk.models.volatility import BETA, FALL, MEAN, OMEGA, RISE, SIZE
from risk.models.volatility.conditional import Conditional
from risk.models.volatility.filters import Filter, Filtered, weights
from risk.models.volatility.fit import FALLBACK_DECAY
from risk.models.volatility.nudges import Nudges

# Along a path the variance follows a GJR with these parameters, around the horizon's forecast. It
# answers falls alone in a book that has a correlation of 1/_LEVERAGE or more with the index.
_REACTION, _MEMORY, _LEVERAGE, _JUMP_LIMIT = 0.12, 0.8, 1.5, 4.0
# Five years' mean return is mostly luck. The drift is this many daily volatilities times the
# correlation with the index instead: a Sharpe ratio of about 0.6 for the market.
_PREMIUM = 0.04
_NUDGED_CELLS = 3_000_000  # books times factors at once; each block reads every stock's signals


class Volatility(NamedTuple):
    """Of D series, each a fraction of its gross exposure."""

    residuals: Floats  # (D, width) by day, with mean 0 and variance 1; zero where absent
    squares: Floats  # (D, 2) their mean limited square, counting only rises and only falls
    level: Floats  # (D,) L, in the units of a standard deviation
    terms: Floats  # (H, D, 2, features) each feature times its β
    correlation: Floats  # (D,) with the index

    @classmethod
    def joined(cls, each: Sequence["Volatility"]) -> "Volatility":
        fields = zip(cls._fields, zip(*each, strict=True), strict=True)
        return cls(*(np.concatenate(own, axis=int(name == "terms")) for name, own in fields))

    @property
    def ahead(self) -> Floats:
        """(H, D) the mean daily standard deviation over each horizon."""
        return self.level * np.exp(self.terms.sum(axis=(2, 3)))


def volatility(
    market: Market, rows: Ints, window: Window, held: Floats, moves: Floats, horizons: Sequence[int]
) -> Volatility:
    """For (D, F) weights on the (F, all) moves of the window's factors."""
    found = Volatility(
        np.zeros((len(rows), window.width)),
        np.empty((len(rows), 2)),
        np.empty(len(rows)),
        np.empty((len(horizons), len(rows), 2, len(FEATURES))),
        np.empty(len(rows)),
    )
    for year, at in _by_year(market, rows):
        series = Series.of(market, rows[at], window.take(at), held[at], moves)
        today = series.today(coefficients.beta(year, 1), horizons)
        has_vix = signals.of_vix(market)[1][rows[at]].astype(int)
        for h, horizon in enumerate(horizons):
            found.terms[h, at] = today.features[h] * coefficients.beta(year, horizon)[has_vix]
        z, count = today.residuals, np.ascontiguousarray(window.count[at])
        found.level[at] = today.level * _centre(z, count, found.squares[at])
        found.residuals[at, -z.shape[1] :], found.correlation[at] = z, series.correlation
    return found


def _by_year(market: Market, rows: Ints) -> Iterator[tuple[int, slice]]:
    years, starts = np.unique(coefficients.years_of(market.days[rows]), return_index=True)
    return zip(years.tolist(), map(slice, starts, [*starts[1:], None]), strict=True)


@simd.kernel
def _centre(z: Floats, count: Ints, squares: Floats) -> Floats:
    """Give the last `count` of each row mean 0 and variance 1, and return their deviations."""
    deviations = np.empty(len(z))
    for d in range(len(z)):
        own = z[d, z.shape[1] - count[d] :]
        mean = total = rises = falls = 0.0
        for t in range(len(own)):
            mean += own[t] / len(own)
        for t in range(len(own)):
            total += (own[t] - mean) ** 2 / len(own)
        deviations[d] = np.sqrt(total)
        for t in range(len(own)):
            own[t] = (own[t] - mean) / max(deviations[d], 1e-150)
            square = min(own[t] * own[t], _JUMP_LIMIT**2) / len(own)
            rises += square if own[t] >= 0 else 0.0
            falls += square if own[t] < 0 else 0.0
        squares[d, 0], squares[d, 1] = rises, falls
    return deviations


def _filtered(found: Volatility, count: Ints, horizons: Sequence[int]) -> Filtered:
    """`horizons` starts with 1."""
    ahead, params = found.ahead, np.zeros((len(count), SIZE))
    lean = (_LEVERAGE * found.correlation).clip(-1, 1)
    params[:, MEAN] = _PREMIUM * found.correlation * ahead[0]
    params[:, RISE], params[:, FALL] = _REACTION * (1 - lean), _REACTION * (1 + lean)
    params[:, BETA] = _MEMORY
    reaction = (params[:, [RISE, FALL]] * found.squares).sum(axis=1)
    params[:, OMEGA] = np.maximum(1 - _MEMORY - reaction, 0) * ahead[0] ** 2
    terms = found.terms.sum(axis=(2, 3))
    ratios = dict(zip(horizons, np.exp(terms - terms[0]), strict=True))
    never = np.zeros(len(count), bool)
    return Filtered(
        params, never, found.residuals, count, ahead[0] ** 2, never, _JUMP_LIMIT, ratios
    )


class Learned(Conditional):
    """Under options, each underlying is a book of its own, and other factors take an EWMA."""

    method: Literal["learned"] = "learned"

    @property
    def volatility_filter(self) -> Filter:
        return Filter(None, FALLBACK_DECAY, self.window, self.needed, 1, _JUMP_LIMIT)

    def filter_books(self, books: Books, window: Window, horizons: Sequence[int]) -> Filtered:
        horizons, moves = sorted({1, *horizons}), window.moves.returns
        found = volatility(books.market, books.rows, window, weights(books), moves, horizons)
        return _filtered(found, window.count, horizons)

    def filter_nudged(
        self, book: Books, window: Window, horizons: Sequence[int], nudges: Nudges
    ) -> Filtered:
        horizons, moves = sorted({1, *horizons}), window.moves.returns
        held = nudges.per_gross(book.through_deltas(np.eye(len(book.factors))))
        same, each = np.zeros(len(held), np.int64), []
        for block in blocks(len(held), held.shape[1], _NUDGED_CELLS):
            dates = book.rows[same[block]], window.take(same[block])
            each.append(volatility(book.market, *dates, held[block], moves, horizons))
        return _filtered(Volatility.joined(each), window.count[same], horizons)

    def filter_factors(self, books: Books, window: Window, horizons: Sequence[int]) -> Filtered:
        past, size = super().filter_factors(books, window, horizons), len(books.factors)
        at = np.flatnonzero([kind is PRICE for kind, _ in books.factors.each] * len(books))
        if not len(at):
            return past
        horizons, (dates, which) = sorted({1, *horizons}), np.divmod(at, size)
        each = (books.rows[dates], window.take(dates), np.eye(size)[which], window.moves.logs)
        own = _filtered(volatility(books.market, *each, horizons), past.count[at], horizons)
        for name in ("params", "residuals", "variance", "floored"):
            getattr(past, name)[at] = getattr(own, name)
        ratios = {horizon: np.ones(len(past.count)) for horizon in horizons}
        for horizon, ratio in ratios.items():
            ratio[at] = own.ratios[horizon]
        return replace(past, ratios=ratios)
