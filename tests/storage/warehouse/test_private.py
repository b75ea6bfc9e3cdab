"""What a crash, a full disk, a reader or damage can do to the store."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import duckdb
import pytest

from flows.pipeline import steps
from storage.errors import InputError, TailwatchError
from storage.warehouse import private as warehouse
from storage.warehouse.copies import Draft
from storage.warehouse.runs import unfinished_run
from storage.warehouse.schema import VERSION
from tests.projects import Project, assert_same_results

pytestmark = pytest.mark.long
START, END, NEXT = "2020-01-02", "2020-12-30", "2020-12-31"
TABLES = ("risk", "pnl", "backtest_daily", "backtests", "contributions", "prices")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """A project up to END, and the same one day later."""
    folder = tmp_path_factory.mktemp("undisturbed")
    before = Project(folder / "before")
    before.backfill(START, END)
    shutil.copytree(before.folder, folder / "after")
    after = Project(folder / "after")
    after.run(NEXT)
    return before, after


@pytest.fixture
def project(undisturbed, tmp_path):
    shutil.copytree(undisturbed[0].folder, tmp_path / "project")
    project = Project(tmp_path / "project")
    project.work, project.published = project.store / "work.duckdb", project.store / "risk.duckdb"
    return project


@pytest.fixture
def recovers(project, undisturbed):
    def check():
        summary = project.run(NEXT)
        assert summary.ok
        assert_same_results(project, undisturbed[1], TABLES)
        assert unfinished_run(project.store) is None
        return summary

    return check


def outcomes(project):
    return project.sql("SELECT outcome FROM runs ORDER BY run_id")["outcome"].to_list()


def rewrite(path, change):
    content = change(path.read_bytes())
    path.unlink()
    path.write_bytes(content)


def scribbled(content, places):
    content = bytearray(content)
    for at in places:
        content[at : at + 8] = bytes(255 - byte for byte in content[at : at + 8])
    return bytes(content)


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "not a database": lambda content: b"date,ticker\n" * 5000,
    "header": lambda content: scribbled(content, [16]),
    "every block": lambda content: scribbled(content, range(20_000, len(content), 100_000)),
}


@contextmanager
def held_by_another_process(path, read_only):
    code = (
        "import duckdb, sys\n"
        f"con = duckdb.connect(sys.argv[1], read_only={read_only})\n"
        "for line in sys.stdin: print(con.sql(line).fetchall()[0][0], flush=True)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as process:

        def ask(query):
            print(query, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        assert ask("SELECT 1") == "1"
        yield ask


@pytest.mark.parametrize("read_only", [True, False])
@pytest.mark.outside
def test_an_analyst_in_another_process_keeps_a_snapshot(project, recovers, read_only):
    project.published.chmod(0o644)
    with held_by_another_process(project.published, read_only) as ask:
        recovers()
        assert ask("SELECT max(date) FROM risk") == END


@pytest.mark.parametrize("read_only", [True, False])
@pytest.mark.outside
def test_an_analyst_in_the_same_process_does_not_hide_the_new_run(project, recovers, read_only):
    project.published.chmod(0o644)
    with duckdb.connect(project.published, read_only=read_only) as analyst:
        analyst.execute("FROM risk").fetchall()
        recovers()
    assert not list(project.store.glob(".*"))


@pytest.mark.parametrize("read_only", [True, False])
@pytest.mark.parametrize("holder", [held_by_another_process, duckdb.connect])
def test_a_private_file_in_use_is_not_taken_for_damaged(project, recovers, holder, read_only):
    with holder(project.work, read_only), pytest.raises(TailwatchError, match="Close it there"):
        project.run(NEXT)
    assert not recovers().warnings


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_private_file_is_rebuilt_and_kept(project, recovers, kind):
    rewrite(project.work, DAMAGE[kind])
    damaged = project.work.read_bytes()
    assert "work.duckdb was damaged" in recovers().warnings[0]
    assert [kept.read_bytes() for kept in project.store.glob("*.damaged")] == [damaged]
    assert "damaged" in project.value("SELECT detail FROM runs WHERE run_id = 2")


@pytest.mark.parametrize("seed", range(4))
def test_a_few_wrong_bytes_are_never_published(project, recovers, seed):
    at = random.Random(seed).randrange(project.work.stat().st_size - 8)
    rewrite(project.work, lambda content: scribbled(content, [at]))
    recovers()
    for table in project.sql("SELECT schema_name, table_name FROM duckdb_tables()").rows():
        project.sql(f"FROM {'.'.join(table)}")


def test_damage_after_the_early_comparison_is_found(project):
    warehouse.compare_ahead(project.store)
    assert warehouse._ahead[project.store].result()
    rewrite(project.work, lambda content: content[:20_000] + bytes(len(content) - 20_000))
    with warehouse.open_warehouse(project.store, print) as opened:
        assert "damaged" in opened.recovered


def test_a_backup_of_the_published_copy_restores_the_store(project, recovers):
    backup = project.published.read_bytes()
    shutil.rmtree(project.store)
    project.store.mkdir()
    project.published.write_bytes(backup)
    assert recovers().rows == 8  # one day's
    assert outcomes(project) == ["ok", "ok"]


def test_an_old_private_file_does_not_replace_newer_results(project, recovers):
    old = project.work.read_bytes()
    project.run(NEXT)
    project.work.write_bytes(old)
    assert recovers().rows == 0


@pytest.mark.parametrize("kind", [*DAMAGE, "missing"])
def test_a_damaged_published_copy_is_published_anew(project, recovers, kind):
    project.published.unlink() if kind == "missing" else rewrite(project.published, DAMAGE[kind])
    assert project.command("status") in (1, 2)
    assert recovers().rows == 8
    assert outcomes(project) == ["ok", "ok"]


@pytest.mark.parametrize("kind", ["truncated", "every block"])
def test_with_both_files_damaged_nothing_is_touched(project, kind):
    rewrite(project.work, DAMAGE["header"])
    rewrite(project.published, DAMAGE[kind])
    before = project.work.read_bytes(), project.published.read_bytes()
    with pytest.raises(TailwatchError, match="Put a backup"):
        project.run(NEXT)
    assert (project.work.read_bytes(), project.published.read_bytes()) == before


@pytest.mark.parametrize("private_file", ["kept", "lost"])
@pytest.mark.outside
def test_a_readers_stray_log_changes_nothing(project, recovers, private_file):
    project.published.chmod(0o644)
    code = "import duckdb, os, sys; c = duckdb.connect(sys.argv[1]); c.sql('DELETE FROM risk')"
    subprocess.run([sys.executable, "-c", f"{code}; os._exit(0)", project.published], check=True)
    assert (project.store / "risk.duckdb.wal").stat().st_size
    if private_file == "lost":
        project.work.unlink()
    recovers()
    assert not list(project.store.glob("*.wal"))


def test_a_garbled_private_log_loses_nothing_published(project, recovers):
    (project.store / "work.duckdb.wal").write_bytes(random.Random(1).randbytes(5000))
    recovers()


@pytest.mark.parametrize("newer", [("work",), ("published",), ("work", "published")])
def test_a_newer_store_is_refused_untouched(project, newer):
    for name in newer:
        getattr(project, name).chmod(0o644)
        with duckdb.connect(getattr(project, name)) as con:
            con.execute("UPDATE schema_version SET version = version + 1")
    before = {path: path.read_bytes() for path in project.store.glob("*.*")}
    with pytest.raises(InputError, match=f"schema version {VERSION + 1}.*Upgrade"):
        project.run(NEXT)
    assert {path: path.read_bytes() for path in project.store.glob("*.*")} == before


def test_the_published_copy_has_the_format_of_duckdb_1(project):
    assert int.from_bytes(project.published.read_bytes()[12:20], "little") == 64


def test_two_runs_at_once_take_turns(project, undisturbed):
    with ThreadPoolExecutor(2) as pool:
        summaries = list(pool.map(project.run, [NEXT, NEXT]))
    assert sorted((summary.run_id, summary.rows) for summary in summaries) == [(2, 8), (3, 0)]
    assert_same_results(project, undisturbed[1], TABLES)


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("size", [0, 3_000, 200_000, 2_000_000])
def test_a_full_disk_leaves_the_last_results(project, recovers, size):
    before = project.published.read_bytes()
    with pytest.raises(TailwatchError, match="free some space"), files_limited_to(size):
        project.run(NEXT)
    assert project.published.read_bytes() == before
    assert unfinished_run(project.store)
    assert not recovers().warnings
    assert outcomes(project).count("ok") == 2


def test_a_run_that_could_not_publish_is_not_recorded_as_ok(project, recovers, monkeypatch):
    def copy_on_a_full_disk(*arguments, finish=Draft.finish):
        with files_limited_to(100_000):
            finish(*arguments)

    with monkeypatch.context() as patch, pytest.raises(TailwatchError, match="free some space"):
        patch.setattr(Draft, "finish", copy_on_a_full_disk)
        project.run(NEXT)
    assert not list(project.store.glob(".*"))
    recovers()
    assert outcomes(project) == ["ok", "failed", "ok"]


@pytest.fixture
def ctrl_c():
    """A shell starts a job in the background with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_inside_a_query_is_an_interruption(project, recovers, monkeypatch, ctrl_c):
    def long_query(con, *_):
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
        for _ in range(1000):
            con.execute("SELECT count(DISTINCT hash(i)) FROM range(3000000) t(i)")

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(steps, "update_breaches", long_query)
        project.run(NEXT)
    recovers()
    assert outcomes(project) == ["ok", "interrupted", "ok"]


def test_a_killed_backfill_resumes(tmp_path, undisturbed):
    project = Project(tmp_path)
    code = f"""
import os, tailwatch
from flows.pipeline import chunks
from flows.pipeline import steps
chunks._LEAST_WORK, chunks._MOST_WORK, chunks._A_TICKER = 200, 200, 20
store = steps.store_forecasts
def store_two(run, plan, results):
    store(run, plan, results) if results.number < 2 else os.kill(os.getpid(), 9)
steps.store_forecasts = store_two
tailwatch.backfill({START!r}, {END!r}, direct=True)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGKILL
    assert not (project.store / "risk.duckdb").exists()
    assert "has not finished" in unfinished_run(project.store)

    summary = project.backfill(START, END)
    kept = project.value("SELECT count(*) FROM risk WHERE run_id = 1")
    assert 0 < kept == project.value("SELECT count(*) FROM risk") - summary.rows
    assert summary.rows > 0
    assert outcomes(project) == ["died", "ok"]
    assert_same_results(project, undisturbed[0], TABLES)
