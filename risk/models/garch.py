"""GARCH(1,1) and GJR, fitted by maximum likelihood to the book's history."""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np

from risk.arrays import Floats, Ints
from risk.books.book import Books
from risk.distributions.losses import Distribution
from risk.models.volatility import MEAN, SKEW, TAIL, paths
from risk.models.volatility.conditional import Conditional
from risk.models.volatility.filters import Filter, Filtered
from risk.models.volatility.fit import Spec
from risk.models.volatility.innovations import NextDay, at_scores


class Garch(Conditional):
    """P&L = μ + √h·z, and the next h = ω + (α + γ·[e < 0])·e² + β·h, with e = √h·z.

    z is normal, t or skewed t. One day has a closed form; longer horizons are simulated.
    """

    method: Literal["garch"] = "garch"
    asymmetric: bool = False

    fitted_shape: ClassVar[bool] = True

    @property
    def volatility_filter(self) -> Filter:
        spec = Spec(self.asymmetric, self.distribution, self.mean == "constant")
        return Filter(spec, None, self.window, self.needed, self.refit, self.jump_limit)

    def next_day(self, books: Books, past: Filtered) -> Distribution:
        mean = books.gross * past.params[:, MEAN] + books.carry(1)
        sd = books.gross * np.sqrt(past.variance)
        return NextDay(mean, sd, past.params[:, TAIL], past.params[:, SKEW])

    def shocks(self, past: Filtered, horizon: int) -> Iterator[tuple[Floats, Ints]]:
        picks, last = paths.grid_places(horizon, self.paths, self.seed), None
        for shape in past.params[:, [TAIL, SKEW]].tolist():
            if shape != last:
                values, last = at_scores(paths.SCORE_GRID, *shape), shape
            yield values, picks
