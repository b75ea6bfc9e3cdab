"""A unit of work, with all the data that it needs: it can run in any thread or on any machine."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from risk.arrays import Bools, Floats, Ints
from risk.books.portfolio import Portfolio
from risk.market.calibration import Weighting
from risk.market.market import Market
from risk.measures.stress import Scenario
from risk.models.base import Model


@dataclass(frozen=True)
class Terms:
    """What all portfolios have in common."""

    horizons: tuple[int, ...]
    confidences: tuple[float, ...]
    days_per_year: int
    models: Mapping[str, Model]
    scenarios: tuple[Scenario, ...] = ()
    proxy: str | None = None

    @property
    def confidence(self) -> Floats:
        return np.array(self.confidences)

    @property
    def series(self) -> dict[str, np.ndarray]:
        """The horizon and confidence columns for arrays of shape (H, anything, C)."""
        return {"horizon": np.array(self.horizons)[:, None, None], "confidence": self.confidence}


@dataclass(frozen=True)
class Piece:
    """Some dates of one portfolio. Each gets its positions, P&L and calibrations."""

    portfolio: Portfolio
    rows: Ints
    forecast: Mapping[str, Bools]  # for each model, which of the rows
    explain: Bools
    weightings: Mapping[Weighting, int]  # each with the fewest returns that it is stored for


@dataclass(frozen=True)
class Chunk:
    number: int
    terms: Terms
    market: Market
    pieces: tuple[Piece, ...]
