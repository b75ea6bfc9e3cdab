"""Forecasts beside their outcomes, on one axis of trading days."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk.arrays import Bools, Dates, Floats, Ints

Zones = NDArray[np.int8]  # indices into ZONES


class Panel(NamedTuple):  # a tuple, so that the compiled loops can take it whole
    """Series of one horizon and confidence. Money is (series, day), and NaN where there is none."""

    horizon: int
    confidence: float
    days: Dates  # as-of dates, ascending
    numbers: Ints  # their trading-day numbers, counted from a fixed day
    portfolio: Ints  # of each series, ascending; a portfolio's series are its models
    var: Floats
    es: Floats
    pnl: Floats
    gross: Floats

    @property
    def observed(self) -> Bools:
        """(series, day): there is both a forecast and an outcome."""
        return ~(np.isnan(self.var) | np.isnan(self.pnl))

    @property
    def tested(self) -> Bools:
        """(day,): the dates whose outcomes do not overlap."""
        return self.numbers % self.horizon == 0


def last_of(marked: Bools, count: int, stop: Ints) -> Ints:
    """Each row's column from which `count` marks lie before its `stop`.

    With fewer marks it is the column of the first, and with none it is `stop`.
    """
    rows, width = marked.shape
    starts = np.arange(rows) * width
    flat = np.append(np.flatnonzero(marked), marked.size)
    first, end = np.searchsorted(flat, starts), np.searchsorted(flat, starts + stop)
    return np.minimum(flat[np.maximum(end - count, first)] - starts, stop)
