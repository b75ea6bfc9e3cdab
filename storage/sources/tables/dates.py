"""Dates as people write them, without ever guessing whether the day or the month comes first."""

import datetime as dt
import re
from collections.abc import Callable

import polars as pl

from storage.errors import InputError
from storage.sources.tables.grid import shown

# English, German, French, Spanish, Italian, Dutch, Portuguese and the Nordic languages.
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen januari jän gennaio",
    "feb february februar févr fevr février febrero februari fev febbraio",
    "mar march mär märz mrz mars marzo mrt maart marts",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag mei maggio maj",
    "jun june juni juin junio giu giugno",
    "jul july juli juil juillet julio lug luglio",
    "aug august août aout ago agosto augustus augusti",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott out ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre dicembre des desember",
)
MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH = "(?:" + "|".join(sorted(MONTHS, key=len, reverse=True)) + ")"
_DAY, _YEAR, _GAP = r"\d{1,2}(?:st|nd|rd|th)?", r"(?:\d{4}|\d{2})", r"(?: de |[-/.,' ]{0,3})"
_WRITTEN = (
    r"\d{4}[-/._ 年]\d{1,2}[-/._ 月]\d{1,2}日?"
    rf"|\d{{1,2}}(?:[-/_]|\. ?)\d{{1,2}}(?:[-/_]|\. ?){_YEAR}"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d{{1,2}}|{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}"
    rf"|{_MONTH}{_GAP}{_DAY}[-/.,' ]{{1,3}}{_YEAR}|(?:19|20)\d\d[01]\d[0-3]\d"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_TIME = r"(?:(?:t|,?\s+)\d{1,2}:?\d\d[-+:.\d\sa-z/_]*)?"
_CELL = rf"^{_WEEKDAY}({_WRITTEN}){_TIME}$"
_IS_DATE = re.compile(_CELL, re.IGNORECASE)
_IN_TEXT = re.compile(rf"(?<![\da-z])(?:{_WRITTEN})(?![\d:])", re.IGNORECASE)

Blame = Callable[[str, str], InputError]  # (cell, complaint) → the error that names its place


def is_date(cell: str) -> bool:
    return len(cell) < 80 and bool(_IS_DATE.match(cell))


def is_serial(cell: str) -> bool:
    """Whether a cell may count a spreadsheet's days, or Unix seconds or milliseconds."""
    return bool(re.fullmatch(r"[2-6]\d{4}(\.\d+(e0)?)?|\d{9,10}|\d{12,13}", cell))


def dates_in(text: str) -> list[str]:
    """The dates inside a title or a file's name."""
    return _IN_TEXT.findall(text[:2000])


def read_dates(cells: pl.Series, order: str | None, blame: Blame) -> pl.Series:
    """Dates as written, whatever time or zone follows; null where a cell is not one."""
    if cells.dtype == pl.Date:
        return cells
    cells = cells.cast(pl.String)
    distinct = cells.drop_nulls().unique(maintain_order=True)
    iso = distinct.str.contains(r"^[12][0-9]{3}-[0-9]{2}-[0-9]{2}$")
    if iso.all():
        return cells.str.to_date("%Y-%m-%d", strict=False)
    return cells.replace_strict(distinct, _parse(distinct, order, blame), return_dtype=pl.Date)


def _parse(cells: pl.Series, order: str | None, blame: Blame) -> pl.Series:
    written = pl.col("cell").str.to_lowercase().str.replace_all("\xa0", " ").str.extract(_CELL)
    parts = (
        written.str.replace_all(r"(\d)(?:st|nd|rd|th)", "${1} ")
        .str.replace_all(" de ", " ")
        .str.replace(r"^(\d{4})(\d\d)(\d\d)$", "${1} ${2} ${3}")
        .str.extract_all(r"[0-9]+|[a-zäéû]+")
    )
    frame = cells.to_frame("cell").with_columns(parts=parts)
    frame = frame.select(
        "cell",
        *(pl.col("parts").list.get(i, null_on_oob=True).alias(n) for i, n in enumerate("abc")),
    )
    a, b, c = (pl.col(name) for name in "abc")
    readings = {"dmy": _date(c, b, a), "mdy": _date(c, a, b), "ymd": _date(a, b, c)}
    frame = frame.with_columns(**readings)
    year_first = (a.str.len_chars() == 4) & ~a.is_in(list(MONTHS))
    plain = (
        pl.when(year_first | (pl.lit(order == "ymd") & (c.str.len_chars() <= 2)))
        .then("ymd")
        .when(a.is_in(list(MONTHS)))
        .then("mdy")
        .when(b.is_in(list(MONTHS)))
        .then("dmy")
    )
    counted = _counted(pl.col("cell"))
    # Among written dates, a bare number is more likely a count of rows or a stray price.
    usual = counted.count() > a.count()
    frame = frame.with_columns(plain=pl.coalesce(plain, pl.when(usual).then(counted)))
    _check_zone(frame, blame)
    numeric = frame.filter(pl.col("plain").is_null() & a.is_not_null() & ~year_first)
    if numeric.is_empty() or order == "ymd":
        return frame["plain"]
    _check_half_converted(frame.drop_nulls("plain"), numeric, blame)
    chosen = frame[order or _order(numeric, blame)]
    return frame.select(pl.coalesce("plain", pl.when(~year_first).then(chosen))).to_series()


def _check_zone(frame: pl.DataFrame, blame: Blame) -> None:
    """Midnight east of Greenwich is the day before in UTC, which turns Mondays into Sundays."""
    utc = frame.filter(pl.col("cell").str.contains(r"(?i)(z|utc|\+00:?00)$|^\d{9,13}$"))
    weekdays = utc["plain"].dt.weekday()
    if (weekdays == 7).any() and not weekdays.is_in([5, 6]).any():
        cell = utc["cell"].filter(weekdays == 7)[0]
        raise blame(
            cell,
            f"{shown(cell)} is a Sunday in UTC and no Friday follows, so the days seem to be "
            "shifted. Write the dates as they are at the exchange, without a time.",
        )


def _check_half_converted(plain: pl.DataFrame, numeric: pl.DataFrame, blame: Blame) -> None:
    """A spreadsheet of the other order swaps the dates that it can, and leaves the rest as text."""
    days, months = plain["plain"].dt.day(), plain["plain"].dt.month()
    left = (numeric["dmy"].is_null() != numeric["mdy"].is_null()).all()
    if left and (days <= 12).all() and (days != months).any():
        cell = plain["cell"].filter(days != months)[0]
        raise blame(
            cell,
            f"{shown(cell)} stands among dates like {shown(numeric['cell'][0])}, so a spreadsheet "
            "may have swapped its day and month. Write all dates one way.",
        )


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    number = year.cast(pl.Int32, strict=False)
    century = (
        pl.when(year.str.len_chars() != 2).then(0).when(number < 69).then(2000).otherwise(1900)
    )
    full = number + century
    text = pl.concat_str(
        full, month.replace({k: str(v) for k, v in MONTHS.items()}), day, separator="-"
    )
    return pl.when(full.is_between(1800, 2200)).then(text.str.to_date("%Y-%m-%d", strict=False))


def _counted(cell: pl.Expr) -> pl.Expr:
    number = cell.cast(pl.Float64, strict=False)
    days = (
        pl.when(number.is_between(20_000, 70_000))
        .then(number - (dt.date(1970, 1, 1) - dt.date(1899, 12, 30)).days)
        .when(number.is_between(3e8, 4e9))
        .then(number / 86_400)
        .when(number.is_between(3e11, 4e12))
        .then(number / 86_400_000)
    )
    return days.floor().cast(pl.Int32).cast(pl.Date)


def _order(numeric: pl.DataFrame, blame: Blame) -> str:
    dmy, mdy = pl.col("dmy"), pl.col("mdy")
    day_first = numeric.filter(dmy.is_not_null() & mdy.is_null())["cell"]
    month_first = numeric.filter(mdy.is_not_null() & dmy.is_null())["cell"]
    if len(day_first) and len(month_first):
        rare, usual = sorted((day_first, month_first), key=len)
        raise blame(
            rare[0],
            f"{shown(rare[0])} and {shown(usual[0])} put the day and the month in different "
            "orders. Write all dates one way.",
        )
    doubtful = numeric.filter(dmy != mdy)["cell"]
    if len(doubtful) and not len(day_first) and not len(month_first):
        raise blame(
            doubtful[0],
            f"in {shown(doubtful[0])} the day or the month may come first. "
            "Set `date_order: dmy` or `date_order: mdy`.",
        )
    order = "mdy" if len(month_first) else "dmy"
    # 20-01-31 is a date either way. Read from the wrong end, near dates scatter over decades.
    spans = numeric.select(pl.col(order, "ymd").max() - pl.col(order, "ymd").min()).row(0)
    if not numeric["ymd"].has_nulls() and (numeric[order].has_nulls() or spans[1] <= spans[0]):
        cell = numeric["cell"][0]
        raise blame(
            cell,
            f"in {shown(cell)} the year may come first or last. "
            f"Set `date_order: {order}` or `date_order: ymd`.",
        )
    return order
