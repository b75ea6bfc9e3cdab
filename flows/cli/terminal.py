"""Text for the terminal: tables on stdout, and progress on stderr."""

import csv
import datetime as dt
import decimal
import json
import math
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from storage.text import distinct_names, spreadsheet_text

_MEASURED = 10_000  # a table's widths come from this many rows
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    """Names from users' files cannot send commands to the terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else printable(value).replace("\n", "\\n")


def print_table(
    names: Sequence[str], rows: Iterable[Sequence[Any]], numeric: Iterable[str] = ()
) -> None:
    """Numbers align right, as do the columns named in `numeric`."""
    rows = iter(rows)
    head = list(islice(rows, _MEASURED))
    right = [
        name in numeric or any(type(row[i]) in (int, float, decimal.Decimal) for row in head)
        for i, name in enumerate(names)
    ]
    texts = [[_cell(value) for value in row] for row in (names, *head)]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    texts.insert(1, ["-" * min(width, 40) for width in widths])
    for row in chain(texts, ([_cell(value) for value in row] for row in rows)):
        cells = zip(row, widths, right, strict=True)
        print("  ".join(t.rjust(w) if r else t.ljust(w) for t, w, r in cells).rstrip())


def print_records(
    rows: Sequence[Mapping[str, Any]], columns: Sequence[str], money: Sequence[str] = ()
) -> None:
    def shown(name: str, value: Any) -> Any:
        return f"{value:,.2f}" if name in money and isinstance(value, float) else value

    print_table(columns, ([shown(name, row[name]) for name in columns] for row in rows), money)


def print_csv(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for row in chain([names], rows):
        writer.writerow(spreadsheet_text(v) if isinstance(v, str) else v for v in row)


def print_json(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, decimal.Decimal):
            return float(value)
        return None if isinstance(value, float) and not math.isfinite(value) else value

    keys = distinct_names(names)
    separator = "["
    for row in rows:
        print(
            separator,
            json.dumps(dict(zip(keys, map(plain, row), strict=True)), default=str),
            end="",
        )
        separator = ",\n "
    print("[]" if separator == "[" else " ]")


def fetched(cursor: Any) -> Iterator[Sequence[Any]]:
    while rows := cursor.fetchmany(10_000):
        yield from rows


class Progress:
    """A line for each step. A step's count is redrawn on a terminal, and thinned out in a log."""

    def __init__(self) -> None:
        self._started = self._shown = time.monotonic()
        self._step, self._open = "", False

    def __call__(self, message: str) -> None:
        now, step = time.monotonic(), message.rstrip("0123456789/")
        line, live = f"[{now - self._started:5.1f} s] {printable(message)}", sys.stderr.isatty()
        if step == self._step and live:
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        elif step != self._step or now - self._shown > 5:
            self.close()
            print(line, end="" if live else "\n", file=sys.stderr, flush=True)
            self._step, self._shown, self._open = step, now, live

    def close(self) -> None:
        if self._open:
            print(file=sys.stderr)
            self._open = False
