"""Which columns of a dated table hold which exchange rate, yield or spread."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from storage.errors import InputError
from storage.sources.levels import names
from storage.sources.series.layouts import Series, find_series
from storage.sources.tables.dated import date_columns
from storage.sources.tables.grid import shown
from storage.sources.tables.names import DATE, TICKER, Vocabulary, key, spellings
from storage.sources.tables.table import Table

Setting = Literal["fx", "curves", "spreads"]
_CLOSE = "close,adj close,px_last,last,price,value,obs_value"
_ASIDE = spellings("currency,ccy,note,notes,comment,source,index,id")


@dataclass(frozen=True)
class Kind:
    name_of: Callable[[str], str | None]
    words: Vocabulary
    example: str


def _words(labels: str, values: str, **more: str) -> Vocabulary:
    words = {"ticker": spellings(labels) + TICKER, "close": spellings(f"{values},{_CLOSE}")}
    return {"date": DATE, **words, "open": ("open",)} | {k: spellings(v) for k, v in more.items()}


KINDS: dict[Setting, Kind] = {
    "fx": Kind(
        names.pair_of,
        _words(
            "pair,currency pair,series,currency,ccy,quote,quote currency,to,to currency",
            "rate,fx rate,exchange rate,per_eur,mid,spot",
            base="base,base currency,from,from currency,currency_denom",
        ),
        "a pair of currencies, such as EURUSD for the dollars that one euro buys",
    ),
    "curves": Kind(
        names.tenor_of,
        _words(
            "tenor,maturity,term,series",
            "par yield,par yield %,yield,yield %,rate,rate %",
            currency="currency,ccy",
        ),
        "a tenor, such as 3M or 10Y",
    ),
    "spreads": Kind(
        names.class_of,
        _words("class,name,series,rating", "spread,spread %,oas"),
        "a class of bonds, such as ig_oas",
    ),
}


def labelled_series(table: Table, setting: Setting, home: str) -> list[Series]:
    """Each with its label as written for a ticker, unless a column has the labels."""
    kind, dates, header = KINDS[setting], date_columns(table), table.header.cells
    labels = {
        i: cell
        for i, cell in enumerate(header)
        if cell and i not in dates and key(cell) not in _ASIDE and not cell.startswith("Unnamed")
    }
    if setting == "fx" and _is_ecbs(list(labels.values()), home):
        labels = {i: "EUR" + cell for i, cell in labels.items()}
    value, label = _value_column(table), table.find("ticker")
    wide = {i: cell for i, cell in labels.items() if kind.name_of(cell)}
    if setting == "spreads" and value is not None and (label is not None or len(wide) == 1):
        wide = {}  # any header could be a class
    if wide:
        beside = _fields(table, "currency")
        return [
            Series(max((d for d in dates if d < i), default=dates[0]), {"close": i} | beside, cell)
            for i, cell in wide.items()
        ]
    if value is not None and label is not None and label not in dates:
        fields = {"close": value} | _fields(table, "open", "base", "currency")
        return [Series(dates[0], fields, None, label)]
    if value is not None and setting == "spreads":
        alone = table.source.ticker or header[value]
        plain = key(alone) in spellings(_CLOSE)
        return [Series(dates[0], {"close": value}, table.path.stem if plain else alone)]
    try:
        found = find_series(table, ("close",), ("open",))
    except InputError:
        found = []
    if len(found) == 1 and value is not None:
        own = [table.source.ticker, found[0].ticker, table.path.stem]
        own += re.split(r"[_\s,()]+", table.path.stem)
        found = [replace(found[0], ticker=t) for t in own if t and kind.name_of(t)][:1]
    if found := [series for series in found if kind.name_of(series.ticker or "")]:
        return found
    raise table.error(
        table.header.line,
        f"no column among {', '.join(map(shown, table.header.filled[:12]))} is named for "
        f"{kind.example}. Rename the columns, or set `ticker` for a file of one series.",
    )


def _value_column(table: Table) -> int | None:
    """A header such as `Spread (bp)` is welcome here, and one of several is for `find_series`."""
    if "close" in table.source.columns:
        return table.require("close")
    keys = [key(cell) for cell in table.header.cells]
    return next((keys.index(word) for word in table.words["close"] if word in keys), None)


def _fields(table: Table, *wanted: str) -> dict[str, int]:
    found = {name: table.find(name) for name in wanted if name in table.words}
    return {name: column for name, column in found.items() if column is not None}


def _is_ecbs(labels: list[str], home: str) -> bool:
    """Bare currencies without the euro. Without the project's own, they could be against that."""
    bare = all(re.fullmatch("[A-Z]{3}", label) for label in labels)
    return bare and "USD" in labels and "EUR" not in labels and home in ("EUR", *labels)
