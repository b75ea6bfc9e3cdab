"""The variance-covariance method."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from risk.books.book import Books
from risk.books.history import linear_history
from risk.distributions.losses import Normal
from risk.market.calibration import window_moments
from risk.models.base import Calibrated, Forecast


class DeltaNormal(Calibrated):
    """Normal, with h times the mean and variance of e·(simple returns). Options enter by delta."""

    method: Literal["delta_normal"] = "delta_normal"
    sees_volatility: ClassVar[bool] = False

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        window = self.look_back(books)
        delta = books.sensitivities()[0]
        size = np.maximum(np.abs(delta).sum(axis=1), 1e-300)
        returns = linear_history(delta / size[:, None], window)
        returns[window.absent] = 0.0
        mean, variance = window_moments(returns, window.count, self.weighting)
        return [
            Forecast(Normal(size * h * mean + books.carry(h), size * np.sqrt(h * variance)), window)
            for h in horizons
        ]
