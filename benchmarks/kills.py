"""Kills runs with SIGKILL at random moments, while another process queries the published copy.

A project goes through a series of runs: a backfill, days, a restated price, a changed model.
Each is killed again and again until it gets through. Whatever the reader sees must be the state
after a whole run of the same series done undisturbed, and never an earlier one than it saw before.
One of its books holds a stock in euros, a bond and an option.

    python -m benchmarks.kills [KILLS]
"""

import datetime as dt
import json
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

import storage
import tailwatch
from storage.warehouse.private import WORK
from storage.warehouse.published import PUBLISHED, quoted, read_only

_SAMPLE = Path(storage.__file__).parent / "sample"
_STEPS = ("backfill", "day", "days", "restatement", "new model")
_NOT_RESULTS = ("runs", "risk_history")  # these count the killed runs too
_FUND = """date,symbol,quantity,asset_class,price,coupon,maturity,spread
2019-01-02,AAPL,100,,,,,
2019-01-02,AAPL210618P00040000,1,,,,,
2019-01-02,SAP.DE,80,,,,,
2019-01-02,NOTE 27,9000,bond,98,2.25,2027-08-15,government
"""


def _prepare(folder: Path, step: int) -> None:
    """The project's files for this step."""
    header, *rows = (_SAMPLE / "prices.csv").read_text().splitlines()
    rows = [row for row in rows if "2018" <= row < "2021"]
    if step >= _STEPS.index("restatement"):
        day, first, *others = rows[-150].split(",")
        rows[-150] = ",".join([day, f"{float(first) * 1.03:.3f}", *others])
    column = header.split(",").index("PFE")  # which stands in for a stock in euros
    abroad = [f"{row[:10]},{row.split(',')[column]}" for row in rows]
    window = 200 if step >= _STEPS.index("new model") else 252
    settings = {
        "data": {
            "prices": ["prices.csv", {"path": "abroad.csv", "currency": "EUR"}],
            "rates": 0.01,
            "fx": "fx.csv",
            "curves": "curve.csv",
        },
        "models": {
            "gbm": {"method": "parametric_gbm", "window": 252},
            "hist": {"method": "historical", "window": window},
        },
        "portfolios": {
            name: {"notional": 100_000, "weights": ["AAPL", name], "limits": {"var": "4%"}}
            for name in ("GE", "JNJ", "JPM", "MRK", "XOM")
        }
        | {"fund": {"positions": "fund.csv"}},
        "report": False,
    }
    folder.mkdir(exist_ok=True)
    (folder / "prices.csv").write_text("\n".join([header, *rows]))
    (folder / "abroad.csv").write_text("\n".join(["date,SAP.DE", *abroad]))
    (folder / "fund.csv").write_text(_FUND)
    for name in "fx.csv", "curve.csv":
        header, *rows = (_SAMPLE / name).read_text().splitlines()
        (folder / name).write_text("\n".join([header, *(r for r in rows if "2018" <= r < "2021")]))
    (folder / "tailwatch.yaml").write_text(json.dumps(settings))


def _start(folder: Path, step: int) -> int:
    """Forked, which saves each run its imports. This process has started no thread."""
    if child := os.fork():
        return child
    try:
        config = folder / "tailwatch.yaml"
        if step == 0:
            summary = tailwatch.backfill("2019-01-02", "2020-12-01", config=config, direct=True)
        else:
            day = dt.date(2020, 12, (2, 8, 9, 10)[step - 1])
            summary = tailwatch.run(day, config=config, direct=True)
        os._exit(0 if summary.ok else 1)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def _finish(child: int, folder: Path, seconds: float = 600, aimed: bool = False) -> str:
    """What the run was doing when it was killed, or "" if it got through.

    It is killed when the time is up, or if `aimed` as soon as it publishes.
    """
    log, draft = folder / "store" / f"{WORK}.wal", folder / "store" / f".{PUBLISHED}.partial"
    deadline, doing = time.monotonic() + seconds, "starting"
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        if log.exists():
            doing = "writing"
        elif doing != "starting":  # the log has gone into the private file
            doing = "publishing" if draft.exists() else "ending"
        if time.monotonic() >= deadline or (aimed and doing == "publishing"):
            os.kill(child, signal.SIGKILL)
            ended = os.waitpid(child, 0)
            break
        time.sleep(0.002)
    status = os.waitstatus_to_exitcode(ended[1])
    if status not in (0, -signal.SIGKILL):
        raise AssertionError(f"a run ended with status {status}")
    return doing if status else ""


def _state(folder: Path) -> list[float]:
    """Of every table: its rows, and for each column a sum, of its numbers or of its hashes."""
    with read_only(folder / "store" / PUBLISHED) as con:
        con.execute("SET threads = 1")
        tables = con.execute(
            "SELECT table_name, list([column_name, data_type] ORDER BY column_index) "
            "FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid) "
            "WHERE schema_name = 'main' AND column_name <> 'run_id' GROUP BY ALL ORDER BY 1"
        ).fetchall()
        state = []
        for table, columns in tables:
            if table not in _NOT_RESULTS:
                sums = ", ".join(
                    f"sum(abs({quoted(c)}))" if kind == "DOUBLE" else f"sum(hash({quoted(c)}) % 97)"
                    for c, kind in columns
                )
                state += con.execute(f"SELECT count(*), {sums} FROM {quoted(table)}").fetchall()[0]
        return [float(figure or 0) for figure in state]


def _step_of(state: list[float], whole: list[list[float]]) -> int | None:
    same = [np.allclose(state, other, rtol=1e-9, atol=1e-9) for other in whole]
    return same.index(True) if any(same) else None


def _reader(pipe: Any) -> None:
    """Does all the querying, so that the process which forks never uses DuckDB."""
    whole: list[list[float]] = []
    counts: Counter[str] = Counter()
    watched, seen = None, -1
    while True:
        if watched and (seen >= 0 or (watched / "store" / PUBLISHED).exists()):
            counts["queries"] += 1
            try:
                step = _step_of(_state(watched), whole)
                counts["half runs seen"] += step is None
                counts["results lost"] += step is not None and step < seen
                seen = max(seen, step or 0)
            except duckdb.Error:
                counts["reader errors"] += 1
        if not pipe.poll(0.1):
            continue
        order, folder = pipe.recv()
        if order == "learn":
            whole.append(_state(folder))
            with read_only(folder / "store" / PUBLISHED) as con:
                counts["kinds of risk missing"] += sum(
                    not con.execute(f"FROM {table} WHERE portfolio = 'fund'").fetchone()
                    for table in ("key_rates", "greeks", "currency_exposures")
                )
        elif order == "watch":
            watched, seen = folder, -1
        elif order == "count":
            with read_only(folder / "store" / PUBLISHED) as con:
                outcomes = [row[0] for row in con.execute("SELECT outcome FROM runs").fetchall()]
            counts["runs marked died"] += outcomes.count("died")
            counts["runs left unmarked"] += sum(o not in ("ok", "died") for o in outcomes)
        pipe.send((order == "which" and _step_of(_state(folder), whole), counts))


def measure(kills: int, root: Path, seed: int = 0) -> Counter[str]:
    import exchange_calendars  # noqa: F401  (so that no run has to)

    import flows.launch  # noqa: F401

    spawning = multiprocessing.get_context("spawn")
    pipe, theirs = spawning.Pipe()
    reader = spawning.Process(target=_reader, args=(theirs,), daemon=True)
    reader.start()

    def ask(order: str, folder: Path) -> Any:
        pipe.send((order, folder))
        return pipe.recv()

    seconds = []
    for step in range(len(_STEPS)):
        _prepare(root / "undisturbed", step)
        began = time.monotonic()
        assert not _finish(_start(root / "undisturbed", step), root / "undisturbed")
        seconds.append(time.monotonic() - began)
        ask("learn", root / "undisturbed")

    chance, counts = random.Random(seed), Counter({"kills": 0})
    each = min(8, max(1, kills // len(_STEPS)))
    while counts["kills"] < kills:
        folder = Path(tempfile.mkdtemp(dir=root))
        ask("watch", folder)
        for step in range(len(_STEPS)):
            _prepare(folder, step)
            done = False
            for _ in range(min(each, kills - counts["kills"])):
                # Later moments are likelier, as a run's first part only reads its files.
                moment = seconds[step] * chance.random() ** 0.5
                # Publishing is too brief for chance to hit, so some kills wait for it.
                aimed = chance.random() < 0.15
                doing = _finish(_start(folder, step), folder, 600 if aimed else moment, aimed)
                if done := not doing:
                    break
                counts["kills"] += 1
                counts[f"kills while {doing}"] += 1
            if not done:
                began = time.monotonic()
                assert not _finish(_start(folder, step), folder)
                seconds[step] = max(seconds[step] * 0.8, time.monotonic() - began)
            counts["wrong end states"] += ask("which", folder)[0] != step
        seen = ask("count", folder)[1]
    reader.kill()
    counts.update(seen)
    return counts


FAULTS = (
    "half runs seen",
    "results lost",
    "reader errors",
    "wrong end states",
    "runs left unmarked",
    "kinds of risk missing",
)


def main() -> None:
    with tempfile.TemporaryDirectory() as root:
        counts = measure(int(sys.argv[1]) if sys.argv[1:] else 200, Path(root))
    for name in dict.fromkeys([*(name for name in counts if name not in FAULTS), *FAULTS]):
        print(f"{name:<24}{counts[name]:>6}")
    sys.exit(any(counts[name] for name in FAULTS))


if __name__ == "__main__":
    main()
