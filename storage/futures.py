"""The stored prices of futures, as series of the market."""

import datetime as dt
from dataclasses import replace

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from risk.market.futures.contracts import parse_contract
from risk.market.market import Market
from storage.ingest.futures import root_of
from storage.ingest.inputs import Needs
from storage.warehouse.tables import select

_PRICES = "SELECT date, ticker, close, adj_close FROM prices WHERE list_contains(?, ticker)"
_DOUBTS = """SELECT ticker, date, end_date, kind FROM data_issues
             WHERE suspect AND NOT accepted AND list_contains(?, ticker) ORDER BY date, kind"""


def first_price(con: DuckDBPyConnection, needs: Needs, index: str | None, day: dt.date) -> dt.date:
    """The first day of the futures' history, if that is before `day`."""
    query = "SELECT min(first_date) FROM tickers WHERE list_contains(?, ticker)"
    names = list(_names(con, needs, index))
    return min(day, con.execute(query, [names]).fetchall()[0][0] or day) if names else day


def with_contracts(con: DuckDBPyConnection, market: Market, needs: Needs) -> Market:
    """Prices stay in their own currency. An index joins its root's group under its own ticker."""
    if not needs.futures:
        return market
    names, days = _names(con, needs, market.index), market.days[: len(market)]
    rows = select(con, _PRICES, [list(names)]).filter(
        pl.col("date").is_in(pl.Series(days).implode())
    )
    series, last = dict(market.series), market.last_quote
    parts = rows.partition_by("ticker", as_dict=True)
    # A smaller contract's price serves only on a day when the full one has none.
    for (ticker,), part in sorted(parts.items(), key=lambda item: _is_full(needs, str(item[0][0]))):
        at = days.searchsorted(part["date"].to_numpy())
        prices = part["close" if root_of(needs, str(ticker)) else "adj_close"].to_numpy()
        for name in names[str(ticker)]:
            series[name] = series.get(name, np.full(len(days), np.nan)).copy()
            series[name][at] = prices
        last = max(last, int(at.max()))
    suspects = {name: list(found) for name, found in market.suspects.items()}
    for ticker, since, until, kind in con.execute(_DOUBTS, [list(names)]).fetchall():
        for group in (name.rpartition(":")[0] for name in names[ticker]):
            found = [(day, f"{kind} in {ticker}") for day in sorted({since, until})]
            suspects[group] = suspects.get(group, []) + found
    query = "SELECT ticker, error FROM tickers WHERE error IS NOT NULL"
    errors = {t: error for t, error in con.execute(query).fetchall() if root_of(needs, t)}
    groups = {name.rpartition(":")[0] for ticker in errors for name in names[ticker]}
    return replace(
        market,
        series=series,
        roots={**market.roots, **needs.roots},
        last_quote=last,
        suspects=suspects,
        unavailable={**market.unavailable, **errors},
        awaited=market.awaited | set(errors) | groups,
    )


def stored_contracts(con: DuckDBPyConnection, needs: Needs) -> set[str]:
    """Those that are read only for the history of their roots."""
    held = needs.tickers | {future.ticker for future in needs.futures}
    return {ticker for ticker in _names(con, needs, None) if root_of(needs, ticker)} - held


def _is_full(needs: Needs, ticker: str) -> bool:
    return ticker[:-3] in needs.roots or ticker[:-2] in needs.roots


def _names(con: DuckDBPyConnection, needs: Needs, index: str | None) -> dict[str, list[str]]:
    """For each stored ticker, the series that it is."""
    found: dict[str, list[str]] = {}
    for (ticker,) in con.execute("SELECT ticker FROM tickers").fetchall() if needs.futures else ():
        if root := root_of(needs, ticker):
            contract = parse_contract(ticker)
            name = root.ticker(contract.year, contract.month) if contract else root.continuous
            found[ticker] = [f"{root.group}:{name}"]
        for root in needs.roots.values():
            if ticker == root.index or (ticker == index and index in root.funds):
                found.setdefault(ticker, []).append(f"{root.group}:{ticker}")
    return found
