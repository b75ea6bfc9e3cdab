"""Time and peak memory of reading a file, and of reading one ten times as long.

Each reading has a process of its own. Memory is its peak less the peak after a two-row file.
"""

import datetime as dt
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from storage.sources.holdings.statements import read_positions
from storage.sources.series.files import read_prices
from storage.sources.spec import FileSource


def _prices(rows: int, tickers: int = 250) -> pl.DataFrame:
    index = pl.int_range(rows, eager=True)
    close = np.random.default_rng(1).uniform(5, 5000, rows).round(4)
    return pl.DataFrame(
        {
            "date": (index // tickers + (dt.date(1990, 1, 1) - dt.date(1970, 1, 1)).days).cast(
                pl.Date
            ),
            "ticker": "T" + (index % tickers).cast(pl.String) + "X",
            "adj_close": close,
        }
    )


def _long(rows: int, path: Path) -> None:
    _prices(rows).write_csv(path)


def _wide(rows: int, path: Path) -> None:
    _prices(rows).pivot(on="ticker", index="date").write_csv(path)


def _european(rows: int, path: Path) -> None:
    price = pl.col("adj_close").cast(pl.String).str.replace(".", ",", literal=True) + " €"
    frame = _prices(rows).with_columns(price)
    frame.write_csv(path, separator=";", date_format="%d.%m.%Y", quote_style="always")


def _parquet(rows: int, path: Path) -> None:
    _prices(rows).write_parquet(path)


def _workbook(rows: int, path: Path) -> None:
    _prices(rows, 50).pivot(on="ticker", index="date").write_excel(path)


def _positions(rows: int, path: Path) -> None:
    _prices(rows, 50).rename({"adj_close": "quantity"}).write_csv(path)


CASES: dict[str, tuple[Callable[[int, Path], None], int]] = {
    "small long.csv": (_long, 15_000),
    "long.csv": (_long, 200_000),
    "wide.csv": (_wide, 200_000),
    "European.csv": (_european, 200_000),
    "long.parquet": (_parquet, 200_000),
    "wide.xlsx": (_workbook, 25_000),
    "positions.csv": (_positions, 10_000),
}


def _peak_megabytes() -> float:
    # Not getrusage, whose figure a process inherits from its parent.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def _read(path: Path) -> int:
    source = FileSource(path=str(path), date_order="dmy")
    if "positions" in path.name:
        return sum(len(snapshot.holdings) for snapshot in read_positions(source))
    return read_prices(source, None).height


def _measure(tiny: Path, path: Path) -> tuple[int, float, float, float]:
    _read(tiny)
    before, wall, cpu = _peak_megabytes(), time.perf_counter(), time.process_time()
    rows = _read(path)
    return rows, time.perf_counter() - wall, time.process_time() - cpu, _peak_megabytes() - before


def main() -> None:
    print(f"{'file':<16}{'values':>11}{'MB':>7}{'seconds':>9}{'CPU':>8}{'peak MB':>9}")
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        for name, (write, usual) in CASES.items():
            tiny, path = Path(folder, f"tiny {name}"), Path(folder, name)
            write(2, tiny)
            for size in (usual, 10 * usual):
                write(size, path)
                rows, wall, cpu, peak = pool.submit(_measure, tiny, path).result()
                if rows != size:
                    raise SystemExit(f"{name}: read {rows} of {size} values")
                megabytes = path.stat().st_size / 1e6
                print(f"{name:<16}{rows:>11,}{megabytes:>7.1f}{wall:>9.3f}{cpu:>8.3f}{peak:>9.0f}")


if __name__ == "__main__":
    main()
