"""Which columns of a dated table hold which ticker's figures: long, wide or one ticker a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from storage.sources.symbols import is_ticker, normal_ticker
from storage.sources.table.dated import date_columns
from storage.sources.table.dates import dates_in
from storage.sources.table.grid import Row, shown
from storage.sources.table.names import TICKER, key, spellings
from storage.sources.table.numbers import CURRENCIES, is_figure
from storage.sources.table.table import Table, matches

_BARS = spellings("open,high,low,volume,vol.,change,change %,dividends,bid,ask,px_open,px_volume")
_ASIDE = spellings("note,notes,comment,comments,remarks,source,total,weekday,currency,index,id")
# Words in file names and titles that are not the ticker.
_NOISE = re.compile(
    r"(?i)prices?|quotes?|hist(ory|orical)?(data|quotes|prices)?|daily|data|adj(usted)?|close|eod"
    r"|stocks?|export|download|report|table|sheet\d*|book\d*|copy|final|implied|vols?|volatility|iv"
    rf"|yahoo|stooq|nasdaq|nyse|cboe|fred|bloomberg|csv|draft|(19|20)\d\d|\d{{1,3}}[dmy]?|{CURRENCIES}"
)


@dataclass(frozen=True)
class Series:
    """Where one ticker's figures are. In a long table a column names the tickers instead."""

    date: int
    fields: dict[str, int]
    ticker: str | None = None
    ticker_column: int | None = None


def find_series(table: Table, values: Sequence[str], extras: Sequence[str] = ()) -> list[Series]:
    """The series in a table. Each has one of the fields `values`, and may have `extras`."""
    dates = date_columns(table)
    names = (*values, *extras)
    header = table.header.cells

    def has_values(cells: Sequence[str]) -> bool:
        return any(matches(cells, name, table.words, table.source) for name in values)

    def series(part: Table, date: int, ticker: str | None, column: int | None = None) -> Series:
        found = {name: part.find(name) for name in names}
        return Series(date, {n: i for n, i in found.items() if i is not None}, ticker, column)

    def date_of(column: int) -> int:
        return max((date for date in dates if date < column), default=dates[0])

    ticker_column = table.find("ticker")
    if ticker_column is not None and ticker_column not in dates:
        if not has_values(header):
            raise table.lacks(values[0])
        return [series(table, dates[0], None, ticker_column)]

    near = [table.header, *sorted(table.above, key=lambda r: abs(r.line - table.header.line))[:3]]
    fields = next((row for row in near if has_values(row.cells[row is not table.header :])), None)
    tickers = next((row for row in near if row is not fields and _names_tickers(row, dates)), None)
    width = max(len(row.cells) for row in near)
    if fields and tickers:
        pairs = list(zip(_spread(tickers, width), _spread(fields, width), strict=True))
    elif fields is table.header:
        if len(dates) > 1:
            table.find("date")
        return [series(table, dates[0], _titled(table))]
    else:
        pairs = [_compound(table, cell, names) for cell in header]
    groups: dict[tuple[str, int], dict[int, str]] = {}
    for i, (ticker, field) in enumerate(pairs):
        if i not in dates and ticker and field:
            groups.setdefault((normal_ticker(ticker), date_of(i)), {})[i] = field
    found = []
    for (ticker, date), columns in groups.items():
        if has_values(list(columns.values())):
            cells = tuple(columns.get(i, "") for i in range(max(columns) + 1))
            found.append(series(replace(table, header=Row(table.header.line, cells)), date, ticker))
    if found:
        return found

    labels = header if any(c for i, c in enumerate(header) if i not in dates) else ()
    labels = labels or (tickers.cells if tickers else ())
    columns = {i: c for i, c in enumerate(labels) if c and i not in dates and not _aside(c)}
    bars = any(key(c) in ("high", "volume") for c in columns.values())
    if bars or not columns or table.source.columns.keys() & set(values):
        raise table.lacks(values[0])
    if len(columns) > 1 and not any(is_ticker(normal_ticker(c)) for c in columns.values()):
        raise table.lacks(values[0])
    return [Series(date_of(i), {values[0]: i}, normal_ticker(c)) for i, c in columns.items()]


def _aside(cell: str) -> bool:
    return (key(cell) in _ASIDE and not cell.isupper()) or cell.startswith(("Unnamed:", "__"))


def _written_as_ticker(cell: str) -> bool:
    ticker = normal_ticker(cell)
    capitals = cell.partition(" ")[0].isupper() and not _NOISE.fullmatch(cell)
    return capitals and is_ticker(ticker) and not is_figure(cell) and not dates_in(cell)


def _names_tickers(row: Row, dates: Sequence[int]) -> bool:
    """Whether a row of a header has tickers that tell the columns apart."""
    if key(row.get(0)) in TICKER:
        return any(row.cells[1:])
    cells = [c for i, c in enumerate(row.cells) if c and not (i in dates and key(c) == "date")]
    return (
        (len(cells) > 1 or any(row.cells[1:]))
        and bool(cells)
        and all(map(_written_as_ticker, cells))
    )


def _spread(row: Row, width: int) -> list[str]:
    """A merged cell applies to the empty ones on its right."""
    return list(accumulate((row.get(i) for i in range(width)), lambda left, cell: cell or left))


def _compound(table: Table, cell: str, names: Sequence[str]) -> tuple[str, str]:
    """The ticker and the field in a header such as AAPL.Close or ('Close', 'AAPL')."""
    known = {word for name in names for word in table.words[name]} | set(_BARS)
    known |= {key(given) for given in table.source.columns.values()}
    text = re.sub(r"[()']", "", cell[:80])
    for gap in re.finditer(r"[,:]? |[._]", text):
        left, right = text[: gap.start()], text[gap.end() :]
        for ticker, field in ((left, right), (right, left)):
            if key(field) in known and _written_as_ticker(ticker):
                return ticker, field
    return "", ""


def title_ticker(row: Row) -> str | None:
    """The ticker of a title that is nothing else."""
    text = " ".join(row.filled)
    if labelled := re.fullmatch(r"(?i)\W*(?:ticker|symbol|security)\W+?(\^?\w.*)", text):
        ticker = normal_ticker(labelled[1])
        return ticker if is_ticker(ticker) else None
    short = len(re.split(r"[-./ =]", text)[0]) <= 5
    return normal_ticker(text) if short and _written_as_ticker(text) else None


def _titled(table: Table) -> str | None:
    titles = (row for row in reversed(table.above) if row.line < table.header.line)
    return next(filter(None, map(title_ticker, titles)), None)


def ticker_from_name(table: Table) -> str:
    """The ticker in a name such as AAPL.csv, spy_us_d.csv or prices_BRK.B_2024.csv."""
    stem = re.sub(r"(?i)[._]us([._]d)?$| ?\(\d+\)$", "", table.path.stem)
    if re.fullmatch(r"[A-Z]+|\^\w+|\d+\.[A-Z]+", stem) and len(stem) <= 9 and stem != "PRICES":
        return stem
    for date in dates_in(stem):
        stem = stem.replace(date, " ")
    stem = re.sub(r"(?i)(?<![a-z])([a-z]{2,5})[-_ ]([abc])(?![a-z\d])", r"\1.\2", stem)
    parts = re.split(r"[_\s,()]+|-(?!USD\b)", stem)
    words = [word for word in parts if word and not _NOISE.fullmatch(word)]
    capitals = [word for word in words if word.isupper()]
    if len(chosen := capitals or words) == 1 and is_ticker(ticker := normal_ticker(chosen[0])):
        return ticker
    raise table.error(
        table.header.line,
        f"neither the header nor the name {shown(table.path.name)} says whose figures these are. "
        "Set `ticker`, add a ticker column, or name the file like AAPL.csv.",
    )
