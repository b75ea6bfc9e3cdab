"""Am I fine today? Each portfolio's standing, with the reasons in words."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

from flows.report.lacking import split_detail
from storage.warehouse.limit_use import RULES, last_limits_query
from storage.warehouse.overview import lateness, reconciled
from storage.warehouse.published import Connection, records, statement
from storage.warehouse.schema import has_column, has_table

SQL = Path(__file__).parent / "sql"  # the report's, one query a file
_MOST_FINDINGS = 200
_LARGE_MOVE = 0.2  # of the VaR of the day before
_LONG_BREACH = 60  # trading days, past which they are not counted
_LATE_PNL = 2  # trading days. A fund's own figure often comes a day after the prices.
_OLD_NAV = 35  # calendar days, so that a monthly figure is never old
MEASURES = {"var": "VaR", "es": "ES", "zone": "Zone", "gross": "Gross", "net": "Net"}
MEASURES |= {"position": "Position", "stress": "Stress", "coverage": "Coverage"}
MEASURES |= {"sec_18f4": "SEC 18f-4", "ucits": "UCITS"}
NO_FIGURE = {
    None: "no forecast has been made",
    "insufficient_history": "too little history",
    "missing_data": "data is missing",
    "not_applicable": "the model does not apply",
    "failed": "the model failed",
}

Row = dict[str, Any]


class Level(IntEnum):
    ACT = 0
    WATCH = 1
    FINE = 2


@dataclass(frozen=True)
class Standing:
    figures: Row  # the headline series on the portfolio's last date
    limits: list[Row]
    reasons: list[tuple[Level, str]]

    @property
    def level(self) -> Level:
        return min((level for level, _ in self.reasons), default=Level.FINE)


@dataclass(frozen=True)
class Today:
    store: Row
    standings: list[Standing]  # those that need attention first
    overdue: list[str]  # in words, the results that are older than the schedule
    findings: list[Row]
    files: list[Row]  # of `reconciliation`
    unmodelled: list[Row]
    warnings: list[Row]  # about the market data, each with the portfolios that it concerns

    def count(self, level: int) -> int:
        return sum(standing.level == level for standing in self.standings)

    @property
    def lacking(self) -> Counter[str]:
        """For each input that a headline goes without, the number of such portfolios."""
        return Counter(name for standing in self.standings for name in standing.figures["lacking"])


def read_today(con: Connection, now: dt.datetime, summed: Sequence[str] = ()) -> Today:
    """Also leaves last_limits and the temporary tables of prepare.sql, for the other queries.

    `summed` names the roll-ups whose actual P&L is the sum of their members'.
    """
    con.execute(statement("today/prepare", SQL))
    query, parameters = last_limits_query(con)
    con.execute(f"CREATE TEMP TABLE last_limits AS {query}", parameters)
    utc = [now.astimezone(dt.UTC).replace(tzinfo=None)]
    limits = defaultdict(list)
    for limit in records(con, statement("today/limit_spells", SQL), [_LONG_BREACH]):
        limits[limit["portfolio"]].append(limit | {"label": MEASURES[limit["measure"]]})
    files = reconciled(con)
    doubts = {file["portfolio"]: file["detail"] for file in files}
    more = _more_figures(con, summed)
    standings = []
    for row in records(con, statement("today/headlines", SQL), utc):
        row["doubt"], own = doubts.get(row["portfolio"]), limits[row["portfolio"]]
        row |= {name: rows.get(row["portfolio"]) for name, rows in more.items()}
        row["moved"] = _moved(row)
        row["note"], row["lacking"] = split_detail(row["detail"])
        standings.append(Standing(row, own, _reasons(row, own)))
    (store,) = records(con, statement("today/store", SQL), utc)
    findings = records(con, statement("today/findings", SQL), [_MOST_FINDINGS])
    unmodelled = records(con, statement("today/unmodelled", SQL)) if files else []
    standings.sort(key=lambda standing: standing.level)
    warnings = records(con, statement("today/warnings", SQL))
    return Today(store, standings, lateness(con, now), findings, files, unmodelled, warnings)


def _more_figures(con: Connection, summed: Sequence[str]) -> dict[str, dict[str, Row]]:
    """Each portfolio's exception, accounts and rule, if it has them."""

    def read(name: str, *parameters: Any) -> dict[str, Row]:
        rows = records(con, statement(f"today/{name}", SQL), parameters)
        return {row["portfolio"]: row for row in rows}

    exceptions, accounts, rules = read("exceptions"), {}, {}
    losers = read("losers") if exceptions and has_table(con, "largest_losses") else {}
    for name, exception in exceptions.items():
        exception["losers"] = losers[name]["losers"] if name in losers else []
    if has_column(con, "rule_tests", "rule"):
        [(since,)] = con.execute("SELECT min(date) FROM books").fetchall()
        accounts = read("accounts", since, _LATE_PNL, _OLD_NAV, list(summed))
        if con.execute("FROM last_limits WHERE measure IN ?", [list(RULES)]).fetchall():
            rules = read("rules", since)
    return {"exception": exceptions, "accounts": accounts, "rule": rules}


def _moved(row: Row) -> bool:
    """Less than a cent is rounding, as in a book of cash."""
    change = abs(row["change"] or 0)
    return change >= 0.01 and change >= _LARGE_MOVE * abs(row["previous_var"])


def _reasons(row: Row, limits: list[Row]) -> list[tuple[Level, str]]:
    found = []
    if row["late"]:
        found.append((Level.ACT, f"Out of date: these figures are for {row['date']}"))
    if row["var"] is None:
        why = NO_FIGURE.get(row["status"], row["status"])
        found.append((Level.ACT, f"No VaR: {why}"))
    elif row["failed_models"]:
        found.append((Level.WATCH, f"Figures are missing from {', '.join(row['failed_models'])}"))
    for limit in limits:
        name = f"{limit['label']} limit"
        if limit["scenario"]:
            name += f" ({limit['scenario']})"
        elif limit["model"] and any(limit[k] != row[k] for k in ("model", "horizon", "confidence")):
            name += f" ({limit['horizon']}-day {limit['confidence'] * 100:g}%, {limit['model']})"
        if limit["breached"]:
            found.append((Level.ACT, f"{name} breached"))
        elif limit["breached"] is None:
            found.append((Level.WATCH, f"{name} cannot be checked"))
        elif limit["warned"]:
            found.append((Level.WATCH, f"{name} nearly used up"))
    if row["zone"] in ("amber", "red"):
        level = Level.ACT if row["zone"] == "red" else Level.WATCH
        found.append((level, f"Losses exceeded VaR too often ({row['zone']} zone)"))
    elif row["zone"] is None and row["var"] is not None:
        found.append((Level.WATCH, "Too few outcomes yet to test the model"))
    if row["status"] == "stale":
        found.append((Level.WATCH, "A price was carried forward"))
    if row["status"] == "incomplete":
        found.append((Level.WATCH, "Part of the book has no model, and its risk is left out"))
    if row["doubt"]:
        found.append((Level.WATCH, "The positions file is old or does not reconcile"))
    if row["warnings"]:
        found.append((Level.WATCH, "The market data has warnings"))
    accounts, rule = row["accounts"] or {}, row["rule"] or {}
    zone = accounts.get("actual_zone")
    others = [
        (rule.get("must_report"), Level.ACT, "More than four overshootings under UCITS"),
        (zone == "red", Level.ACT, "Actual losses exceeded VaR too often (red zone)"),
        (zone == "amber", Level.WATCH, "Actual losses exceeded VaR too often (amber zone)"),
        (row["exception"], Level.WATCH, "The latest loss was above VaR"),
        (row["moved"], Level.WATCH, "VaR moved sharply"),
        (accounts.get("fault"), Level.WATCH, "The actual P&L seems wrong"),
        (accounts.get("pnl_ends"), Level.WATCH, "The actual P&L is late"),
        (accounts.get("old_nav"), Level.WATCH, "The net asset value is old"),
    ]
    found += [(level, words) for applies, level, words in others if applies]
    return sorted(found, key=lambda reason: reason[0])
