"""Every stored number beside those of another commit: by default, the last release.

    python -m benchmarks.same_numbers [COMMIT]

Both run one project, with every method on books of each kind, over prices with dividends, a split,
gaps and a late listing. The status is 1 if any text differs, or any number by more than 1e-9 of
its size. An optimiser magnifies rounding, and so does a derivative by differences: they get 1e-6.
The book with gaps is compared under `fill_history: false`, and the others both ways.
Options are rolling ones on a file's volatilities, in the unfiltered methods: the release valued
the rest otherwise.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import tailwatch
from risk.models import METHODS
from tests.projects import NUMERIC_KEYS, RESULTS, SAMPLE, sample_prices

RELEASE = "6d5c955"
ROOT = Path(__file__).parents[1]
MODELS = {method: {"method": method} for method in METHODS} | {
    "absolute": {"method": "historical", "shocks": "absolute", "window": 300},
    "weighted": {"method": "historical", "decay": 0.98, "window": 300, "vol_risk": False},
    "student": {"method": "monte_carlo", "distribution": "t", "paths": 1024},
    "riskmetrics": {"method": "parametric_normal", "decay": 0.94, "drift": False},
}
OPTIMISED, DIFFERENCED = ["garch", "evt", "ensemble"], ["filtered_historical"]
UNFILTERED = [name for name in MODELS if name not in OPTIMISED + DIFFERENCED]
PUT = {"underlying": "AAPL", "type": "put", "maturity": 0.5, "moneyness": 0.95, "weight": 0.03}
CALL = {"underlying": "JPM", "type": "call", "maturity": 1, "weight": -0.02}
WEIGHTS = {
    "long": {"weights": ["AAPL", "JPM", "XOM"], "limits": {"var": "3%"}},
    "neutral": {"weights": {"JNJ": 0.5, "PFE": -0.5, "CASH": 0.2}},
    "held": {"weights": {"JPM": 0.7, "XOM": -0.3}, "held_from": "2020-02-03"},
    "gaps": {"weights": ["GE", "MRK", "XOM"]},
    "idle": {"weights": {"CASH": 1}},
    "hedged": {"weights": {"AAPL": 0.5, "XOM": 0.4}, "options": [PUT, CALL], "models": UNFILTERED},
}
POSITIONS = {
    "counted": "symbol,quantity\nAAPL,100\nJPM,-40\nCASH,900\n",
    "dated": """date,symbol,quantity,value
2020-02-03,JPM,300,
2020-03-02,XOM,,20000
2020-03-02,AAPL,50,
2020-03-02,CASH,,-4000
""",
}


def write_project(folder: Path, **every_model: bool) -> Path:
    """JPM pays dividends and splits, GE has gaps, and MRK lists late. Volatilities have holes."""
    folder.mkdir()
    wide, day = sample_prices("2015-01-01", "2020-03-31"), pl.col("date").cast(pl.String)
    prices = wide.unpivot(index="date", variable_name="ticker", value_name="adj_close")
    quarters = (pl.date(2020, 3, 31) - pl.col("date")).dt.total_days() // 45
    traded = 1.004**quarters * pl.when(day < "2020-02-18").then(1.5).otherwise(1.0)
    scale = pl.when(ticker="JPM").then(traded).otherwise(1.0)
    halted = day.is_in(["2020-02-05", "2019-06-03"]) | day.str.contains("2020-03-0|2018-05")
    prices.with_columns(close=pl.col("adj_close") * scale).filter(
        ~((pl.col("ticker") == "GE") & halted), (pl.col("ticker") != "MRK") | (day > "2018-09")
    ).write_csv(folder / "prices.csv")
    (folder / "splits.csv").write_text("date,ticker,ratio\n2020-02-18,JPM,1.5\n")
    realised = pl.col("AAPL", "JPM").log().diff().pow(2).ewm_mean(alpha=0.05).sqrt() * 16 + 0.05
    quoted = np.random.default_rng(0).random(len(wide)) > 0.2
    vols = wide.select("date", realised).filter(quoted & (wide["date"].dt.year() > 2016).to_numpy())
    vols.write_csv(folder / "vols.csv")
    portfolios = {name: {"notional": 100_000, **book} for name, book in WEIGHTS.items()}
    for name, text in POSITIONS.items():
        (folder / f"{name}.csv").write_text(text)
        portfolios[name] = {"positions": f"{name}.csv"}
    shock = {"prices": -0.2, "tickers": {"XOM": 0.1}, "volatility": 0.5, "rate": 0.01}
    files = {"prices": "prices.csv", "splits": "splits.csv", "implied_vols": "vols.csv"}
    settings = {
        "data": files | {"rates": str(SAMPLE / "rates.csv")},
        "measures": {"horizon": [1, 10]},
        "models": {name: model | every_model for name, model in MODELS.items()},
        "backtest": {"window": 20},
        "explain": {"dates": 3},
        "stress": {"proxy": "JNJ", "scenarios": {"all": shock, "w": ["2020-02-19", "2020-02-28"]}},
        "portfolios": portfolios,
    }
    (folder / "tailwatch.yaml").write_text(json.dumps(settings))
    return folder / "tailwatch.yaml"


def checked_out(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def backfill(source: Path, config: Path, start: str = "2020-01-27") -> None:
    """Each side compiles its kernels afresh: one that is loaded from a cache rounds differently."""
    program = f"import tailwatch; tailwatch.backfill('{start}', direct=True)"
    environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(config.parent)}
    subprocess.run([sys.executable, "-c", program], cwd=config.parent, env=environment, check=True)


def compare(table: str, theirs: Path, ours: Path, without: str) -> bool:
    """Prints the largest differences, over the columns that the other commit has."""
    query = f"FROM {table} WHERE portfolio IS DISTINCT FROM ?"
    old = tailwatch.sql(query, [without], config=theirs)
    new = tailwatch.sql(query, [without], config=ours).select(old.columns)
    new = new.with_columns(pl.col("^weighting$").str.strip_suffix(",fill_history=false"))
    if table == "positions":  # the release had none on dates without a number
        new = new.join(old, on=["portfolio", "date"], how="semi")
    numbers = [c for c, kind in old.schema.items() if kind == pl.Float64 and c not in NUMERIC_KEYS]
    rest = [c for c in old.columns if c not in numbers]
    old, new = old.sort(rest), new.sort(rest)
    if not len(old) or not old[rest].equals(new[rest]):
        print(f"| {table} | {len(old):,} | other rows, or none | |")
        for one, other in ((old, new), (new, old)):
            print(*one.join(other, on=rest, how="anti", nulls_equal=True).head(3).rows(), sep="\n")
        return False
    a, b = old[numbers].to_numpy(), new[numbers].to_numpy()
    # A figure that is the small difference of two large ones is judged by its column's usual size.
    usual = np.nan_to_num(np.ma.mean(np.ma.masked_invalid(np.abs(a)), axis=0).filled(0))
    error = np.abs(a - b) / np.maximum(np.abs(a), np.maximum(usual, 1e-300))
    error = np.where((a == b) | (np.isnan(a) & np.isnan(b)), 0, np.nan_to_num(error, nan=np.inf))
    fitted = np.zeros(len(old), bool)
    if "model" in old.columns:
        fitted = old["model"].is_in(OPTIMISED).fill_null(False).to_numpy()
        fitted = fitted | ((table == "contributions") & old["model"].is_in(DIFFERENCED).to_numpy())
    plain, optimised = (error[which].max(initial=0) for which in (~fitted, fitted))
    print(f"| {table} | {len(old):,} | {plain:.0e} | {optimised:.0e} |")
    for row, column in np.argwhere(error > np.where(fitted, 1e-6, 1e-9)[:, None])[:3].tolist():
        print(old[rest].row(row), numbers[column], a[row, column], b[row, column])
    return plain <= 1e-9 and optimised <= 1e-6


def main() -> None:
    commit = sys.argv[1] if sys.argv[1:] else RELEASE
    with tempfile.TemporaryDirectory() as scratch:
        source = checked_out(commit, Path(scratch, "source"))
        theirs, same = write_project(Path(scratch, "theirs")), []
        backfill(source, theirs)
        known = tailwatch.sql("SHOW TABLES", config=theirs)["name"].to_list()
        for fill, without in (True, "gaps"), (False, ""):
            ours = write_project(Path(scratch, f"fill-{fill}"), fill_history=fill)
            backfill(ROOT, ours)
            print("\n| Table | Rows | Largest difference | Where magnified |\n|---|--:|--:|--:|")
            same += [compare(table, theirs, ours, without) for table in RESULTS if table in known]
    sys.exit(not all(same))


if __name__ == "__main__":
    main()
