"""Filtered historical simulation (Hull and White, 1998; Barone-Adesi and others, 1999)."""

from typing import Literal

from risk.models.volatility.conditional import Resampled


class FilteredHistorical(Resampled):
    """Each past move, divided by its day's volatility and multiplied by tomorrow's.

    Beyond one day, a path draws past days with replacement, and its volatility follows its moves.
    """

    method: Literal["filtered_historical"] = "filtered_historical"
    filter: Literal["ewma", "garch", "gjr"] = "ewma"
