"""Closes that were downloaded so soon after the bell that they may still change."""

import datetime as dt

import numpy as np
from duckdb import DuckDBPyConnection

from storage.calendar import Calendar
from storage.ingest.intake import Intake
from storage.ingest.quality import Finding

PROVISIONAL = "provisional"
_SETTLING = np.timedelta64(60, "m")  # for the closing auction, late trades and a delayed feed


def provisional_days(con: DuckDBPyConnection) -> dict[str | None, np.datetime64]:
    """By ticker or curve; None is the rate. It is the reminder to ask again, accepted or not."""
    query = "SELECT ticker, date FROM data_issues WHERE kind = ?"
    return {t: np.datetime64(day) for t, day in con.execute(query, [PROVISIONAL]).fetchall()}


def is_settling(day: np.datetime64, calendar: Calendar, now: dt.datetime) -> bool:
    close = calendar.closes[calendar.on_or_before(day.astype(dt.date))]
    return bool(np.datetime64(now.astimezone(dt.UTC).replace(tzinfo=None)) < close + _SETTLING)


def last_if_provisional(intake: Intake, subject: str | None, fetched: bool) -> list[Finding]:
    """For the rate or a curve, from Yahoo. It stays so until the last day is `fetched` again."""
    if not len(intake.closed):
        return []
    day = intake.closed[-1]
    early = is_settling(day, intake.calendar, intake.now) if fetched else is_due(intake, subject)
    return [provisional(day, suspect=subject is not None)] if early else []


def is_due(intake: Intake, subject: str | None) -> bool:
    """Whether its last day is to be asked for again."""
    return bool(provisional_days(intake.con).get(subject) == intake.closed[-1])


def provisional(day: np.datetime64, suspect: bool) -> Finding:
    detail = "it was fetched within an hour of the close; the next run asks for it again"
    return Finding(day, day, PROVISIONAL, detail, suspect)
