"""`reconciliation`, and the findings about each portfolio's current statement."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from risk.books.building import Builder, Reviewed
from risk.books.portfolio import Portfolio, Statement
from risk.books.reconciliation import rows_value
from risk.instruments import KINDS
from risk.market.market import Market
from storage.ingest.issues import ABOUT_POSITIONS
from storage.warehouse.ledger import BOOK, Ledger
from storage.warehouse.published import Connection
from storage.warehouse.tables import rewrite, select

_OLD = 45  # days: a month-end statement is not old until the next is overdue
_Finding = tuple[dt.date, str | None, str, str]  # date, ticker, kind and detail


def write_statements(
    con: Connection,
    portfolios: Mapping[str, Portfolio],
    market: Market,
    ledger: Ledger,
    days_per_year: int,
    run_id: int,
) -> None:
    """A past statement is reconciled again only when its date's results are to be redone."""
    stored = select(con, "FROM reconciliation")
    known = {(row["portfolio"], row["date"]): row for row in stored.to_dicts()}
    rows, findings = [], []
    for name, portfolio in portfolios.items():
        book = ledger.entry(name, BOOK)
        if not portfolio.contents or not (book.done | book.todo).any():
            continue
        today = ledger.days[book.done | book.todo][-1].item()
        redo = min([today, *ledger.days[book.todo][:1].tolist()])
        statements = _by_date(portfolio, today)
        current, outdated = (
            max([min(statements), *(date for date in statements if date <= day)])
            for day in (today, redo)
        )
        builder = Builder(portfolio, market.select(sorted(portfolio.tickers)), days_per_year)
        for date, statement in statements.items():
            row = known.get((name, date))
            if row is None or date >= outdated or "days old" in (row["detail"] or ""):
                reviewed = builder.review(statement)
                age = 0 if statement.as_of_assumed or date != current else (today - date).days
                old = [f"the positions of {date} are over {_OLD} days old"] if age > _OLD else []
                row = {"portfolio": name, "date": date, **_figures(builder, reviewed, date)}
                row["detail"] = "; ".join([*reviewed.discrepancies, *old]) or None
                findings += _findings(name, date, reviewed, old) if date == current else []
            rows.append(row)
    fresh = pl.DataFrame(rows, schema=stored.schema).fill_nan(None)
    rewrite(con, "reconciliation", stored, fresh)
    _write_findings(con, findings, run_id)


def _by_date(portfolio: Portfolio, today: dt.date) -> dict[dt.date, Statement]:
    """A dated treatment cuts a statement in parts. That which holds on its own date stands."""
    found: dict[dt.date, Statement] = {}
    for statement in portfolio.statements:
        date = statement.as_of or today
        if date not in found or (statement.start or date) <= date:
            found[date] = statement
    return found


def _figures(builder: Builder, reviewed: Reviewed, date: dt.date) -> dict[str, Any]:
    statement, market = reviewed.identified.statement, builder.market
    base = min(max(market.row(date), 0), len(market) - 1)
    [(book, remarks, held)] = builder.build(reviewed, np.array([base]))
    value = book.value[0] if market.row(date) >= 0 else np.nan
    left = [h for h in held.holdings if h.kind not in KINDS]
    added = rows_value(statement.rows)
    stated = added if statement.total is None else statement.total
    return {
        "stated_value": stated,
        "value": value,
        "difference": value - stated,
        "coverage": remarks.coverage[0],
        "rows_value": added,
        "unmodelled_value": rows_value(
            left + [s.holding for s in held.substitutions if s.excluded]
        ),
    }


def _findings(name: str, date: dt.date, reviewed: Reviewed, old: list[str]) -> list[_Finding]:
    found: list[_Finding] = [
        (date, ticker, "positions_price", f"in {name}, {text}")
        for ticker, text in reviewed.identified.findings.items()
    ]
    if reviewed.discrepancies:
        found.append((date, None, "positions_value", f"in {name}, {reviewed.discrepancies[0]}"))
    return found + [(date, None, "positions_old", f"in {name}, {text}") for text in old]


def _write_findings(con: Connection, findings: list[_Finding], run_id: int) -> None:
    stored = select(con, f"FROM data_issues WHERE {ABOUT_POSITIONS}")
    first_seen = {row[:4]: row[-1] for row in stored.rows()}
    rows = [(*f, f[0], False, False, first_seen.get(f, run_id)) for f in dict.fromkeys(findings)]
    rewrite(con, "data_issues", stored, pl.DataFrame(rows, schema=stored.schema, orient="row"))
