"""Real helper processes, which a project of two books gets here as if it had many."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from flows.engines import helpers
from flows.pipeline import chunks, steps
from risk.results import compute_chunk
from tests.flows.processes import alive, eventually, write_namesakes
from tests.projects import CORE, Project, assert_same_results

pytestmark = pytest.mark.outside

START, END, NEXT = "2020-10-01", "2020-12-30", "2020-12-31"
PUT = {"underlying": "JPM", "type": "put", "maturity": 1.0, "moneyness": 1.0, "weight": 0.04}
SETTINGS = {
    "models": {name: {"method": name} for name in ("ensemble", "pooled", "monte_carlo")},
    "portfolios": {"core": CORE, "hedged": CORE | {"options": [PUT]}},
    "compute": {"workers": 2},
}


@pytest.fixture(scope="module")
def threaded(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("threaded"), **SETTINGS)
    project.backfill(START, END)
    project.run(NEXT)
    return project


@pytest.fixture
def project(tmp_path, monkeypatch):
    """`here` lists the chunks that no helper computed."""
    project = Project(tmp_path, **SETTINGS)
    project.here = []

    def here(chunk):
        project.here.append(chunk.number)
        return compute_chunk(chunk)

    monkeypatch.setattr(helpers, "compute_chunk", here)
    monkeypatch.setattr(helpers, "_BOOKS_EACH", 1)
    for name, value in {"_LEAST_WORK": 250, "_MOST_WORK": 250, "_A_TICKER": 20}.items():
        monkeypatch.setattr(chunks, name, value)
    return project


def running():
    children = alive(psutil.Process().children())
    return [child for child in children if "flows.engines.helper_process" in child.cmdline()]


@pytest.mark.parametrize("direct", [True, False])
def test_helpers_give_the_same_results_and_end_with_the_run(project, threaded, monkeypatch, direct):
    write_namesakes(project.folder)
    monkeypatch.chdir(project.folder)
    seen = []

    def store(*arguments, store=steps.store_forecasts):
        seen.append(len(running()))
        store(*arguments)

    monkeypatch.setattr(steps, "store_forecasts", store)
    project.backfill(START, END, direct=direct)
    assert not project.run(NEXT, direct=direct).warnings
    assert set(seen) == {2} and len(seen) > 4
    assert not project.here and not running()
    assert_same_results(project, threaded, tolerance=1e-6)


def test_the_chunks_of_killed_helpers_are_computed_here(project, threaded, monkeypatch):
    def store(*arguments, store=steps.store_forecasts):
        for helper in running():
            helper.kill()
        store(*arguments)

    monkeypatch.setattr(steps, "store_forecasts", store)
    summary = project.backfill(START, NEXT)
    assert summary.ok and sum("a helper process ended" in w for w in summary.warnings) == 1
    assert project.here and 0 not in project.here
    assert_same_results(project, threaded, ("risk", "pnl", "contributions"), tolerance=1e-6)


def test_helpers_do_not_outlive_a_killed_run(project):
    code = f"""
import os, psutil, tailwatch
from flows.engines import helpers
from flows.pipeline import steps
helpers._BOOKS_EACH = 1
def die(*_):
    print(*(child.pid for child in psutil.Process().children()), flush=True)
    os.kill(os.getpid(), 9)
steps.store_forecasts = die
tailwatch.backfill({START!r}, {END!r}, direct=True)
"""
    ended = subprocess.run([sys.executable, "-c", code], cwd=project.folder, capture_output=True)
    assert ended.returncode == -signal.SIGKILL
    pids = [int(pid) for pid in ended.stdout.split()]
    assert len(pids) == 2 and os.getpid() not in pids
    eventually(lambda: not alive(p for p in psutil.process_iter() if p.pid in pids), 60)
