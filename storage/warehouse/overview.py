"""The state of a published store, for `status`, `check`, the report and the run's artifact."""

import datetime as dt
from typing import Any

from storage.warehouse.published import Connection, records, statement
from storage.warehouse.schema import has_table


def latest(con: Connection) -> list[dict[str, Any]]:
    """`latest_risk` with each series' zone, the recommended model first."""
    return records(con, statement("latest"))


def headlines(con: Connection) -> list[dict[str, Any]]:
    return [row for row in latest(con) if row["headline"]]


def reconciled(con: Connection) -> list[dict[str, Any]]:
    """The rows of `reconciliation` behind the latest results."""
    return records(con, statement("reconciled")) if has_table(con, "reconciliation") else []


def lateness(con: Connection, now: dt.datetime) -> list[str]:
    """In words, the portfolios whose results are older than the schedule says they should be."""
    utc = now.astimezone(dt.UTC).replace(tzinfo=None)
    found = []
    for last, due, names in con.execute(statement("lateness"), [utc]).fetchall():
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        state = f"end on {last}" if last else "are missing"
        found.append(
            f"Out of date: results for {', '.join(names[:5])}{more} {state}; {due} is due."
        )
    return found
