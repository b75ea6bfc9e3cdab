"""Everything below the first screen: exact tables, and curves for the charts."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from flows.report.packing import pack_curves, pack_table
from flows.report.queries import queries, query
from flows.report.scope import FINE_POINTS, Scope, Size, choose
from flows.report.today import Today
from flows.report.volatility import volatility_paths
from storage.warehouse.published import Connection, Parameters

# Of the binomial z score, and of the likelihood ratios (χ² with one degree of freedom).
CRITICAL = {"z": (1.959964, 2.575829), "ratio": (3.841459, 6.634897)}


@dataclass(frozen=True)
class Detail:
    scope: Scope
    coarse: bool  # the curves of VaR and ES have three digits, not four
    packed: dict[str, Any]


def read_detail(con: Connection, today: Today) -> Detail:
    scope = _set_scope(con, [standing.figures["portfolio"] for standing in today.standings])
    tables = {name: _frame(con, sql) for name, sql in queries("tables").items()}
    curves = {name: _frame(con, sql) for name, sql in queries("curves").items()}
    curves["garch"] = volatility_paths(tables["fits"], _frame(con, query("fitted_returns")))
    tables["tuff"] = _tuff_counts(curves["forecasts"])
    forecasts = curves["forecasts"].drop("tuff")
    coarse = len(forecasts) > FINE_POINTS
    curves["forecasts"] = (
        forecasts.with_columns(pl.col("var", "es").round_sig_figs(3)) if coarse else forecasts
    )
    tables["limits"] = _frame(con, query("today/limits"))
    first = min(
        (frame["day"].to_numpy().min() for frame in curves.values() if len(frame)), default=0
    )
    tables["days"] = _frame(con, query("days"), [int(first)])
    packed = {
        "tables": {name: pack_table(frame) for name, frame in tables.items()},
        "curves": {name: pack_curves(frame) for name, frame in curves.items()},
        "critical": CRITICAL,
    }
    return Detail(scope, coarse, packed)


def _set_scope(con: Connection, portfolios: list[str]) -> Scope:
    sizes = {row[0]: Size(*row) for row in con.execute(query("sizes")).fetchall()}
    scope = choose([sizes[portfolio] for portfolio in portfolios])
    rows = pl.DataFrame({"portfolio": portfolios}).with_columns(
        place=pl.int_range(pl.len()),
        whole=pl.col("portfolio").is_in(scope.whole),
        history=pl.col("portfolio").is_in(scope.whole + scope.headline),
    )
    con.register("scope", rows.to_arrow())
    con.execute(query("choose"))
    return scope


def _tuff_counts(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Counted here, from the statistics before they are rounded."""
    tuff, (at_5, at_1) = pl.col("tuff"), CRITICAL["ratio"]
    counts = forecasts.group_by("id").agg(
        windows=pl.col("observations").count(),
        tested=tuff.count(),
        at_5=(tuff > at_5).sum(),
        at_1=(tuff > at_1).sum(),
    )
    return counts.sort("id")


def _frame(con: Connection, sql: str, parameters: Parameters = None) -> pl.DataFrame:
    return pl.DataFrame(con.sql(sql, params=parameters).to_arrow_table())
