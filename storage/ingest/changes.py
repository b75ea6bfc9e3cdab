"""What a run changed in the market data, as date ranges from which results are recomputed."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from risk.arrays import Bools, Dates, Floats
from storage.ingest.history import ROUNDING, History, among, shared_start
from storage.ingest.quality import stretches

Kind = Literal["returns", "close", "split", "vol", "rate", "check"]
# A file that is exported again with few decimals differs on thousands of scattered days.
_MAX_RANGES = 50
_SUBJECTS = {
    "returns": "returns",
    "close": "closes",
    "split": "splits",
    "vol": "implied volatilities",
    "rate": "interest rates",
}


@dataclass(frozen=True)
class Change:
    """Values that are new, different or gone on the days from `first` through `last`."""

    ticker: str | None  # None for the interest rate
    kind: Kind
    first: dt.date
    last: dt.date
    reason: str


def price_changes(ticker: str, old: History, new: History, source: str) -> list[Change]:
    """The days whose return, traded close or split differs. A rescaled history has none."""
    changes = []
    for date in sorted(old.splits.keys() | new.splits.keys()):
        if (before := old.splits.get(date)) != (after := new.splits.get(date)):
            verb = "removed" if after is None else "added" if before is None else "restated"
            day = date.astype(dt.date)
            changes.append(
                Change(ticker, "split", day, day, _reason(ticker, "split", verb, source))
            )
    old, new = old.priced(), new.priced()
    same = shared_start(old, new)
    if same == len(old) == len(new):
        return changes
    if same == len(old):
        first, last = new.dates[same].item(), new.dates[-1].item()
        kinds: tuple[Kind, ...] = ("returns", "close")
        return changes + [
            Change(ticker, kind, first, last, _reason(ticker, kind, "added", source))
            for kind in kinds
        ]
    days = np.union1d(old.dates, new.dates)
    had, has = among(days, old.dates), among(days, new.dates)

    def spread(values: Floats, present: Bools) -> Floats:
        filled = np.zeros(len(days))
        filled[present] = values
        return filled

    returns = np.abs(spread(_returns(new), has) - spread(_returns(old), had)) >= ROUNDING
    returns[1:] |= (had != has)[:-1]  # the next return starts from another day
    old_close, new_close = spread(old.close, had), spread(new.close, has)
    close = np.abs(new_close - old_close) >= ROUNDING * old_close
    return [
        *changes,
        *_ranges(ticker, "returns", days, returns | (had != has), had, has, source),
        *_ranges(ticker, "close", days, close, had, has, source),
    ]


def quote_changes(
    ticker: str | None, kind: Kind, old: pl.DataFrame, new: pl.DataFrame, days: Dates, carry: int
) -> list[Change]:
    """Compare two frames of date and values. A quote also serves up to `carry` of `days` after."""
    both = pl.concat([old, new])
    differing = both.filter(both.is_unique())["date"].unique().sort().to_numpy()
    if not len(differing):
        return []
    dates = both["date"].unique().sort().to_numpy()
    had, has = (among(dates, frame["date"].sort().to_numpy()) for frame in (old, new))
    changes = []
    for change in _ranges(ticker, kind, dates, among(dates, differing), had, has, None):
        later = days[days > np.datetime64(change.last)][:carry]
        if len(following := dates[dates > np.datetime64(change.last)]):
            later = later[later < following[0]]
        last = later[-1].item() if len(later) else change.last
        changes.append(Change(ticker, kind, change.first, last, change.reason))
    return changes


def _returns(history: History) -> Floats:
    return history.adj_close / np.concatenate([history.adj_close[:1], history.adj_close[:-1]]) - 1


def _ranges(
    ticker: str | None,
    kind: Kind,
    days: Dates,
    differs: Bools,
    had: Bools,
    has: Bools,
    source: str | None,
) -> list[Change]:
    changes = []
    for verb, flags in ("added", ~had), ("removed", ~has), ("restated", had & has):
        reason = _reason(ticker, kind, verb, source)
        found = stretches(differs & flags)
        if len(found) > _MAX_RANGES:
            found = [(found[0][0], found[-1][1])]
        for a, b in found:
            changes.append(Change(ticker, kind, days[a].item(), days[b].item(), reason))
    return sorted(changes, key=lambda change: change.first)


def _reason(ticker: str | None, kind: Kind, verb: str, source: str | None) -> str:
    of, origin = f" of {ticker}" if ticker else "", f" ({source})" if source else ""
    return f"{_SUBJECTS[kind]}{of} were {verb}{origin}"
