"""Limits, and the dates on which they are breached."""

from typing import Any

from risk.backtests import ZONES
from storage.config.project import Config
from storage.warehouse.overview import latest
from storage.warehouse.published import Connection, statement
from storage.warehouse.tables import replace_all


def limit_rows(config: Config) -> list[dict[str, Any]]:
    """The rows of `limits`. Of two in the same unit on the same figure, the tighter stands."""
    tightest: dict[tuple[Any, ...], float] = {}
    for name, portfolio in config.portfolios.items():
        model, horizon, confidence = config.headline(name)
        for limit in portfolio.limits:
            series = (
                limit.model or model,
                limit.horizon or horizon,
                limit.confidence or confidence,
            )
            for measure in ("var", "es", "zone"):
                given = getattr(limit, measure)
                if given is None:
                    continue
                if measure == "zone":
                    unit, maximum = "zone", float(ZONES.index(given))
                elif str(given).endswith("%"):
                    unit, maximum = "share", float(given[:-1]) / 100
                else:
                    unit, maximum = "money", float(given)
                key = (name, *series, measure, unit)
                tightest[key] = min(maximum, tightest.get(key, maximum))
    columns = ("portfolio", "model", "horizon", "confidence", "measure", "unit", "maximum")
    return [dict(zip(columns, (*key, most), strict=True)) for key, most in tightest.items()]


def update_breaches(con: Connection, config: Config, run_id: int) -> None:
    replace_all(con, "limits", limit_rows(config))
    con.execute("SET VARIABLE run_id = ?", [run_id])
    con.execute(statement("update_breaches"))


def check_limits(con: Connection, config: Config) -> list[dict[str, Any]]:
    """The limits as now configured, which no run need have seen, against the last results.

    `breached` is None where there is no figure.
    """
    key = ("portfolio", "model", "horizon", "confidence")
    figures = {tuple(row[column] for column in key): row for row in latest(con)}
    checked = []
    for limit in limit_rows(config):
        series = {column: limit[column] for column in key}
        row = figures.get(tuple(series.values()), {})
        amount, allowed = row.get(limit["measure"]), limit["maximum"]
        if limit["unit"] == "zone":
            amount = amount and float(ZONES.index(amount))
        elif limit["unit"] == "share":
            allowed = None if amount is None else allowed * abs(row["value"])
        checked.append(
            series
            | {"date": row.get("date"), "measure": limit["measure"], "amount": amount}
            | {"allowed": allowed, "breached": None if amount is None else amount > allowed}
        )
    return checked
