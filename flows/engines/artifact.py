"""A run's summary as Markdown, for Prefect's UI."""

import re
from pathlib import Path
from typing import Any

from flows.pipeline.summary import RunSummary
from storage.warehouse.overview import headlines
from storage.warehouse.published import open_published

_COLUMNS = ("portfolio", "date", "model", "horizon", "confidence", "var", "es", "zone", "status")
_MOST_ROWS, _MOST_NOTES = 200, 50


def summary_markdown(store: Path, summary: RunSummary) -> str:
    with open_published(store) as con:
        rows = headlines(con)
    notes = [f"- {_plain(note)}" for note in (*summary.problems, *summary.warnings)[:_MOST_NOTES]]
    table = [list(_COLUMNS), ["---"] * len(_COLUMNS)]
    table += [[_cell(column, row[column]) for column in _COLUMNS] for row in rows[:_MOST_ROWS]]
    lines = [str(summary), "", *notes, "", *(f"| {' | '.join(cells)} |" for cells in table)]
    if len(rows) > _MOST_ROWS:
        lines += ["", f"And {len(rows) - _MOST_ROWS:,} more: see `latest_risk`."]
    return "\n".join(lines)


def _cell(column: str, value: Any) -> str:
    if value is None:
        return ""
    return f"{value:,.2f}" if column in ("var", "es") else _plain(value)


def _plain(text: Any) -> str:
    """Users' names stay text in Markdown."""
    return re.sub(r"[\\`*_\[\]<>|!#&~\r\n]", lambda found: f"&#{ord(found[0])};", str(text))
