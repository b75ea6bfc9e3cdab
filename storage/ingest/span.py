"""The trading days that a run may store."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from risk.arrays import Dates
from storage.calendar import Calendar
from storage.ingest.quality import Finding
from storage.sources.spec import DataSettings


@dataclass(frozen=True)
class Span:
    allowed: Dates  # the trading days from data.start to data.end
    closed: Dates  # those of them that have closed
    today: dt.date  # at the exchange
    scope: str  # the settings that a whole download depends on

    @classmethod
    def of(cls, data: DataSettings, calendar: Calendar, now: dt.datetime) -> "Span":
        first = calendar.on_or_after(data.start or dt.date.min)
        allowed = calendar.days[first : calendar.on_or_before(data.end or dt.date.max) + 1]
        return cls(
            allowed=allowed,
            closed=allowed[allowed <= np.datetime64(calendar.last_closed(now))],
            today=now.astimezone(ZoneInfo(calendar.timezone)).date(),
            scope=f"{data.start} {data.currency} {calendar.name}",
        )

    def expected(self, last_price_date: dt.date | None) -> Dates:
        """The days that should have data: a project on files alone ends where they do."""
        return self.closed[self.closed <= np.datetime64(last_price_date or dt.date.max)]

    def finding(self, kind: str, detail: str) -> Finding:
        """A finding about this run, dated by the last day that it wanted."""
        day = self.closed[-1] if len(self.closed) else np.datetime64(self.today)
        return Finding(day, day, kind, detail)
