"""Checks of one group of series. Like those of prices, they change no number."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from risk.arrays import Dates, Floats
from storage.ingest.history import among
from storage.ingest.quality import Finding, stretches
from storage.ingest.series_tables import SeriesTable

_HOLIDAYS = 2  # trading days in a row on which only another market may be shut
_FROZEN_DAYS = 5
_UNDONE = np.array([0.25, 0.1, 0.1])  # what the move of each of the next days may leave of a spike
# The least spike and jump, and a spike's least multiple of the usual move. An exchange rate's
# moves are in logarithms, and the others' in percentage points.
_LIMITS = {"fx": (0.04, np.log(1.25), 6), "yield": (0.9, 1.5, 12), "spread": (0.9, 3.0, 12)}


def check_series(table: SeriesTable, rows: pl.DataFrame, expected: Dates) -> list[Finding]:
    """`expected` are the trading days that should have a quote by now."""
    days = rows["date"].unique().sort().to_numpy()
    found = []
    for a, b in _gaps(days, expected):
        kind = "stale" if b == len(expected) - 1 else "gap"
        detail = f"no {table.noun} for {b - a + 1} trading days"
        found.append(Finding(expected[a], expected[b], kind, detail))
    members = rows.sort("name", "date").partition_by("name", as_dict=True)
    for (name,), part in members.items():
        dates, values = part["date"].to_numpy(), part["value"].to_numpy()
        tenor = "".join(name.split(":")[2:])
        what = f"the {tenor} {table.noun}" if tenor else f"the {table.noun}"
        for a, b in _gaps(dates, days):
            detail = f"{what} is missing for {b - a + 1} days"
            found.append(Finding(days[a], days[b], "missing_tenor", detail))
        found += _large_moves(table.prefix, what, dates, values)
    if table.prefix != "spread":  # in two decimals, a calm spread stands still for weeks
        found += _frozen(table, rows)
    return joined(found)


def joined(found: list[Finding]) -> list[Finding]:
    """A group has one finding of a kind on a day."""
    kept: dict[tuple[np.datetime64, str], Finding] = {}
    for finding in found:
        if other := kept.get(key := (finding.first, finding.kind)):
            detail = f"{other.detail}; {finding.detail}"
            finding = replace(other, last=max(other.last, finding.last), detail=detail)
        kept[key] = finding
    return list(kept.values())


def _gaps(dates: Dates, expected: Dates) -> list[tuple[int, int]]:
    lacking = ~among(expected, dates) & (expected > dates[0])
    return [(a, b) for a, b in stretches(lacking) if b - a >= _HOLIDAYS]


def _frozen(table: SeriesTable, rows: pl.DataFrame) -> Iterator[Finding]:
    """A pegged currency, or a bill near zero, stands still often, and is not reported."""
    moved = pl.col("value").diff().over("name") != 0
    daily = rows.sort("date").with_columns(moved=moved).group_by("date").agg(pl.col("moved").any())
    dates, flags = daily.sort("date").get_columns()
    still = ~flags.to_numpy()
    for a, b in stretches(still):
        if b - a + 1 >= _FROZEN_DAYS and a > 20 and still[max(a - 250, 1) : a].mean() < 0.05:
            first, last = dates.to_numpy()[[a, b]]
            detail = f"the {table.noun} did not move for {b - a + 1} trading days"
            yield Finding(first, last, "frozen", detail, suspect=True)


def _large_moves(prefix: str, what: str, dates: Dates, values: Floats) -> Iterator[Finding]:
    spike, jump, unusual = _LIMITS[prefix]
    moves = np.diff(np.log(values) if prefix == "fx" else values)
    low, high = np.sort(np.abs([values[:-1], values[1:]]), axis=0)
    rescaled = (high > 50 * low) & (high > 0.5)
    undone = -1
    for row in np.flatnonzero((np.abs(moves) > spike) | rescaled).tolist():
        if row <= undone:
            continue
        move, day = moves[row], dates[row + 1]
        said = f"{what} went from {values[row]:.6g} to {values[row + 1]:.6g}"
        usual = np.minimum(np.abs(moves[max(row - 60, 0) : row]), spike / 2).mean() if row else 0.0
        after = moves[row + 1 : row + 4]
        back = np.flatnonzero(np.abs(after + move) < _UNDONE[: len(after)] * abs(move))
        if len(back) and (abs(move) > unusual * usual or rescaled[row]):
            undone = row + 1 + int(back[0])
            yield Finding(day, dates[undone], "spike", f"{said} and came back", suspect=True)
        elif rescaled[row]:
            yield Finding(day, day, "unit_error", f"{said}, as if in another unit", suspect=True)
        elif prefix == "fx" and abs(move) > spike and abs(np.log(low[row] * high[row])) < 0.02:
            detail = f"{said}, as if quoted the other way round"
            yield Finding(day, day, "inverted", detail, suspect=True)
        elif abs(move) > jump:
            yield Finding(day, day, "jump", said, suspect=True)
