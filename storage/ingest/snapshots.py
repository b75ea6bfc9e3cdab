"""One implied volatility from an expiry's quotes: that of the call and the put at the money."""

import numpy as np
import polars as pl

from risk.instruments.option.pricing import Terms, implied_vol
from storage.sources.yahoo.chains import UnusableChainError

_PLAUSIBLE = (0.02, 3.0)
_MAX_DISTANCE = 0.1  # of the strike from the spot
_MAX_SPREAD = 0.5  # of the ask
_MAX_DISAGREEMENT = 2.5  # between the call and the put, which an unstated dividend parts


def at_the_money(quotes: pl.DataFrame, rate: float | None, dividend_yield: float) -> float:
    """The mean of the two at one strike, in which an error in the dividend yield cancels.

    One alone serves if no strike has both.
    """
    if rate is None:
        raise UnusableChainError("there is no interest rate to solve its volatility with")
    bid, ask = pl.col("bid"), pl.col("ask")
    distance = (pl.col("strike") / pl.col("spot") - 1).abs()
    tight = (bid > 0) & (ask - bid <= _MAX_SPREAD * ask)
    near = quotes.filter(pl.col("fault").is_null(), distance <= _MAX_DISTANCE, tight)
    terms = Terms.of(
        near["spot"].to_numpy(),
        near["strike"].to_numpy(),
        (near["expiry"] - near["date"]).dt.total_days().to_numpy() / 365,
        rate,
        np.nan,
        dividend_yield,
        (near["type"] == "call").to_numpy(),
        ~near["ticker"].str.starts_with("^").to_numpy(),
    )
    near = near.with_columns(vol=implied_vol(terms, near["price"].to_numpy()))
    near = near.filter(pl.col("vol").is_between(*_PLAUSIBLE))
    if near.is_empty():
        raise UnusableChainError("no quote near the money has a bid and a plausible volatility")
    strike = near.sort(pl.len().over("strike") < 2, distance, "strike")["strike"][0]
    vols = near.filter(strike=strike)["vol"].to_list()
    if max(vols) > _MAX_DISAGREEMENT * min(vols):
        raise UnusableChainError(f"the call and put disagree ({min(vols):.0%} and {max(vols):.0%})")
    return sum(vols) / len(vols)
