"""One reader for the files of exchange rates, yield curves and spreads."""

import re
from dataclasses import dataclass, replace

import polars as pl

from storage.sources.levels import names
from storage.sources.levels.layouts import KINDS, Setting, labelled_series
from storage.sources.levels.plausibility import misquoted
from storage.sources.levels.yahoo import bond_equivalent, dated_right
from storage.sources.series.long_form import Cells, Collected, stack
from storage.sources.spec import LevelSource
from storage.sources.tables.dated import dated_tables
from storage.sources.tables.grid import shown
from storage.sources.tables.numbers import read_numbers

# `name` is a pair such as EURUSD, or else a name in `Market.series`. Yields are in percent.
LEVELS = pl.Schema({"date": pl.Date, "name": pl.String, "value": pl.Float64, "source": pl.String})
_READ: dict[str, type[pl.DataType]] = {"date": pl.Date, "ticker": pl.String, "value": pl.Float64}
_READ |= {"open": pl.Float64, "late": pl.Boolean, "stated": pl.Boolean, "source": pl.String}
_PERCENT = {"percent": 1.0, "fraction": 100.0, "basis_points": 0.01}
_IN_BASIS_POINTS = r"(?i)[ _(\[](bps?|basis points)\b"
_ENOUGH_BARS = 5


@dataclass(frozen=True)
class Levels:
    """What one source has."""

    rows: pl.DataFrame  # LEVELS
    refused: pl.DataFrame  # name, first, last, kind, why: what was left out as misquoted
    redated: bool  # some of its rates are Yahoo's late ones
    passed_over: list[str]  # the labels that name no series


NO_LEVELS = Levels(LEVELS.to_frame(), pl.DataFrame(), redated=False, passed_over=[])


def read_levels(source: LevelSource, setting: Setting, home: str) -> Levels:
    """`home` is the project's currency."""
    collected, unknown = Collected(source, _READ), set()
    for table in dated_tables(source, KINDS[setting].words):
        found = labelled_series(table, setting, home)
        # `ticker` has named the series. It does not choose among several, as it does for prices.
        table = replace(table, source=source.model_copy(update={"ticker": None}))
        if len(found) > 1 and not table.above:
            used = {i for series in found for i in (series.date, *series.fields.values())}
            unknown |= {cell for i, cell in enumerate(table.header.cells) if cell and i not in used}
        for cells in stack(table, found, None):
            quotes = _quotes(cells, source, setting, home)
            unknown.update(quotes.filter(pl.col("ticker").is_null())["label"].unique())
            collected.add(table, quotes.drop_nulls("ticker"))
    rows = collected.unique(("value",)).rename({"ticker": "name"})
    rows, refused = misquoted(rows, setting)
    late = rows.filter("late")
    if len(late):
        rows = pl.concat([rows.filter(~pl.col("late")), dated_right(late)])
        rows = rows.unique(["name", "date"], keep="first", maintain_order=True)
    rows = rows.select(LEVELS.names()).sort("date", "name")
    return Levels(rows, refused, len(late) > 0, sorted(unknown))


def _quotes(cells: Cells, source: LevelSource, setting: Setting, home: str) -> pl.DataFrame:
    table, frame, label, value = cells.table, cells.frame, pl.col("ticker"), pl.col("value")
    written, lines = frame["close"], frame["line"]
    frame = frame.with_columns(
        value=read_numbers(table, written, lines, "the figure", percent=setting != "fx"),
        open=read_numbers(table, frame["open"], lines, "open") if "open" in frame else None,
        signed=written.cast(pl.String).str.contains("%", literal=True).fill_null(False),
    )
    frame = frame.with_columns(pl.col("open").cast(pl.Float64)).filter(value.is_finite())
    if setting == "fx":
        frame = frame.filter(value != 0).with_columns(ticker=_pair(cells, home))
    known = {text: KINDS[setting].name_of(text) for text in frame["ticker"].unique()}
    if known and not any(known.values()):
        complaint = f"{shown(frame['ticker'][0])} is not {KINDS[setting].example}. Correct it."
        raise table.error(frame["line"][0], complaint)
    frame, name = (
        frame.with_columns(label=label),
        label.replace_strict(known, return_dtype=pl.String),
    )
    if setting == "fx":
        if len(negative := frame.filter(value < 0, name.is_not_null())):
            complaint = f"the rate {negative['value'][0]:g} is negative. Correct it."
            raise table.error(negative["line"][0], complaint)
        return frame.with_columns(ticker=name, late=_is_yahoos(), stated=False)

    unit = source.unit
    if not unit and any(re.search(_IN_BASIS_POINTS, cell) for cell in table.header.cells):
        marked = [text for text in known if re.search(_IN_BASIS_POINTS, text)]
        bare = ~label.is_in(marked) if marked else pl.lit(False)
        frame = frame.with_columns(
            value=pl.when(bare).then(value).otherwise(value / 100), signed=~bare
        )
    percent = pl.when("signed").then(value).otherwise(value * _PERCENT[unit or "percent"]).round(12)
    if setting == "curves":
        percent = pl.when(label == "^IRX").then(bond_equivalent(percent)).otherwise(percent)
        name = pl.format("yield:{}:{}", _curve_currency(cells, source, list(known), home), name)
    else:
        name = "spread:" + name
    stated = pl.col("signed") | bool(unit)
    return frame.with_columns(ticker=name, value=percent, late=False, stated=stated)


def _pair(cells: Cells, home: str) -> pl.Expr:
    """A column of bare currencies is against the `base` column, or as its figures' header says."""
    label = pl.col("ticker")
    bare = label.str.contains("^[A-Z]{3}$")
    per = re.search(r"(?i)\bper[ _]([a-z]{3})\b", " ".join(cells.table.header.cells))
    if "base" in cells.frame:
        pair = pl.col("base").fill_null("").str.to_uppercase() + label
    else:
        pair = per[1].upper() + label if per else label + home
    return pl.when(bare).then(pair).otherwise(label)


def _is_yahoos() -> pl.Expr:
    """By its ticker, or because its close is its open. Yahoo's old rows are not like that."""
    same = (pl.col("value") / pl.col("open") - 1).abs() < 2e-4
    same = same.filter(pl.col("date").dt.year() > 2010)
    alike = ((same.mean() > 0.8) & (same.count() >= _ENOUGH_BARS)).over("ticker")
    return pl.col("ticker").str.to_uppercase().str.ends_with("=X") | alike.fill_null(False)


def _curve_currency(cells: Cells, source: LevelSource, labels: list[str], home: str) -> pl.Expr:
    table = cells.table
    american = any(map(names.is_american, [*labels, *table.header.cells]))
    usual = pl.lit((source.currency or ("USD" if american else home)).upper())
    if "currency" not in cells.frame:
        return usual
    written = pl.col("currency").cast(pl.String).str.to_uppercase()
    if len(wrong := cells.frame.filter(~written.str.contains("^[A-Z]{3}$"))):
        complaint = f"{shown(wrong['currency'][0])} is not a currency. Write it like EUR."
        raise table.error(wrong["line"][0], complaint)
    return written.fill_null(usual)
