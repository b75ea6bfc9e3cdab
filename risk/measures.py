"""Loss distributions, and the VaR and ES that each implies. Losses are positive, in money."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from risk.arrays import Floats, Ints

Quantile = Literal["unbiased", "lower", "linear"]


class Measures(NamedTuple):
    """Each (D, C), for D dates and C confidences."""

    var: Floats
    es: Floats


class Distribution(Protocol):
    """The loss on each of D dates."""

    def measure(self, confidence: Floats, smooth: bool = False) -> Measures:
        """VaR and ES. NaN means too few scenarios for the confidence, and nothing else.

        With `smooth`, a VaR that is one scenario's loss becomes an average of its neighbours',
        which has a steady derivative. Only contributions ask for that.
        """
        ...


def normal_density(z: Floats) -> Floats:
    return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Normal:
    """A normal P&L: VaR = Φ⁻¹(p)·sd − mean, ES = sd·φ(Φ⁻¹(p))/(1−p) − mean."""

    mean: Floats
    sd: Floats

    def measure(self, confidence: Floats, smooth: bool = False) -> Measures:
        z, mean, sd = ndtri(confidence), self.mean[:, None], self.sd[:, None]
        return Measures(z * sd - mean, sd * normal_density(z) / (1 - confidence) - mean)


@dataclass(frozen=True)
class Lognormal:
    """A value V, of either sign k, that becomes V·e^(m + sZ).

    With z = Φ⁻¹(1−p): VaR = V(1 − e^(m + ksz)), ES = V(1 − e^(m + s²/2)·Φ(z − ks)/(1−p)).
    """

    value: Floats
    m: Floats
    s: Floats

    def measure(self, confidence: Floats, smooth: bool = False) -> Measures:
        value, m, s = self.value[:, None], self.m[:, None], self.s[:, None]
        z, k = ndtri(1 - confidence), np.sign(value)
        var = -value * np.expm1(m + k * s * z)
        es = -value * np.expm1(m + s * s / 2 + np.log(ndtr(z - k * s) / ndtr(z)))
        return Measures(var, es)


@dataclass(frozen=True)
class Average:
    """Not one distribution, but the weighted mean of several ones' VaR and ES."""

    members: Sequence[Distribution]
    weights: Floats  # (members,) or (members, D); they add up to 1

    def measure(self, confidence: Floats, smooth: bool = False) -> Measures:
        each = np.array([member.measure(confidence, smooth) for member in self.members])
        weights = self.weights.reshape(len(self.members), 1, -1, 1)
        return Measures(*np.where(weights > 0, weights * each, 0.0).sum(axis=0))


@dataclass(frozen=True)
class Scenarios:
    """n losses on each date. A date with fewer has its own last, after places that hold −∞.
    With equal weights, losses that are known not to be in the tail may be left out.

    VaR and ES are both weighted sums of the largest losses, so `tail` and `rank_weights` also say
    which scenarios make them up.
    """

    losses: Floats  # (D, n)
    count: Ints | None = None  # (D,); None if every date has all n
    quantile: Quantile = "unbiased"
    weights: Floats | None = None  # (n,) relative probabilities; None if they are equal
    past_days: bool = False  # the scenarios are the moves of the forecast's window, in order
    # The (K, len(which)) loss of each instrument in some of the first date's scenarios.
    by_instrument: Callable[[Ints], Floats] | None = None

    def measure(self, confidence: Floats, smooth: bool = False) -> Measures:
        if self.weights is None:
            largest, mass = self._largest(self._depth(confidence, smooth)), None
        else:
            which, mass = self.tail(confidence, smooth)
            largest = np.take_along_axis(self.losses, which, axis=1)
        largest = np.where(largest == -np.inf, 0.0, largest)
        var, es = np.empty((2, len(largest), len(confidence)))
        for c, p in enumerate(confidence):
            for_var, for_es = self.rank_weights(p, largest.shape[1], mass, smooth)
            var[:, c], es[:, c] = (largest * for_var).sum(axis=1), (largest * for_es).sum(axis=1)
        return Measures(var, es)

    def tail(self, confidence: Floats, smooth: bool) -> tuple[Ints, Floats | None]:
        """(D, k) the scenarios with the largest losses, downward; if weighted, their masses."""
        n, depth = self.losses.shape[1], self._depth(confidence, smooth)
        while True:
            which = np.argpartition(self.losses, n - depth, axis=1)[:, n - depth :]
            which.sort(axis=1)  # so that equal losses have one order, whatever the depth
            order = np.argsort(np.take_along_axis(self.losses, which, 1), axis=1, kind="stable")
            which = np.take_along_axis(which, order[:, ::-1], axis=1)
            if self.weights is None:
                return which, None
            counts = self._counts[:, None]
            total = np.cumsum(self.weights[::-1])[counts - 1]
            mass = np.where(which >= n - counts, self.weights[which] / total, 0.0)
            needed = _reach(confidence, self._counts, smooth)
            if depth == n or (mass.sum(axis=1) > needed + 1e-9).all():
                return which, mass
            depth = min(n, 3 * depth)

    def rank_weights(
        self, p: float, depth: int, mass: Floats | None, smooth: bool
    ) -> tuple[Floats, Floats]:
        """The (D or 1, depth) weights of the largest losses in VaR, and in ES."""
        n = self._counts[:, None]
        if mass is None and (n == n[0]).all():
            n = n[:1]
        ranks = np.arange(1, depth + 1)
        size = np.round(n * (1 - p), 9)  # scenarios in the tail
        if mass is None:
            upto, each, alpha = np.minimum(ranks, n) / n, (ranks <= n) / n, size / n
            for_es = np.clip(size - (ranks - 1), 0, 1) / size
            rank = {
                "unbiased": (n + 1) * (1 - p),
                "lower": np.floor(size) + 1,
                "linear": (n - 1) * (1 - p) + 1,
            }[self.quantile]
            for_var = np.maximum(1 - np.abs(ranks - np.clip(rank, 1, n)), 0)
        else:
            upto, each, alpha = np.cumsum(mass, axis=1), mass, np.full(n.shape, 1 - p)
            for_es = np.clip(alpha - (upto - mass), 0, mass) / alpha
            for_var = 1.0 * (ranks - 1 == (upto > alpha + 1e-12).argmax(axis=1)[:, None])
        if smooth:
            width = _bandwidth(1 - p, n)
            below, above = (np.clip((x - alpha) / width, -3, 3) for x in (upto - each, upto))
            for_var = ndtr(above) - ndtr(below)
            for_var /= for_var.sum(axis=1, keepdims=True)
        too_few = np.where(size < 1, np.nan, 1.0)
        return for_var * too_few, for_es * too_few

    @property
    def _counts(self) -> Ints:
        dates, n = self.losses.shape
        return np.full(dates, n) if self.count is None else np.maximum(self.count, 1)

    def _depth(self, confidence: Floats, smooth: bool) -> int:
        return min(self.losses.shape[1], _depth(confidence, self._counts, smooth))

    def _largest(self, depth: int) -> Floats:
        first = self.losses.shape[1] - depth
        return np.sort(np.partition(self.losses, first, axis=1)[:, first:], axis=1)[:, ::-1]


@dataclass(frozen=True)
class Deferred:
    """Equally likely scenarios, worked out only once it is known how much of the tail is needed."""

    count: Ints  # (D,)
    worst: Callable[[int], Scenarios]  # they include each date's largest so many losses

    def scenarios(self, confidence: Floats, smooth: bool) -> Scenarios:
        return self.worst(_depth(confidence, np.maximum(self.count, 1), smooth))

    def measure(self, confidence: Floats, smooth: bool = False) -> Measures:
        return self.scenarios(confidence, smooth).measure(confidence, smooth)


def _reach(confidence: Floats, counts: Ints, smooth: bool) -> float:
    """The probability of the part of the tail that is needed."""
    alpha = 1 - float(confidence.min())
    return alpha + 3 * float(_bandwidth(alpha, counts).max()) if smooth else alpha


def _depth(confidence: Floats, counts: Ints, smooth: bool) -> int:
    """How many of the largest losses that is, if they are equally likely."""
    return int(counts.max() * _reach(confidence, counts, smooth)) + 3


def _bandwidth(alpha: float, n: Ints) -> Floats:
    """Of the smoothing, in probability: the quantile's sampling error, or 30% of the tail."""
    return np.maximum(np.sqrt(alpha / n), 0.3 * alpha)
