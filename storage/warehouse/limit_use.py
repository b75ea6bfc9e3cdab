"""Limits against the last results, by the one definition of the view `limit_use`.

A published store is read-only, and may be older than the view or than the limits. So the view's own
query is run, under a WITH clause that stands in for the limits and for whatever the store lacks.
"""

import json
import re
from collections.abc import Sequence
from typing import Any

from storage.warehouse.published import Connection, records, statement
from storage.warehouse.schema import MIGRATIONS, has_column

KEY = ("portfolio", "model", "horizon", "confidence", "measure", "unit", "scenario")
RULES = ("sec_18f4", "ucits")  # measures. `rule_tests` reads every date, even if there is none.
# What the view reads that an older store has not, each with a column that tells.
_NEWER = {
    "limits": "warning",
    "risk": "coverage",
    "nav": "nav",
    "exposure_totals": "gross",
    "stress_history": "pnl",
}


def last_limits(
    con: Connection, limits: Sequence[dict[str, Any]] | None = None
) -> list[dict[str, Any]]:
    """A row for each of `limits`, by default the stored ones, on its portfolio's last date."""
    if limits is None and not con.execute("FROM limits LIMIT 1").fetchall():
        return []
    return records(con, *last_limits_query(con, limits))


def last_limits_query(
    con: Connection, limits: Sequence[dict[str, Any]] | None = None
) -> tuple[str, dict[str, Any]]:
    """The query behind `last_limits`, and its parameters."""
    files = {t: f"older/{t}" for t, column in _NEWER.items() if not has_column(con, t, column)}
    parameters = {"since": con.execute(statement("limits/since")).fetchall()[0][0]}
    if limits is not None:
        files["limits"], parameters["limits"] = "given", json.dumps(limits)
    parts = {table: statement(f"limits/{file}") for table, file in files.items()}
    parts["limit_use"] = _definition()
    clauses = ", ".join(f"{name} AS NOT MATERIALIZED (\n{sql})" for name, sql in parts.items())
    return f"WITH {clauses}\n{statement('limits/last')}", parameters


def _definition() -> str:
    """That of the last migration to define the view."""
    text = "".join(path.read_text(encoding="utf-8") for path in MIGRATIONS)
    return re.findall(r"VIEW limit_use AS\s(.*?);\n", text, re.DOTALL)[-1]
