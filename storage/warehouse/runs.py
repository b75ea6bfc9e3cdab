"""The record of runs. One that has not published also leaves a note, which `status` reads."""

import datetime as dt
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from storage.warehouse.published import Connection

_NOTE = "unfinished.json"


def begin_run(
    con: Connection, flow: str, start: dt.date, end: dt.date, configuration: str, detail: str
) -> int:
    """The caller holds the lock, so a run that is still marked as running is dead."""
    from importlib.metadata import version  # `status` imports this module, and has no use for it

    con.execute("UPDATE runs SET outcome = 'died' WHERE outcome = 'running'")
    run_id = con.execute("SELECT coalesce(max(run_id), 0) + 1 FROM runs").fetchall()[0][0]
    con.execute(
        "INSERT INTO runs VALUES (?, ?, ?, NULL, ?, ?, 'running', ?, ?, ?)",
        [run_id, flow, _now(), start, end, detail or None, version("tailwatch"), configuration],
    )
    return run_id


def mark_unpublished(con: Connection, store: Path, published_run: int) -> None:
    """A run records its success before it publishes, and may then have been stopped."""
    if (note := _read_note(store)) is not None:
        error = note.get("error")
        con.execute(
            "UPDATE runs SET outcome = $outcome, detail = coalesce($error, detail) "
            "WHERE outcome IN ('ok', 'partial') AND run_id > $published "
            "AND run_id = (SELECT max(run_id) FROM runs)",
            {"outcome": "failed" if error else "died", "error": error, "published": published_run},
        )


def extend_run(con: Connection, run_id: int, start: dt.date) -> None:
    con.execute("UPDATE runs SET start_date = ? WHERE run_id = ?", [start, run_id])


def end_run(con: Connection, run_id: int, outcome: str, detail: str) -> None:
    con.execute(
        "UPDATE runs SET finished_at = ?, outcome = ?, "
        "detail = nullif(concat_ws('; ', detail, ?), '') WHERE run_id = ?",
        [_now(), outcome, detail or None, run_id],
    )


def leave_note(store: Path, flow: str, error: str | None) -> None:
    with suppress(OSError):  # a full disk must not hide the error that it caused
        note = {"flow": flow, "at": f"{_now():%Y-%m-%d %H:%M} UTC", "error": error}
        (store / _NOTE).write_text(json.dumps(note), encoding="utf-8")


def remove_note(store: Path) -> None:
    (store / _NOTE).unlink(missing_ok=True)


def unfinished_run(store: Path) -> str | None:
    """In words, the last run if it has not published."""
    if not (note := _read_note(store)):
        return None if note is None else "The last run did not finish."
    if note["error"]:
        return f"The {note['flow']} run failed at {note['at']}: {note['error']}"
    return f"The {note['flow']} run of {note['at']} has not finished: it is running, or it died."


def _read_note(store: Path) -> dict[str, Any] | None:
    """Empty if the note was cut short."""
    try:
        return json.loads((store / _NOTE).read_text(encoding="utf-8"))
    except FileNotFoundError:
        return None
    except (OSError, ValueError):
        return {}


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)
