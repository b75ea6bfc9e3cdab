"""The exchange's trading days, and which of them have closed."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

import numpy as np

from risk.arrays import Dates
from storage.errors import InputError

# Before 1970 the library omits regular holidays, which would look like missing prices.
_FIRST_DAY = dt.date(1970, 1, 1)
_DAY_ZERO = np.datetime64("2000-01-01")
_USUAL_YEAR = np.datetime64("2023")  # a fixed one, so that no result depends on when it is run


@dataclass(frozen=True)
class Calendar:
    """Every trading day from 1970 to about two years ahead, with its close in UTC."""

    name: str
    timezone: str
    days: Dates
    closes: Dates
    until: dt.date  # nothing is known of later days

    @property
    def zero(self) -> int:
        """The index of trading day number 0, the first of the year 2000."""
        return int(np.searchsorted(self.days, _DAY_ZERO))

    def last_closed(self, moment: dt.datetime) -> dt.date:
        """The last trading day that had closed at `moment`, which carries a time zone."""
        utc = np.datetime64(moment.astimezone(dt.UTC).replace(tzinfo=None), "s")
        return self.days[np.searchsorted(self.closes, utc, side="right") - 1].item()

    def on_or_before(self, day: dt.date) -> int:
        """The index of the last trading day up to `day`; -1 if there is none."""
        return int(np.searchsorted(self.days, np.datetime64(day), side="right")) - 1

    def on_or_after(self, day: dt.date) -> int:
        return int(np.searchsorted(self.days, np.datetime64(day)))

    def sessions(self, others: Dates) -> Dates:
        """Its trading days, with `others` for the years whose holidays are not known."""
        before, after = others < self.days[0], others > np.datetime64(self.until)
        return np.concatenate([others[before], self.days, others[after]])

    def lead(self, other: "Calendar") -> float:
        """The hours by which it usually closes before another."""
        days, here, there = np.intersect1d(self.days, other.days, True, return_indices=True)
        hours = (other.closes[there] - self.closes[here]) / np.timedelta64(1, "h")
        usual = hours[days.astype("datetime64[Y]") == _USUAL_YEAR]
        return float(np.median(usual)) if len(usual) else 0.0


@cache
def same_calendar(name: str, other: str) -> bool:
    import exchange_calendars as xcals

    return bool(xcals.resolve_alias(name) == xcals.resolve_alias(other))


@cache
def load_calendar(name: str) -> Calendar:
    import exchange_calendars as xcals

    if name not in xcals.get_calendar_names():
        raise InputError(f"{name!r} is not an exchange. Use a code such as XNYS, XLON or XETR.")
    start, end = _FIRST_DAY, dt.date(dt.date.today().year + 2, 12, 31)
    try:
        exchange = xcals.get_calendar(name, start=start, end=end)
    except ValueError:  # this exchange's holidays are known for fewer years
        kind = type(xcals.get_calendar(name))
        start = max(start, kind.bound_min().date()) if kind.bound_min() else start
        end = min(end, kind.bound_max().date()) if kind.bound_max() else end
        exchange = xcals.get_calendar(name, start=start, end=end)
    return Calendar(
        name=name,
        timezone=str(exchange.tz),
        days=exchange.sessions.to_numpy().astype("datetime64[D]"),
        closes=exchange.closes.dt.tz_localize(None).to_numpy().astype("datetime64[s]"),
        until=end,
    )
