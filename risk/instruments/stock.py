"""Stocks and funds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from risk.arrays import Floats
from risk.instruments.base import NO_GREEKS, Instruments, Sensitivities, Valuation
from risk.instruments.holding import Holding
from risk.market.kinds import PRICE


@dataclass(frozen=True, eq=False)
class Stocks(Instruments):
    """The unit is money, so that a book of weights is exactly the same on every date."""

    needs = (PRICE,)
    price: Floats  # (D, K) as traded
    fx: Floats  # (D, K) money for one unit of its listing's currency

    @classmethod
    def of(cls, holdings: Sequence[Holding], on: Valuation) -> Self:
        tickers, prices = tuple(sorted({h.symbol for h in holdings})), on.market.prices
        at, price = on.market.columns(tickers), on.prices(tickers)
        place = {ticker: k for k, ticker in enumerate(tickers)}
        values, quantities = np.zeros((2, len(tickers)))
        for h in holdings:
            (quantities if h.unit == "quantity" else values)[place[h.symbol]] += h.amount

        money = np.tile(values, (len(on.rows), 1))
        if on.held and values.any():
            now, then = prices.adjusted[on.rows[:, None], at], prices.adjusted[on.base, at]
            money = np.where(values != 0, money * now / then, 0.0)
            money *= np.abs(values).sum() / np.abs(money).sum(axis=1, keepdims=True)
        elif on.dated or quantities.any():
            if on.dated:
                quantities += np.where(values != 0, values / prices.traded[on.base, at], 0.0)
                money[:] = 0.0
            money += np.where(quantities != 0, quantities * on.splits(tickers) * price, 0.0)
        fx = np.broadcast_to(1.0, price.shape)
        if on.market.listings:
            rates = (on.market.fx(on.market.listing(ticker).currency) for ticker in tickers)
            fx = np.stack([rate[on.rows] for rate in rates], axis=1)
        return cls(tickers, tickers, money, price, fx)

    @property
    def value(self) -> Floats:
        return self.units

    def sensitivities(self) -> Sensitivities:
        return Sensitivities({PRICE.of(self.tickers): self.units})

    def position_columns(self) -> dict[str, Any]:
        shares, price = self.units / self.price, self.price / self.fx
        own = {"quantity": shares, "price": price, "delta": shares, "exposure": self.units}
        return NO_GREEKS | own
