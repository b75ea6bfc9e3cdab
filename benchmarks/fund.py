"""A fund house's file of 3,000 rows, from price files to its first VaR.

    python -m benchmarks.fund [FOLDER]

The prices are simulated: ten years, with a fifth of the stocks listed late and some halted. One row
in a hundred has no prices. Each command starts from an empty store.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from storage.calendar import load_calendar
from tests.projects import TAILWATCH

ROWS, DAYS, LAST = 3000, 2520, "2024-12-31"


def write_fund(folder: Path) -> None:
    rng, calendar = np.random.default_rng(0), load_calendar("XNYS").days
    days = calendar[calendar <= np.datetime64(LAST)][-DAYS:]
    market = 0.008 * rng.standard_t(4, (DAYS, 1))
    moves = market * rng.uniform(0.5, 1.5, ROWS) + 0.012 * rng.standard_t(4, (DAYS, ROWS))
    prices = (50 * np.exp(np.cumsum(moves, axis=0))).round(4)
    for column in range(0, ROWS, 5):
        prices[: rng.integers(DAYS - 300), column] = np.nan
    for column in range(1, ROWS, 100):
        prices[(start := rng.integers(DAYS - 400)) : start + 30, column] = np.nan
    tickers = ["Q" + "".join(chr(65 + i // 26**k % 26) for k in range(3)) for i in range(ROWS)]
    table = pl.DataFrame(prices, schema=tickers, nan_to_null=True).drop(tickers[2::100])
    table = table.with_columns(date=days, SPY=100 * np.exp(np.cumsum(market)))
    table.select("date", pl.exclude("date")).write_csv(folder / "prices.csv")
    shares = (rng.lognormal(12, 1, ROWS) / prices[-1]).round() + 1
    rows = {"Ticker": tickers, "Shares": shares, "Price": prices[-1]}
    held = pl.DataFrame(rows | {"Market Value": (shares * prices[-1]).round(2)})
    (folder / "fund.csv").write_text(f"Fund Holdings as of,{LAST}\n\n{held.write_csv()}")
    settings = {
        "data": {"prices": "prices.csv", "rates": 0.04},
        "models": {method: {"method": method} for method in ("historical", "ensemble")},
        "portfolios": {"fund": {"positions": "fund.csv", "min_coverage": 0.95}},
    }
    (folder / "tailwatch.yaml").write_text(json.dumps(settings))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        write_fund(folder)
        for command in (f"backfill --start {LAST} --direct", f"run --date {LAST} --direct"):
            shutil.rmtree(folder / "store", ignore_errors=True)
            start = time.perf_counter()
            subprocess.run([TAILWATCH, *command.split()], cwd=folder, check=True)
            print(f"tailwatch {command}: {time.perf_counter() - start:.0f} s\n")


if __name__ == "__main__":
    main()
