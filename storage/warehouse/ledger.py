"""Which results exist and which are still to do. It is saved with them, so any run can resume."""

import datetime as dt
import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from risk.arrays import Bools, Dates, Ints
from storage.warehouse.published import Connection
from storage.warehouse.tables import insert

BOOK, EXPLAIN, BACKTEST, MODEL = "book", "explain", "backtest", "model:"
_LONGEST_REASON = 400


@dataclass
class Entry:
    """One part of one portfolio's results. The masks have a place for each row of the market."""

    fingerprint: str
    done: Bools
    todo: Bools
    reason: str = ""

    def outdate(self, where: Bools | slice, reason: str) -> None:
        if self.done[where].any():
            self.todo[where] |= self.done[where]
            if reason not in self.reason and len(self.reason) < _LONGEST_REASON:
                self.reason = f"{self.reason}; {reason}" if self.reason else reason

    def finish(self, rows: Ints | slice) -> None:
        self.done[rows], self.todo[rows] = True, False
        if not self.todo.any():
            self.reason = ""


class Ledger:
    def __init__(self, con: Connection, days: Dates) -> None:
        self.days = days
        self.portfolios: dict[str, dict[str, Entry]] = {}
        stored = con.execute("FROM internal.ledger").fetchall()
        for portfolio, part, fingerprint, done, todo, reason in stored:
            entry = Entry(fingerprint, self._mask(done), self._mask(todo), reason)
            self.portfolios.setdefault(portfolio, {})[part] = entry

    def entry(self, portfolio: str, part: str) -> Entry:
        parts = self.portfolios.setdefault(portfolio, {})
        if part not in parts:
            parts[part] = Entry("", self._mask("[]"), self._mask("[]"))
        return parts[part]

    def save(self, con: Connection, portfolios: Iterable[str]) -> None:
        names = sorted(set(portfolios))
        rows = [
            {"portfolio": name, "part": part, "fingerprint": e.fingerprint, "reason": e.reason}
            | {"done": self._text(e.done), "todo": self._text(e.todo)}
            for name in names
            for part, e in self.portfolios[name].items()
        ]
        con.execute("DELETE FROM internal.ledger WHERE portfolio IN (SELECT unnest(?))", [names])
        insert(con, "internal.ledger", pa.Table.from_pylist(rows))

    def _mask(self, text: str) -> Bools:
        mask = np.zeros(len(self.days), bool)
        for first, last in np.array(json.loads(text), "M8[D]"):
            mask[self.days.searchsorted(first) : self.days.searchsorted(last, "right")] = True
        return mask

    def _text(self, mask: Bools) -> str:
        return json.dumps(self.days[spans(np.flatnonzero(mask))].astype(str).tolist())


def spans(rows: Ints) -> Ints:
    """(n, 2) the first and last of each run of consecutive rows."""
    if not len(rows):
        return np.zeros((0, 2), np.int64)
    if rows[-1] - rows[0] + 1 == len(rows):
        return rows[None, [0, -1]]
    breaks = np.flatnonzero(np.diff(rows) > 1)
    return np.column_stack([rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)]])


def recorded_days(con: Connection) -> list[dt.date]:
    """The first and the last date that the ledger speaks of; none if it is empty."""
    query = """
        SELECT min(day), max(day) FROM (
            SELECT unnest(regexp_extract_all(done || todo, '[0-9-]{10}'))::DATE AS day
            FROM internal.ledger)"""
    return [day for day in con.execute(query).fetchall()[0] if day]
