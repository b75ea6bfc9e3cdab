"""The command as a process: what it prints, how it stops, and what it leaves behind."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from benchmarks.kills import FAULTS
from tests.flows.processes import (
    alive,
    eventually,
    family,
    finished,
    free_port,
    listening,
    read_until,
    started,
)
from tests.projects import CORE, TAILWATCH, Project

pytestmark = pytest.mark.outside

PROGRESS = re.compile(r"\[ *[\d.]+ s\] .*")
# Far more work than any test waits for.
SLOW = {"mc": {"method": "monte_carlo", "window": 252, "paths": 1_000_000}}


def other_lines(stderr):
    return [line for line in stderr.splitlines() if not PROGRESS.fullmatch(line)]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect")


def recorded(home, query):
    with closing(sqlite3.connect(home / "prefect.db")) as con:
        return [row[0] for row in con.execute(query)]


def test_a_temporary_server_records_the_run_quietly_and_ends(tmp_path, home):
    project = Project(tmp_path, portfolios={"core": CORE | {"limits": {"var": 1}}})
    command = TAILWATCH, "run", "--date", "2020-12-31"
    proxy = f"http://127.0.0.1:{free_port()}"  # an office's, which cannot reach the server
    with started(*command, cwd=tmp_path, PREFECT_HOME=home, http_proxy=proxy) as run:
        said = read_until(run.stderr, "check and plan")
        server = family(run)
        assert listening(server) == {"127.0.0.1"}
        said += run.stderr.read()
        assert run.wait() == 0
    assert other_lines(said) == [] and not alive(server)
    assert project.value("SELECT count(*) FROM latest_risk") == 8
    assert recorded(home, "SELECT state_type FROM flow_run")[-1] == "COMPLETED"
    assert set(recorded(home, "SELECT state_type FROM task_run WHERE name LIKE 'publish%'")) == {
        "COMPLETED"
    }
    assert "tailwatch.limit.breached" in recorded(home, "SELECT event FROM events")


@pytest.mark.parametrize(
    ("stop", "flags"),
    [
        (signal.SIGINT, ["--direct"]),
        (signal.SIGINT, ["--direct", "--dask", "local"]),
        (signal.SIGINT, []),
        (signal.SIGTERM, []),
        (signal.SIGKILL, []),
    ],
)
def test_a_stopped_run_leaves_no_process(tmp_path, home, webhook, stop, flags):
    project = Project(tmp_path, models=SLOW, webhook=webhook.url)
    command = TAILWATCH, "backfill", "--start", "2017-01-03", *flags
    with started(*command, cwd=tmp_path, PREFECT_HOME=home) as run:
        read_until(run.stderr, "forecast")
        helpers = family(run)
        assert listening([psutil.Process(run.pid), *helpers]) <= {"127.0.0.1"}
        os.killpg(run.pid, stop)  # as a terminal does
        status, said = run.wait(60), run.stderr.read()
    eventually(lambda: not alive(helpers), 30)
    if stop != signal.SIGKILL:
        assert status == 130
        assert [line.split(".")[0] for line in other_lines(said)] == ["Interrupted"]
    assert webhook.messages == []

    project.configure(models={"gbm": {"method": "parametric_gbm", "window": 252}})
    project.backfill("2020-12-31")
    outcome = project.value("SELECT outcome FROM runs WHERE run_id = 1")
    assert outcome == ("died" if stop == signal.SIGKILL else "interrupted")


def test_ctrl_c_ends_even_code_that_ignores_it():
    code = """
import time
from flows.cli import exits
def stubborn():
    while True:
        try:
            print(flush=True)
            time.sleep(600)
        except KeyboardInterrupt:
            pass
exits._GRACE = 0.1
exits.run_and_exit(stubborn)
"""
    with started(sys.executable, "-c", code) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130


def test_a_server_lost_midway_costs_no_results(tmp_path, home):
    project = Project(tmp_path)
    impatient = {"PREFECT_HOME": home, "PREFECT_CLIENT_MAX_RETRIES": 0}
    with started(TAILWATCH, "run", "--date", "2020-12-31", cwd=tmp_path, **impatient) as run:
        read_until(run.stderr, "check and plan")
        family(run)[0].kill()
        said = other_lines(run.stderr.read())
        assert run.wait() == 0
    assert all(line.startswith("warning: ") for line in said) and "could not record" in said[-1]
    assert project.value("SELECT count(var) FROM latest_risk") == 8


def test_a_server_that_cannot_start_is_explained(tmp_path):
    Project(tmp_path)
    (tmp_path / "prefect.db").write_text("not a database" * 100)
    run = finished(TAILWATCH, "run", cwd=tmp_path, PREFECT_HOME=tmp_path)
    [error] = other_lines(run.stderr)
    assert run.returncode == 1 and "did not start" in error and "not a database" in error


def test_kills_at_random_moments_lose_nothing():
    command = sys.executable, "-m", "benchmarks.kills", "8"
    out = subprocess.check_output(command, cwd=Path(__file__).parents[3], text=True)
    counts = {name: int(count) for name, count in re.findall(r"(.+?) +(\d+)\n", out)}
    assert counts["kills"] == 8 and counts["queries"] > 0 and counts["runs marked died"] > 0
    assert [counts[fault] for fault in FAULTS] == [0] * len(FAULTS)
