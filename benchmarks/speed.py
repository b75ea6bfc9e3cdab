"""Each kind of work beside its peer, in one run. It takes about half an hour.

Name some of the rows' functions as arguments to run only those.
"""

import os
import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from arch import arch_model
from threadpoolctl import threadpool_limits

from benchmarks import peers, projects
from benchmarks.projects import DAYS, NEXT_DAY, TAILWATCH, timed
from benchmarks.wide import wide
from flows.engines.server import LocalServer
from risk.models.volatility.fit import Spec, fit
from tests.flows.processes import free_port
from tests.risk.markets import market_of, portfolio_of, risk_of

Row = tuple[str, str, str, str]  # the work, its peer, Tailwatch, and how they compare
ON_A_SERVER = ", on a running Prefect server"
EMPTY_FLOW = "import flows, prefect; prefect.flow(name='empty')(lambda: None)()"


def quickest(work: Callable[[], Any], repeats: int = 5) -> float:
    """Seconds on one thread, after a first call that compiles and warms the caches."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats + 1):
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
    return min(times[1:])


@contextmanager
def prefect(running: bool) -> Iterator[dict[str, str]]:
    """The environment of a command that finds a running server, or must start a temporary one."""
    server = LocalServer(free_port())  # in either case it makes Prefect's database, a one-time cost
    url = server.url()
    if not running:
        server.stop()
    try:
        yield {"PREFECT_API_URL": url} if running else {}
    finally:
        server.stop()


def ten_stocks() -> dict[str, np.ndarray]:
    return {column.name: column.to_numpy() for column in projects.prices(10).drop("date")}


def backfill(folder: Path) -> Iterator[Row]:
    levels, dates = np.column_stack(list(ten_stocks().values())), 10 * peers.REFIT
    each = quickest(lambda: peers.backfill(levels, np.full(10, 1e5), range(2000, 2000 + dates)), 2)
    peer = each / dates * 20 * DAYS
    project = projects.write_project(folder / "twenty", 20)
    projects.backfill(project, "--direct", start="2024-10-01")  # compiles the kernels
    for how in ("", ON_A_SERVER, ", `--direct`"):
        shutil.rmtree(project / "store")
        with prefect(running=how == ON_A_SERVER) as environment:
            cost = projects.backfill(project, *["--direct"] * ("direct" in how), **environment)
        about = f"{peer:.0f} s ({1e3 * each / dates:.1f} ms a book and date)"
        yield f"Backfill of 20 books{how}", about, str(cost), f"{peer / cost.seconds:.0f}×"
    projects.add_a_day(project)
    yield (
        "One more day for them",
        "",
        str(timed(TAILWATCH, "run", "--date", NEXT_DAY, cwd=project)),
        "",
    )


def pooled(folder: Path) -> Iterator[Row]:
    made = {name: projects.write_with_bars(folder / name, name) for name in ("ensemble", "pooled")}
    costs: dict[str, list[projects.Cost]] = {name: [] for name in made}
    for name, project in [*made.items()] * 3:  # in turn; the first compiles the kernels
        shutil.rmtree(project / "store", ignore_errors=True)
        costs[name].append(projects.backfill(project, "--direct"))
    peer, cost = (min(each) for each in costs.values())
    work, times = "Backfill of 20 books with `pooled` alone", cost.seconds / peer.seconds
    yield work, f"`ensemble` alone: {peer.seconds:.1f} s", str(cost), f"{times:.2f}× its time"


def garch(folder: Path) -> Iterator[Row]:
    returns = [
        100 * np.diff(np.log(p))[s : s + 1260]
        for p in ten_stocks().values()
        for s in (0, 1300, 2600)
    ]

    def ours() -> list[Any]:
        return [fit(x, Spec(asymmetric=True)).log_likelihood for x in returns]

    def theirs() -> list[float]:
        models = (arch_model(x, mean="zero", o=1, rescale=False) for x in returns)
        fits = (m.fit(disp="off", backcast=float(np.mean(m.y**2))) for m in models)
        return [found.loglikelihood for found in fits]

    short = sum(a < b - 1e-4 for a, b in zip(ours(), theirs(), strict=True))
    a, b = quickest(ours) / len(returns), quickest(theirs, 2) / len(returns)
    compared = f"{b / a:.0f}×; a lower likelihood in {short} of {len(returns)}"
    yield "A GJR fit on 1,260 days", f"{1e3 * b:.1f} ms", f"{1e3 * a:.3f} ms", compared


def monte_carlo(folder: Path) -> Iterator[Row]:
    prices = ten_stocks()
    logs = np.diff(np.log(np.column_stack(list(prices.values()))), axis=0)[-1260:]
    for side, money in (("long", np.full(10, 1e5)), ("neutral", np.tile([1e5, -1e5], 5))):
        portfolio = portfolio_of(dict(zip(prices, money, strict=True)))

        def ours(rows: Any = None, portfolio: Any = portfolio, **settings: int) -> float:
            model = {"method": "monte_carlo", **settings}
            return risk_of(model, portfolio, market_of(prices), rows, [5]).var[0, -1, 1]

        def theirs(seed: int = 0, money: Any = money) -> float:
            return peers.monte_carlo(logs, money, 5, np.random.default_rng(seed))[0, 1]

        truth = np.mean([theirs(seed) for seed in range(100, 900)])  # 8 million plain draws
        samples = [ours(seed=seed) for seed in range(60)], [theirs(seed) for seed in range(60)]
        error, peer_error = np.sqrt(np.mean((np.array(samples) / truth - 1) ** 2, axis=1))
        a, b = quickest(lambda: ours(np.arange(1500, 4000))) / 2500, quickest(theirs, 20)
        figures = (
            f"{1e3 * b:.2f} ms, error {peer_error:.2%}",
            f"{1e3 * a:.3f} ms, error {error:.2%}",
        )
        yield f"Monte Carlo of a {side} book, a date of a backfill", *figures, f"{b / a:.0f}×"
        if side == "long":
            alone = quickest(ours, 20)
            yield (
                "The same, one date alone",
                figures[0],
                f"{1e3 * alone:.2f} ms",
                f"{b / alone:.1f}×",
            )


def historical(folder: Path) -> Iterator[Row]:
    prices = 50 * np.cumprod(1 + 0.01 * np.random.default_rng(0).standard_t(4, 34 * 252))
    losses, rows = 1 - prices[1:] / prices[:-1], np.arange(252, len(prices))

    def ours() -> Any:
        model = {"method": "historical", "window": 252}
        return risk_of(model, portfolio_of({"A": 1.0}), market_of({"A": prices}), rows, [1], [0.99])

    expected = np.array(peers.rolling_historical(losses, 252))[:, 251:]
    np.testing.assert_allclose([ours().var.ravel(), ours().es.ravel()], expected)
    a, b = quickest(ours), quickest(lambda: peers.rolling_historical(losses, 252), 2)
    yield (
        "Rolling historical VaR and ES, 33 years",
        f"{1e3 * b:.0f} ms",
        f"{1e3 * a:.1f} ms",
        f"{b / a:.0f}×",
    )


def one_more_day(project: Path, **environment: str) -> projects.Cost:
    """The quicker of two, each on a fresh copy of the store."""
    costs = []
    for _ in range(2):
        shutil.rmtree(project / "store", ignore_errors=True)
        shutil.copytree(project / "stored", project / "store")
        costs.append(timed(TAILWATCH, "run", "--date", NEXT_DAY, cwd=project, **environment))
    return min(costs)


def daily(folder: Path) -> Iterator[Row]:
    project, young = (projects.write_project(folder / name, 200) for name in ("many", "young"))
    one = projects.write_project(folder / "one", 1)
    for each, start in (project, projects.START), (young, "2024-01-02"), (one, projects.START):
        projects.backfill(each, "--direct", start=start)
        projects.add_a_day(each)
        (each / "store").rename(each / "stored")
    for how in ("", ON_A_SERVER):
        with prefect(running=how == ON_A_SERVER) as environment:
            peer = min(
                timed(sys.executable, "-c", EMPTY_FLOW, **environment) for _ in range(2)
            ).seconds
            cost = one_more_day(project, **environment)
            work, about = f"One more day for 200 books{how}", f"an empty flow: {peer:.1f} s"
            yield work, about, str(cost), f"{cost.seconds / peer:.1f}× its time"
            if how:
                work, own = "The same for one book", one_more_day(one, **environment)
                yield work, about, str(own), f"{own.seconds / peer:.1f}× its time"
                peer = one_more_day(young, **environment).seconds
                work, about = "200 books, on ten years of results", f"on one year: {peer:.1f} s"
                yield work, about, str(cost), f"{cost.seconds / peer:.2f}× its time"
    for command in (["sql", "FROM latest_risk"], ["status"], ["--help"]):
        seconds = min(timed(TAILWATCH, *command, cwd=project).seconds for _ in range(5))
        yield f"`tailwatch {command[0]}` on that store", "", f"{seconds:.2f} s", ""


def options(folder: Path) -> Iterator[Row]:
    project = projects.write_project(folder / "options", 1, options=10)
    projects.backfill(project, "--direct", start="2024-10-01")
    shutil.rmtree(project / "store")
    with prefect(running=False):
        yield (
            "Backfill of 10 stocks and 10 European options",
            "",
            str(projects.backfill(project)),
            "",
        )
        yield "`tailwatch demo`", "", str(timed(TAILWATCH, "demo", folder / "demo")), ""


def whole_books(folder: Path) -> Iterator[Row]:
    american = "10 stocks and 10 listed American options"
    for work, project in {
        f"{american}, on their own volatilities": projects.write_listed(folder / "own", 10, 10),
        f"{american}, following VIX": projects.write_listed(folder / "vix", 10, 10, vols=False),
        "20 foreign stocks, 5 futures and 50 bonds": projects.write_fund(folder / "fund"),
    }.items():
        projects.backfill(project, "--direct", start="2024-10-01")
        shutil.rmtree(project / "store")
        with prefect(running=False):
            yield f"Backfill of {work}", "", str(projects.backfill(project)), ""


def one_option(folder: Path) -> Iterator[Row]:
    without, cost = (
        projects.backfill(projects.write_listed(folder / str(count), 500, count), "--direct")
        for count in (0, 1)
    )
    work, times = "Backfill of 500 stocks and one option", cost.seconds / without.seconds
    yield work, f"without it: {without.seconds:.1f} s", str(cost), f"{times:.1f}× its time"


def main() -> None:
    warnings.simplefilter("ignore")
    rows = [backfill, pooled, garch, monte_carlo, historical]
    rows += [daily, options, whole_books, one_option, wide]
    print("| Work | Peer | Tailwatch | Compared |\n|---|---|---|---|")
    for measure in rows:
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                os.environ["PREFECT_HOME"] = scratch  # keeps these runs out of the user's history
                for row in measure(Path(scratch)):
                    print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
