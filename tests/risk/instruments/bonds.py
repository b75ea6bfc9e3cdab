"""Markets with yield curves, and books of bonds."""

import datetime as dt
from dataclasses import replace

import numpy as np

from risk.instruments.holding import Bond, Holding
from risk.market.curve import TENORS, TIMES
from tests.risk.markets import market_of, random_prices

PAR = np.array([5.5, 5.4, 5.26, 4.79, 4.23, 4.01, 3.84, 3.88, 3.88, 4.2, 4.03]) / 100
DAYS = 700
TODAY = dt.date(2003, 9, 5)  # the last of them, a Friday


def yields(currency="USD", seed=0, moving=True):
    level, slope, own = np.random.default_rng(seed).normal(0, 4e-4, (3, DAYS, len(TENORS)))
    walk = np.cumsum(level[:, :1] + slope[:, :1] * np.log(TIMES / 3) / 6 + own / 10, axis=0)
    par = PAR + (walk - walk[-1]) * moving
    return {f"yield:{currency}:{tenor}": par[:, n].copy() for n, tenor in enumerate(TENORS)}


def bond_market(series=None, **changes):
    walks = np.cumsum(np.random.default_rng(5).normal(0, 1, (2, DAYS)), axis=1)
    others = {"spread:ig": 0.015 + 2e-4 * walks[0], "fx:EUR": 1.1 * np.exp(0.006 * walks[1])}
    series = yields() | yields("EUR", 1) | others if series is None else series
    return replace(market_of(random_prices(DAYS)), series=series, **changes)


def bond(coupon, maturity, price=None, face=1e6, symbol=None, currency="USD", **terms):
    terms = {"government": "spread" not in terms} | terms
    terms = Bond(currency, coupon, dt.date.fromisoformat(maturity), **terms)
    abroad = currency.replace("USD", "")
    name = symbol or f"{coupon} {maturity}"
    return Holding(name, "bond", "quantity", face, price=price, currency=abroad, bond=terms)
