"""The kinds of risk factor, and where the series of each comes from."""

import numpy as np
import polars as pl

from risk.arrays import Bools, Floats
from risk.market.factors import FactorKind, Role, Series
from risk.market.filling import ranks
from risk.market.market import MAX_CARRY, Market, VolSource

_OWN_HISTORY = 250  # daily changes


_plain = Series.plain


def _prices(market: Market, tickers: tuple[str, ...]) -> Series:
    own = market.narrowed(tickers)
    prices = own.prices
    if own.fill:
        return _plain(own.fill.level)._replace(carried=prices.carried)
    return _plain(prices.adjusted)._replace(carried=prices.carried, in_long_gap=prices.in_long_gap)


def implied_volatility(market: Market, ticker: str) -> tuple[Floats, np.ndarray]:
    """(T,) a ticker's quotes, a file's carried for a few days, or else NaN; and each VolSource."""

    def carry() -> tuple[Floats, np.ndarray]:
        [column] = market.columns([ticker])
        quote, source = market.implied_vol[:, column], market.vol_source[:, column]
        from_file = pl.Series(np.where((quote > 0) & (source == VolSource.FILE), quote, np.nan))
        carried = from_file.fill_nan(None).fill_null(strategy="forward", limit=MAX_CARRY).to_numpy()
        other = np.where(carried > 0, np.int8(VolSource.FILE_CARRIED), np.int8(VolSource.EWMA))
        return np.where(quote > 0, quote, carried), np.where(quote > 0, source, other)

    return market.memo(("implied volatility", ticker), carry)


def _volatilities(market: Market, tickers: tuple[str, ...]) -> Series:
    each = [implied_volatility(market, ticker) for ticker in tickers]
    level, source = map(np.column_stack, zip(*each, strict=True))
    carried = source == VolSource.FILE_CARRIED
    return _plain(level)._replace(source=source == VolSource.YAHOO, carried=carried)


def market_volatility(market: Market) -> Floats:
    """(T,) its close, carried for a few days; else NaN."""

    def carry() -> Floats:
        if (close := market.volatility_close) is None:
            return np.full(len(market), np.nan)
        quoted = pl.Series(np.where(close > 0, close, np.nan), nan_to_null=True)
        return quoted.fill_null(strategy="forward", limit=MAX_CARRY).to_numpy()

    return market.memo("market volatility", carry)


def _residual_volatilities(market: Market, tickers: tuple[str, ...]) -> Series:
    """Each moves as the market's volatility does, with a sign drawn by the ticker and the date."""
    level = np.log(market_volatility(market))
    moves = np.nan_to_num(np.diff(level, prepend=np.nan))
    signs = np.array([ranks(market, i) % 2 * 2 - 1 for i in market.columns(tickers).tolist()])
    return _plain(np.exp(np.cumsum(signs * moves, axis=1) + 0 * level).T)


def follows_market(market: Market, ticker: str) -> Bools:
    """(T,) where a ticker's own volatility has too little history, and the market's serves."""

    def find() -> Bools:
        own = implied_volatility(market, ticker)[0]
        changes = np.cumsum(np.isfinite(np.diff(own, prepend=np.nan)))
        return (market_volatility(market) > 0) & ~((own > 0) & (changes >= _OWN_HISTORY))

    return market.memo(("follows the market", ticker), find)


def _payouts(market: Market, tickers: tuple[str, ...]) -> Series:
    prices, at = market.prices, market.columns(tickers)
    ratio = prices.traded[:, at] * prices.shares[:, at] / prices.adjusted[:, at]
    return _plain(np.where(prices.as_traded[:, at], ratio, np.nan))


PRICE = FactorKind("price", Role.CORE, _prices)  # adjusted, so its moves are total returns
FX = FactorKind(
    "exchange rate",
    Role.CORE,
    lambda market, names: _plain(np.column_stack([market.fx(name) for name in names])),
    "FX:",
)
VOLATILITY = FactorKind("implied volatility", Role.OPTIONAL, _volatilities, "IV:")
MARKET_VOLATILITY = FactorKind(
    "level", Role.OPTIONAL, lambda market, _: _plain(market_volatility(market)[:, None]), "IV:"
)
# What the market's volatility leaves unexplained of one that has no history.
RESIDUAL_VOLATILITY = FactorKind(
    "residual volatility", Role.OPTIONAL, _residual_volatilities, "IV residual:", drawn=True
)
# The T-bill rate, which moves by difference. There is one, and its name is "".
RATE = FactorKind("rate", Role.STRESSED, lambda market, _: _plain(np.exp(market.rate)[:, None]))
# The price as traded over the adjusted price, which falls by each dividend.
PAYOUT = FactorKind("payout", Role.REALISED, _payouts)
