"""Everything below the first screen: exact tables, and curves for the charts."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from flows.report.packing import pack_curves, pack_table
from flows.report.scope import FINE_POINTS, Scope, Size, choose
from flows.report.today import MEASURES, SQL, Today
from flows.report.volatility import volatility_paths
from storage.threads import meanwhile
from storage.warehouse.published import Connection, statement
from storage.warehouse.schema import has_table
from storage.warehouse.tables import select

# Of the binomial z score, and of the likelihood ratios (χ² with one degree of freedom).
CRITICAL = {"z": (1.959964, 2.575829), "ratio": (3.841459, 6.634897)}


@dataclass(frozen=True)
class Detail:
    scope: Scope
    coarse: bool  # the curves of VaR and ES have three digits, not four
    packed: dict[str, Any]


def read_detail(con: Connection, today: Today) -> Detail:
    scope = _set_scope(con, [standing.figures["portfolio"] for standing in today.standings])
    prices = "internal.converted_prices" if has_table(con, "fx_rates") else "prices"
    con.execute(f"CREATE TEMP VIEW converted_prices AS FROM {prices}")
    used = "internal.limits_used" if has_table(con, "limits_used") else "limit_use"
    con.execute(f"CREATE TEMP VIEW limits_used AS FROM {used}")
    # As a constant, the date is tested before a view adds up every day's rows.
    con.execute("SET VARIABLE since = (SELECT min(date) FROM books)")
    newer = has_table(con, "stress_history")  # an older store has none of what `fund` reads
    folders = [SQL, SQL / "fund"] if newer else [SQL]
    curves = _select_all(con, [folder / "curves" for folder in folders])
    tuff, forecasts = _tuff_counts(curves["forecasts"]), curves["forecasts"].drop("tuff")
    if coarse := len(forecasts) > FINE_POINTS:
        forecasts = forecasts.with_columns(pl.col("var", "es").round_sig_figs(3))
    curves["forecasts"] = forecasts
    packing = meanwhile(partial(_pack_all, dict(curves)))
    tables = _select_all(con, [folder / "tables" for folder in folders]) | _option_tables(con)
    if has_table(con, "volatility_drivers"):
        tables["drivers"] = select(con, statement("drivers", SQL))
    returns = select(con, statement("fitted_returns", SQL))
    curves["garch"] = volatility_paths(tables["fits"], returns)
    tables["tuff"] = tuff
    tables["limits"] = select(con, statement("today/limits", SQL))
    tables["measures"] = pl.DataFrame({"measure": list(MEASURES), "label": MEASURES.values()})
    first = min(
        (frame["day"].to_numpy().min() for frame in curves.values() if len(frame)), default=0
    )
    tables["days"] = select(con, statement("days", SQL), [int(first)])
    packed = {
        "tables": {name: pack_table(frame) for name, frame in tables.items()},
        "curves": {"garch": pack_curves(curves["garch"])} | packing.result(),
        "critical": CRITICAL,
    }
    return Detail(scope, coarse, packed)


def _set_scope(con: Connection, portfolios: list[str]) -> Scope:
    sizes = {row[0]: Size(*row) for row in con.execute(statement("sizes", SQL)).fetchall()}
    scope = choose([sizes[portfolio] for portfolio in portfolios])
    rows = pl.DataFrame({"portfolio": portfolios}).with_columns(
        place=pl.int_range(pl.len()),
        whole=pl.col("portfolio").is_in(scope.whole),
        history=pl.col("portfolio").is_in(scope.whole + scope.headline),
    )
    con.register("scope", rows.to_arrow())
    con.execute(statement("choose", SQL))
    return scope


def _option_tables(con: Connection) -> dict[str, pl.DataFrame]:
    if not has_table(con, "stress_grid"):
        return {}
    return {
        "greeks": select(con, statement("options/greeks", SQL)),
        "grid": select(con, statement("options/grid", SQL)),
    }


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


def _select_all(con: Connection, folders: list[Path]) -> dict[str, pl.DataFrame]:
    """Each query of the folders, by its name."""
    paths = (path for folder in folders for path in sorted(folder.glob("*.sql")))
    return {path.stem: select(con, statement(path.stem, path.parent)) for path in paths}


def _pack_all(curves: dict[str, pl.DataFrame]) -> dict[str, Any]:
    return {name: pack_curves(frame) for name, frame in curves.items()}
