"""The report's size, and the time to write it and to open it, for large stores.

Two portfolios are backfilled over 20 years with the default five models, two horizons and two
confidences. Larger stores hold copies of their rows under other names, with figures rescaled so
that copies do not compress to nothing. All hold the sample's eight stocks.
Arguments such as 1000x10 (portfolios x years) replace the default sizes.
"""

import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import duckdb

import storage
import tailwatch
from flows.report import write_report
from storage.config.project import load_config
from storage.warehouse.published import PUBLISHED, quoted
from tests.flows.report.browser import chromium, find_browser

_SAMPLE = Path(storage.__file__).parent / "sample"
_LAST_YEAR = 2022
_RESCALED = {
    "value", "var", "es", "pnl", "net_pnl", "mean_var", "capital", "var_10d", "component_var",
    "statistic", "fz0", "quantile_loss", "raroc",
}  # fmt: skip
_TABLES = """
    SELECT schema_name, table_name, list(column_name ORDER BY column_index)
    FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid)
    WHERE database_name = current_database() GROUP BY ALL
    HAVING bool_or(column_name = 'portfolio')
"""


def _project(folder: Path) -> Path:
    weights = {
        "a": ["AAPL", "GE", "JNJ", "JPM", "MRK", "PFE", "WMT", "XOM"],
        "b": {"AAPL": 0.5, "JPM": 0.4, "JNJ": 0.3, "GE": -0.3, "XOM": -0.2},
    }
    settings = {
        "data": {
            "prices": str(_SAMPLE / "prices.csv"),
            "rates": str(_SAMPLE / "rates.csv"),
            "end": f"{_LAST_YEAR}-12-28",
        },
        "portfolios": {
            name: {"notional": 1_000_000, "weights": held, "limits": {"var": "4%"}}
            for name, held in weights.items()
        },
    }
    (folder / "store").mkdir(parents=True)
    (folder / "tailwatch.yaml").write_text(json.dumps(settings))
    return folder / "tailwatch.yaml"


def _multiplied(seed: Path, folder: Path, portfolios: int, years: int) -> Path:
    config = _project(folder)
    shutil.copyfile(seed.parent / "store" / PUBLISHED, folder / "store" / PUBLISHED)
    first = _LAST_YEAR + 1 - years
    with duckdb.connect(folder / "store" / PUBLISHED) as con:
        for schema, name, columns in con.execute(_TABLES).fetchall():
            table = f"{quoted(schema)}.{quoted(name)}"
            recent = "true"
            if "date" in columns:
                recent = "year(date) >= $first"
            elif "period" in columns:
                recent = "coalesce(try_cast(period AS INTEGER) >= $first, true)"
            con.execute(
                f"CREATE OR REPLACE TEMP TABLE seed AS FROM {table} "
                f"WHERE portfolio IS NOT NULL AND {recent} AND $first > 0",
                {"first": first},
            )
            con.execute(f"DELETE FROM {table} WHERE portfolio IS NOT NULL")
            scaled = "".join(f", {c} * (1 + copy / 7) AS {c}" for c in columns if c in _RESCALED)
            con.execute(
                f"INSERT INTO {table} SELECT seed.* REPLACE (portfolio || copy AS portfolio"
                f"{scaled}) FROM range(?) AS copies(copy), seed",
                [portfolios // 2],
            )
    return config


def _opening(page: Path) -> tuple[float, float]:
    """Seconds until the tables and the first chart are there, and until every chart is."""
    with chromium() as browser:
        tab = browser.new_page()
        start = time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector(".js-plotly-plot")
        usable = time.perf_counter() - start
        tab.wait_for_selector("body[data-state=drawn]")
        return usable, time.perf_counter() - start


def main() -> None:
    sizes = [tuple(map(int, size.split("x"))) for size in sys.argv[1:] or ["20x20", "200x10"]]
    print("portfolios  years     MB  write s  write CPU s  open s  all charts s")
    with tempfile.TemporaryDirectory() as scratch:
        seed = _project(Path(scratch, "seed"))
        tailwatch.backfill(f"{_LAST_YEAR - 19}-01-01", config=seed, direct=True)
        for portfolios, years in sizes:
            folder = Path(scratch, f"{portfolios}x{years}")
            config = load_config(_multiplied(seed, folder, portfolios, years))
            start, cpu = time.perf_counter(), time.process_time()
            page = write_report(config, config.report_path)
            wall, cpu = time.perf_counter() - start, time.process_time() - cpu
            opened = "{:8.1f}{:14.1f}".format(*_opening(page)) if find_browser() else "  no browser"
            size = page.stat().st_size / 1e6
            print(f"{portfolios:10}{years:7}{size:7.1f}{wall:9.2f}{cpu:13.2f}{opened}")


if __name__ == "__main__":
    main()
