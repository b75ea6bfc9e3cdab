"""What `status`, `check` and the end of a run print."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flows.cli.terminal import print_records, printable
from risk.backtests import ZONES
from storage.warehouse.limit_use import RULES, last_limits
from storage.warehouse.overview import lateness, latest, reconciled
from storage.warehouse.published import Connection, open_published, records, statement
from storage.warehouse.runs import unfinished_run
from storage.warehouse.schema import has_table

_FIGURES = (
    "portfolio",
    "model",
    "date",
    "horizon",
    "confidence",
    "value",
    "var",
    "es",
    "zone",
    "status",
)


def alarms(con: Connection, store: Path) -> list[str]:
    return [*filter(None, [unfinished_run(store)]), *lateness(con, dt.datetime.now(dt.UTC))]


def print_risk(rows: Sequence[dict[str, Any]]) -> None:
    print_records(rows, _FIGURES, money=("value", "var", "es"))
    details: dict[str, list[str]] = {}
    for row in rows:
        said = details.setdefault(row["portfolio"], [])
        # One model's notes are often another's, with more at the end.
        if row["detail"] and not any(f"{s}; ".startswith(f"{row['detail']}; ") for s in said):
            said.append(row["detail"])
    for portfolio, said in details.items():
        for detail in said:
            print(printable(f"  {portfolio}: {detail}"))


def print_status(store: Path) -> None:
    with open_published(store) as con:
        for alarm in alarms(con, store):
            print(printable(f"! {alarm}"))
        rows = latest(con)
        measure = next(
            ((row["horizon"], row["confidence"]) for row in rows if row["headline"]), None
        )
        print("Latest risk (other horizons and confidences are in latest_risk)")
        print_risk([row for row in rows if (row["horizon"], row["confidence"]) == measure])
        _print_reconciliation(reconciled(con))
        _print_section(
            "Limits breached on the last date", records(con, statement("status/breaches"))
        )
        _print_unsettled(con)
        for title, name in (
            ("Failed or missing rows", "failures"),
            ("Market data", "freshness"),
            ("Data findings not accepted (see data_issues)", "findings"),
            ("Last runs (UTC)", "runs"),
        ):
            found = records(con, statement(f"status/{name}"))
            if name == "freshness" and has_table(con, "needed_series"):
                found += records(con, statement("status/series"))
            _print_section(title, found)


def _print_section(title: str, rows: Sequence[dict[str, Any]], columns: Sequence[str] = ()) -> None:
    print(f"\n{title}" if rows else f"\n{title}: none")
    if rows:
        print_records(rows, columns or list(rows[0]))


def _print_unsettled(con: Connection) -> None:
    limits = last_limits(con)
    for title, rows in (
        ("Limits nearly used up", [limit for limit in limits if limit["warned"]]),
        ("Limits that cannot be checked", [limit for limit in limits if limit["breached"] is None]),
    ):
        if rows:
            _print_section(title, rows, ("portfolio", "date", "measure", "detail"))
    ruled = any(limit["measure"] in RULES for limit in limits)
    if ruled and (rules := records(con, statement("status/rules"))):
        _print_section("Rules (see rule_tests)", rules)


def _print_reconciliation(rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        print("\nPositions files against our values (see reconciliation and positions)")
        money = ("stated_value", "unmodelled_value", "value", "difference")
        print_records(rows, ("portfolio", "date", *money, "coverage"), money)
    for row in rows:
        if row["detail"]:
            print(printable(f"! {row['portfolio']}: {row['detail']}"))


def print_limits(checked: Sequence[dict[str, Any]]) -> None:
    verdicts = {True: "BREACHED", False: "within", None: "no figure"}
    rows = []
    for limit in checked:
        row = limit | {"result": verdicts[limit["breached"]]}
        if limit["breached"] is None and limit["used"] is not None:
            row["result"] = "undetermined"
        elif limit["warned"]:
            row["result"] = "warning"
        for column in ("amount", "allowed", "used"):
            if row[column] is None:
                continue
            if limit["measure"] == "zone":
                row[column] = ZONES[int(row[column])]
            elif column == "used" or limit["measure"] == "coverage":
                row[column] = f"{row[column]:.1%}"
        row["measure"] += f" ({limit['scenario']})" if limit["scenario"] else ""
        rows.append(row)
    columns = (*_FIGURES[:5], "measure", "amount", "allowed", "used", "result")
    print_records(rows, columns, money=("amount", "allowed", "used"))
    for row in rows:
        if row["result"] != "within" or row["measure"] == "stress":  # which scenario was the worst
            print(printable(f"  {row['portfolio']}, {row['measure']}: {row['detail']}"))
