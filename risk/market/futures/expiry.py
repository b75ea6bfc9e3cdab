"""When a contract stops trading."""

import datetime as dt
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Expiry:
    """The last trading day: `days_before` business days before `day`, or before the business day
    that precedes it. The month is `months_before` that of delivery."""

    day: Literal["third friday", "third wednesday", "second friday", "last"] | int = "last"
    days_before: int = 0
    months_before: int = 0
    american: bool = True  # whether the holidays of the United States count

    def of(self, year: int, month: int) -> dt.date:
        return _last_trading_day(self, year, month)


_WEEKDAYS = {"third friday": (2, "Fri"), "third wednesday": (2, "Wed"), "second friday": (1, "Fri")}


@cache
def _last_trading_day(rule: Expiry, year: int, month: int) -> dt.date:
    start = np.datetime64(f"{year}-{month:02}") - rule.months_before
    first, last = start.astype("M8[D]"), (start + 1).astype("M8[D]") - 1
    if isinstance(rule.day, int):
        day = min(first + rule.day - 1, last)
    else:
        day = last if rule.day == "last" else _nth(first, *_WEEKDAYS[rule.day])
    holidays = _holidays(first.item().year) if rule.american else []
    return np.busday_offset(day, -rule.days_before, "backward", holidays=holidays).item()


def _nth(start: np.datetime64, skipped: int, weekday: str) -> np.datetime64:
    return np.busday_offset(start, skipped, "forward", weekmask=weekday)


@cache
def _holidays(year: int) -> list[np.datetime64]:
    """Those on which Chicago settles no price."""

    def day(text: str) -> np.datetime64:
        return np.datetime64(f"{year}-{text}")

    fixed = [day(text) for text in ("07-04", "12-25", *["06-19"] * (year >= 2022))]
    observed = [d + {5: -1, 6: 1}.get(d.astype(dt.date).weekday(), 0) for d in fixed]
    mondays = [_nth(day(text), 0, "Mon") for text in ("01-15", "02-15", "05-25", "09-01")]
    # Easter is the Sunday after the Church's full moon, by the rule for 1900 to 2099.
    moon = (19 * (year % 19) + 24) % 30
    easter = _nth(day("03-22") + moon - (moon >= 28), 0, "Sun")
    return [day("01-01"), *observed, *mondays, easter - 2, _nth(day("11-22"), 0, "Thu")]
