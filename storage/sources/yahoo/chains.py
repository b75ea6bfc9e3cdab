"""One implied volatility from Yahoo's option chain: at the money, nearest one year."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from storage.sources.yahoo import charts

_PLAUSIBLE = (0.02, 3.0)
_MAX_DISTANCE = 0.1  # of the strike from the spot
_MAX_SPREAD = 0.5  # of the ask
_MAX_DISAGREEMENT = 1.5  # between the call's volatility and the put's
# The underlying's last trade falls a little before or after the bell.
_BEFORE_CLOSE, _AFTER_CLOSE = dt.timedelta(hours=3), dt.timedelta(hours=4)


class UnusableChainError(Exception):
    """The chain gives no volatility for the day; the message says why."""


@dataclass(frozen=True)
class Chain:
    """One expiry's quotes (expiry, type, strike, bid, ask, implied_vol), and the underlying's."""

    quotes: pl.DataFrame
    spot: float | None
    quoted_at: dt.datetime | None
    market_open: bool


def chain(symbol: str, day: dt.date, cache_dir: Path) -> Chain:
    """The current quotes for the expiry nearest a year after `day`."""

    def read(ticker: Any) -> Chain:
        expiries = [dt.date.fromisoformat(text) for text in ticker.options]
        if not expiries:
            raise charts.NotFoundError("Yahoo lists no options on it")
        expiry = min(expiries, key=lambda date: abs((date - day).days - 365))
        reply = ticker.option_chain(expiry.isoformat())
        if reply.calls is None or reply.puts is None:
            raise charts.YahooError("Yahoo's option chain is empty")
        quotes = pl.concat([_side(reply.calls, "call"), _side(reply.puts, "put")])
        stamp = reply.underlying.get("regularMarketTime")
        return Chain(
            quotes.with_columns(expiry=expiry),
            spot=float(reply.underlying.get("regularMarketPrice") or 0) or None,
            quoted_at=dt.datetime.fromtimestamp(stamp, dt.UTC) if stamp else None,
            market_open=reply.underlying.get("marketState") == "REGULAR",
        )

    return charts.ask(symbol, read, cache_dir)


def _side(frame: Any, side: str) -> pl.DataFrame:
    names = {"strike": "strike", "bid": "bid", "ask": "ask", "implied_vol": "impliedVolatility"}
    values = {ours: frame[theirs].to_numpy(dtype=float) for ours, theirs in names.items()}
    return pl.DataFrame(values).fill_nan(None).with_columns(type=pl.lit(side))


def at_the_money(chain: Chain, close: dt.datetime) -> float:
    """The mean volatility of the sound call and put nearest the spot, as quoted at `close`."""
    if (
        chain.market_open
        or chain.quoted_at is None
        or not close - _BEFORE_CLOSE <= chain.quoted_at <= close + _AFTER_CLOSE
    ):
        raise UnusableChainError("its quotes are not those of the day's close")
    if chain.spot is None:
        raise UnusableChainError("it lacks the underlying's price")
    bid, ask = pl.col("bid"), pl.col("ask")
    distance = (pl.col("strike") / chain.spot - 1).abs()
    sound = chain.quotes.filter(
        distance <= _MAX_DISTANCE,
        bid > 0,
        (ask - bid).is_between(0, _MAX_SPREAD * ask),
        pl.col("implied_vol").is_between(*_PLAUSIBLE),
    )
    vols = sound.sort(distance, "strike").unique("type", keep="first")["implied_vol"].to_list()
    if not vols:
        raise UnusableChainError("no quote near the money has a bid and a plausible volatility")
    if max(vols) > _MAX_DISAGREEMENT * min(vols):
        raise UnusableChainError(f"the call and put disagree ({min(vols):.0%} and {max(vols):.0%})")
    return sum(vols) / len(vols)
