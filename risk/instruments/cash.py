"""Cash, which earns the T-bill rate of its date."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from risk.arrays import Floats
from risk.instruments.base import NO_GREEKS, Instruments, Sensitivities, Valuation
from risk.instruments.holding import CASH, Holding
from risk.market.kinds import RATE


@dataclass(frozen=True, eq=False)
class Cash(Instruments):
    needs = (RATE,)
    rate: Floats  # (D, 1)

    @classmethod
    def of(cls, holdings: Sequence[Holding], on: Valuation) -> Self:
        money = np.full((len(on.rows), 1), float(sum(h.amount for h in holdings)))
        return cls((CASH,), ("",), money, on.market.rate[on.rows, None])

    @property
    def value(self) -> Floats:
        return self.units

    def sensitivities(self) -> Sensitivities:
        return Sensitivities({})

    def carry(self, years: float) -> Floats:
        return np.where(self.units == 0, 0.0, self.units * np.expm1(self.rate * years))

    def position_columns(self) -> dict[str, Any]:
        return NO_GREEKS | super().position_columns()
