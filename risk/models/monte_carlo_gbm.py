"""Simulation of the book as one GBM."""

from collections.abc import Sequence
from typing import Literal

from risk.books.book import Books
from risk.distributions.losses import Scenarios
from risk.models.base import Forecast
from risk.models.parametric_gbm import one_gbm
from risk.models.simulation.simulated import Simulated


class MonteCarloGbm(Simulated):
    """The loss on a path is V(1 − e^(m + sZ)), with the m and s of `parametric_gbm`."""

    method: Literal["monte_carlo_gbm"] = "monte_carlo_gbm"

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        window = self.look_back(books)
        gbm, remarks = one_gbm(books, window, self.weighting)
        normal, stretch = self.draws(1)
        forecasts = []
        for horizon in horizons:
            growth = self.growth(*gbm.log_move(horizon / books.days_per_year), normal * stretch)
            losses = books.value[:, None] * (1 - growth)
            forecasts.append(Forecast(Scenarios(losses, quantile=self.quantile), window, remarks))
        return forecasts
