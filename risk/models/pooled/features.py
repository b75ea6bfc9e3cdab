"""A book's volatility from its features: ln σ = ln L + features · β.

L is the book's usual absolute return. The features are its own recent returns, VIX, and its stocks'
signals, each by its share of the risk. β has one set for what has ranges and volume and one for
closes alone, and a book takes each as far as its stocks do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from risk.arrays import Floats, Ints
from risk.kernels import simd
from risk.market.kinds import PRICE
from risk.market.market import Market
from risk.market.moves import Window
from risk.models.pooled import signals
from risk.models.pooled.signals import AHEAD, FLOOR, LONG, OF_A_STOCK, OF_VIX, RANGES, VOLUME

_SIZE_LIVES, _SIGN_LIVES = (2, 10, 45), (2, 15)
RETURNS = (*(f"size_{n}" for n in _SIZE_LIVES), *(f"market_way_{n}" for n in _SIGN_LIVES))
LEVEL = ("constant", "r2")
VIX = ("vix_30", *(f"{name}_r2" for name in OF_VIX))
OF_A_BOOK = (*RETURNS, *LEVEL, *VIX)
FEATURES = (*OF_A_BOOK, *OF_A_STOCK)

ASSUMED_CORRELATION = 0.55  # of a stock with the index, where there is none
WARM_UP = 504  # days before the window, over which L settles
_LARGEST_INDEX_MOVE = 0.3
_OWN, _BOOK, _STOCK = len(RETURNS), len(OF_A_BOOK), len(OF_A_STOCK)
_RANGES, _BY_RISK = len(RANGES), len(RANGES) + len(VOLUME)
_PLAIN_VIX = OF_VIX.index(VIX[0])
_DUE = OF_A_STOCK.index("event_due")
_DECAYS = tuple(0.5 ** (1 / life) for life in (LONG, *_SIZE_LIVES, *_SIGN_LIVES))
_SIGN_LIMITS = tuple(6 / life**0.5 for life in _SIGN_LIVES)


class Today(NamedTuple):
    """Of D dates, each at its own close."""

    residuals: Floats  # (D, width) each past return over that day's σ; zero where absent
    level: Floats  # (D,) L
    # (H, D, 2, len(FEATURES)) for each horizon: as far as they rest on closes alone, and on bars.
    features: Floats


@dataclass(frozen=True)
class Series:
    """The history of D linear books of F factors, N of them stocks, and what each is made of."""

    market: Market
    rows: Ints  # (D,) as-of
    window: Window
    longer: Window  # with the warm-up
    returns: Floats  # (D, S) over the span of that
    tickers: list[str]
    risk_share: Floats  # (D, N) of the book's variance, by Euler's rule and without its sign
    own_share: Floats  # (D, N) of the same, that is the stock's own and not the market's
    correlation: Floats  # (D,) with the index

    @classmethod
    def of(
        cls, market: Market, rows: Ints, window: Window, weights: Floats, moves: Floats
    ) -> "Series":
        """For (D, F) `weights` on the (F, all) `moves` of the window's factors."""
        longer = replace(window, count=np.minimum(window.end, window.count + WARM_UP))
        span, each = longer.span, window.moves.factors.each
        weights, moves = window.hold_flat(weights.copy(), 0.0), moves[:, span]
        returns, days = weights @ moves, _distinct(rows)
        by_age = _by_age(longer.end[days] - span.start, longer.count[days])
        stocks = np.array([kind is PRICE for kind, _ in each])
        variance = by_age @ (moves * moves).T

        index = index_moves(market)[window.moves.rows[span]]
        known, index = np.isfinite(index), np.nan_to_num(index)
        spread = np.sqrt((by_age @ (index * index)) * (by_age @ known))[:, None]
        found = by_age @ (moves * index).T / np.maximum(spread, 1e-300)
        assumed = ASSUMED_CORRELATION * np.sqrt(variance) * stocks
        common = np.where(has_index(market, window)[:, None], found, assumed)

        parts = weights * ((by_age * returns) @ moves.T)
        whole = np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
        own = weights**2 * np.maximum(variance - common**2, 0) / whole
        return cls(
            *(market, rows, window, longer, returns),
            [name for kind, name in each if kind is PRICE],
            (np.abs(parts) / np.maximum(np.abs(parts).sum(axis=1)[:, None], 1e-300))[:, stocks],
            # Stocks that hedge each other, such as two classes of one, share their events.
            (own / np.maximum(own.sum(axis=1, keepdims=True), 1))[:, stocks],
            ((weights * common).sum(axis=1) / np.sqrt(whole[:, 0])).clip(-1, 1),
        )

    def today(self, one_day: Floats, horizons: Sequence[int]) -> Today:
        """`one_day` is β for the past: (without and with VIX, closes and bars, features)."""
        window, market = self.window, self.market
        eves = window.moves.rows[window.span] - 1
        vix, has_vix = signals.of_vix(market)
        beta = np.ascontiguousarray(one_day[has_vix[eves].astype(int)].transpose(1, 2, 0))
        stocks = [signals.of_stock(market, ticker) for ticker in self.tickers]
        scores = np.zeros((3, len(stocks), len(eves)))
        for i, stock in enumerate(stocks):
            _score(stock.signals, stock.has, eves, beta, scores, i)
        shares = np.hstack([self.risk_share, self.own_share])
        others = shares @ scores[:2].reshape(-1, len(eves))

        # VIX is the same for every book, so its terms join the constant and the slope on R².
        slopes = beta[:, : _OWN + 2].copy()
        slopes[:, _OWN] += beta[:, _OWN + 2] * vix[_PLAIN_VIX, eves]
        slopes[:, _OWN + 1] += (beta[:, _OWN + 3 : _BOOK] * vix[:, eves]).sum(axis=1)
        residuals = np.zeros((len(self.rows), window.width))
        last = np.empty((len(self.rows), 1 + _OWN))
        past = (self.returns, others, self.risk_share @ scores[2], slopes, self.correlation)
        ends = window.end - self.longer.span.start
        _standardise(*past, ends, self.longer.count, residuals, last)
        return Today(residuals, last[:, 0], self._features(last[:, 1:], stocks, horizons))

    def _features(
        self, own: Floats, stocks: list[signals.Stock], horizons: Sequence[int]
    ) -> Floats:
        rows, r2 = self.rows[_distinct(self.rows)], self.correlation[:, None] ** 2
        shape = (len(stocks), len(rows))
        each = np.array([s.signals[:, rows] for s in stocks], float).reshape(-1, _STOCK, len(rows))
        has = np.array([s.has[:, rows] for s in stocks], bool).reshape(-1, 2, len(rows))
        vix = signals.of_vix(self.market)[0][:, self.rows].T
        whole = np.hstack([own, np.ones(r2.shape), r2, vix[:, [_PLAIN_VIX]], vix * r2])
        bars = (self.risk_share * has[:, 0].T).sum(axis=1, keepdims=True)
        has = np.repeat(has, [_RANGES, _STOCK - _RANGES], axis=1)

        coming = rows[:, None] + np.arange(min(max(horizons), AHEAD))
        due = np.array([s.season[coming] - s.usual_season[rows, None] for s in stocks], float)
        due = np.maximum(due, 0).reshape(*shape, coming.shape[1])
        features = np.empty((len(horizons), len(self.rows), 2, len(FEATURES)))
        features[..., :_BOOK] = np.stack([whole * (1 - bars), whole * bars], axis=1)
        for h, horizon in enumerate(horizons):
            each[:, _DUE] = due[..., :horizon].mean(axis=2)
            each[:, _DUE + 1] = each[:, _DUE] * each[:, _DUE + 2]
            for basis, counted in enumerate((~has, has)):
                by_risk, events = np.split((each * counted).transpose(2, 0, 1), [_BY_RISK], axis=2)
                sums = self.risk_share[:, None] @ by_risk, self.own_share[:, None] @ events
                features[h, :, basis, _BOOK:] = np.concatenate(sums, axis=2)[:, 0]
        return features


def _distinct(rows: Ints) -> slice:
    """Books that are all of one date share what depends on the date alone."""
    return slice(1) if rows[0] == rows[-1] else slice(None)


def index_moves(market: Market) -> Floats:
    """(T,) NaN where unknown, or so large that it must be an error."""

    def find() -> Floats:
        close = np.where(market.index_close > 0, market.index_close, np.nan)
        moves = np.append(np.nan, close[1:] / close[:-1] - 1)
        return np.where(np.abs(moves) < _LARGEST_INDEX_MOVE, moves, np.nan)

    return market.memo("index moves", find)


def has_index(market: Market, window: Window) -> np.ndarray:
    """(D,) where it is known on most of the last year's days."""
    so_far = np.append(0, np.cumsum(np.isfinite(index_moves(market)[window.moves.rows])))
    days = np.minimum(window.count, LONG)
    return 2 * (so_far[window.end] - so_far[window.end - days]) > days


@simd.kernel
def _by_age(ends: Ints, count: Ints) -> Floats:
    """(D, S) each date's weights on its `count` moves up to its end, which add up to 1."""
    by_age, decay = np.zeros((len(ends), ends.max())), _DECAYS[0]
    powers = decay ** np.arange(count.max() - 1.0, -1, -1)
    for d in range(len(ends)):
        own, out = powers[len(powers) - count[d] :], by_age[d, ends[d] - count[d] :]
        scale = (1 - decay) / (1 - decay ** count[d])
        for t in range(len(own)):
            out[t] = own[t] * scale
    return by_age


@simd.kernel
def _score(
    values: np.ndarray, has: np.ndarray, rows: Ints, beta: Floats, scores: Floats, i: int
) -> None:
    """Add up stock i's signals on `rows`: those weighed by risk; the events; and its bars."""
    for s in range(len(rows)):
        scores[2, i, s] = has[0, rows[s]]
    for k in range(_STOCK):
        total, with_bars = scores[int(k >= _BY_RISK), i], has[int(k >= _RANGES)]
        closes, bars, signal = beta[0, _BOOK + k], beta[1, _BOOK + k], values[k]
        for s in range(len(rows)):
            row = np.uint64(rows[s])
            total[s] += signal[row] * (bars[s] if with_bars[row] else closes[s])


@simd.kernel
def _standardise(
    returns: Floats,
    others: Floats,
    bars: Floats,
    slopes: Floats,
    correlation: Floats,
    ends: Ints,
    count: Ints,
    z: Floats,
    last: Floats,
) -> None:
    """Filter each date's `count` returns up to its end, and leave as many in z as fit, last.

    ln(σ/L) is `others`, plus the features of RETURNS and LEVEL times `slopes`, which are (closes
    and bars, features, days) and mixed by the share `bars`. Those three end where `returns` does,
    but lack the warm-up. `last` takes the next day's L and RETURNS.
    """
    state, total = np.empty((1 + _OWN, z.shape[1] + 1)), np.empty(z.shape[1])
    for d in range(len(z)):
        x, rho = returns[d, ends[d] - count[d] : ends[d]], correlation[d]
        n = min(len(x), z.shape[1])
        start = 1e-150
        for t in range(len(x)):
            start += abs(x[t]) / len(x)
        level = fast = middle = slow = start  # as a GARCH starts from the window's mean
        lately = earlier = 0.0
        for day in range(len(x) + 1):
            at, move = np.uint64(max(day + n - len(x), 0)), x[np.uint64(min(day, len(x) - 1))]
            state[0, at], state[1, at], state[2, at], state[3, at] = level, fast, middle, slow
            state[4, at], state[5, at] = lately, earlier
            level = _DECAYS[0] * level + (1 - _DECAYS[0]) * abs(move)
            fast = _DECAYS[1] * fast + (1 - _DECAYS[1]) * abs(move)
            middle = _DECAYS[2] * middle + (1 - _DECAYS[2]) * abs(move)
            slow = _DECAYS[3] * slow + (1 - _DECAYS[3]) * abs(move)
            lately = _DECAYS[4] * lately + (1 - _DECAYS[4]) * move
            earlier = _DECAYS[5] * earlier + (1 - _DECAYS[5]) * move

        levels = state[0]
        for k in range(1, 1 + _OWN):
            feature = state[k]
            if k <= len(_SIZE_LIVES):
                for t in range(n + 1):
                    feature[t] = simd.log(feature[t] / levels[t] + FLOOR)
            else:
                limit = _SIGN_LIMITS[k - 1 - len(_SIZE_LIVES)]
                for t in range(n + 1):
                    feature[t] = rho * min(max(feature[t] / levels[t], -limit), limit)
        last[d] = state[:, n]

        end = ends[d] - returns.shape[1] + others.shape[1]
        days = slice(end - n, end)
        x, share, known = x[len(x) - n :], bars[d, days], others[d, days]
        for t in range(n):
            total[t] = known[t]
        for k in range(_OWN + 2):
            closes, with_bars = slopes[0, k, days], slopes[1, k, days]
            feature, constant = state[min(k + 1, _OWN)], 1.0 if k == _OWN else rho * rho
            for t in range(n):
                slope = closes[t] + share[t] * (with_bars[t] - closes[t])
                total[t] += slope * (feature[t] if k < _OWN else constant)
        out = z[d, z.shape[1] - n :]
        for t in range(n):
            out[t] = x[t] * simd.exp(-total[t]) / levels[t]
