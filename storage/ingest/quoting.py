"""The currency of a file's prices: by its setting, its column, or the ticker's suffix."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from storage.sources.minor_units import MINOR, major, quoted_currency
from storage.sources.spec import DataSettings
from storage.sources.symbols import listing_currency
from storage.sources.venues import usual_currency

_DEAR = 200.0  # few shares cost more pounds than this, and most cost more pence


@dataclass(frozen=True)
class Quoting:
    currency: str | None = None  # as Yahoo spells it; None for the project's
    doubt: str = ""  # why the reader of a result should check it
    fault: str = ""  # why the prices cannot be used


def quoting_of(
    ticker: str,
    rows: pl.DataFrame,
    given: str | None,
    data: DataSettings,
    *,
    by_column: bool = False,
) -> Quoting:
    """`given` is the source's setting. The suffix waits for `data.fx`, as a file's column does."""
    written = sorted(rows["currency"].drop_nulls().unique()) if "currency" in rows else []
    if not (given or (written and by_column)) and "fx" not in data.model_fields_set:
        return Quoting(doubt=_looks_foreign(ticker, written, data.currency))
    try:
        codes = [given] if given else sorted({quoted_currency(text) for text in written})
    except ValueError as error:
        return Quoting(fault=f"in its file's currency column, {error}")
    if len(codes) > 1:
        return Quoting(fault=f"its file has it in {' and '.join(codes)}: give all prices in one")
    usual, taken = usual_currency(ticker), f"the prices of {ticker} are taken to be in"
    if codes:
        whole = MINOR.get(usual or "") == codes[0]
        if whole and np.nanmedian(rows["adj_close"].to_numpy()) > _DEAR:
            return Quoting(codes[0], f"{taken} {codes[0]}, as given, but look like {usual}")
        return Quoting(codes[0])
    remedy = "give its source a `currency`"
    if usual in MINOR:  # such exchanges also list in whole units, and in dollars
        return Quoting(usual, f"{taken} {usual}, by its suffix: {remedy}")
    if usual or (data.currency.upper() == "USD" and "." not in ticker):
        return Quoting(usual)
    return Quoting(doubt=f"{taken} {data.currency}: {remedy}")


def _looks_foreign(ticker: str, written: list[str], project: str) -> str:
    if written:
        others = [text for text in written if major(text) != major(project) and text != "$"]
        said = f"its file has {ticker} in {others[0][:20]}" if others else ""
    else:
        there = listing_currency(ticker)
        said = f"{ticker} is listed in {there}" if there not in (None, major(project)[0]) else ""
    return said and f"{said}, but its prices are taken to be in {project}: set data.fx to convert"
