"""A fund on its own source, as the manual shows it."""

import sqlite3
from contextlib import closing

import pytest
from ruamel.yaml import YAML

import tailwatch
from storage.config.project import load_config
from storage.errors import InputError
from tests.projects import CORE, Project, assert_same_results, sample_prices
from tests.test_docs import ROOT, blocks

MANUAL = ROOT / "docs" / "data.md"
BARS = sample_prices("2019-01-01").unpivot(index="date", variable_name="symbol", value_name="close")
BARS = BARS.with_columns(adj_close="close")


def pair(tmp_path, **settings):
    """The manual's project, and the same on a file."""
    data = next(YAML().load(text) for text in blocks(MANUAL, "yaml") if "vendor.py" in text)["data"]
    data = dict(data) | {"end": "2020-12-31", "download": {"retries": 1, "backoff": 0}}
    own = Project(tmp_path / "own", data=data, **settings)
    own.write("vendor.py", blocks(MANUAL, "python")[0])
    with closing(sqlite3.connect(own.folder / "market.db")) as db, db:
        db.execute("CREATE TABLE bars (day TEXT, symbol TEXT, close REAL, adj_close REAL)")
        db.executemany("INSERT INTO bars VALUES (?, ?, ?, ?)", BARS.cast({"date": str}).rows())
    return own, Project(tmp_path / "file", BARS, data=data | {"prices": "prices.csv"}, **settings)


def test_the_manuals_database_gives_the_results_of_a_file(tmp_path):
    own, file = pair(tmp_path)
    assert own.backfill("2020-11-02").ok and file.backfill("2020-11-02").ok
    assert_same_results(own, file)
    trades = own.write("trades.csv", "symbol,quantity\nPFE,1000\n")
    ours, theirs = (tailwatch.whatif("core", trades, config=p.config) for p in (own, file))
    assert ours.equals(theirs) and (ours["var_change"] > 0).all()


def test_only_commands_that_fetch_run_the_code(tmp_path):
    own, _ = pair(tmp_path)
    assert own.run().ok
    own.write("vendor.py", "open('ran', 'w').close()")
    for command in (
        ["status"],
        ["sql", "SELECT 1"],
        ["report"],
        ["export", "--format=csv", f"--out={tmp_path}/out"],
    ):
        assert own.command(*command) in (0, 1)
    load_config(own.config)
    assert not (own.folder / "ran").exists()
    own.run()
    assert (own.folder / "ran").exists()


def test_other_portfolios_run_and_the_next_run_tries_again(tmp_path):
    books = {"core": CORE, "other": {"notional": 1, "weights": ["GE"]}}
    own, file = pair(tmp_path, portfolios=books)
    data = own.settings["data"]
    own.configure(data=data | {"prices": ["ge.csv", {"function": "vendr.py:prices"}]})
    BARS.filter(symbol="GE").write_csv(own.folder / "ge.csv")
    [problem] = own.backfill("2020-12-01").problems
    line = own.config.read_text().splitlines().index('    "function": "vendr.py:prices"')
    assert problem.startswith("core: ") and "vendr.py:prices cannot be loaded" in problem
    assert f"tailwatch.yaml, line {line}" in problem
    own.configure(data=data)
    assert own.backfill("2020-12-01").ok and file.backfill("2020-12-01").ok
    assert_same_results(own, file)


def test_a_run_says_when_another_source_stands_in(tmp_path):
    data = {"prices": [{"function": "gone.py:prices"}, "prices.csv"], "rates": 0.0}
    summary = Project(tmp_path, sample_prices(), data=data).backfill("2020-12-31", "2020-12-31")
    assert summary.ok and any("gone.py:prices cannot be loaded" in w for w in summary.warnings)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"function": "vendor.py"}, "data.prices.function: got 'vendor.py': give a Python file"),
        ({"function": "C:\\vendor.py"}, "such as vendor.py:prices"),
        ({"function": "a.py:b", "colums": {}}, "did you mean columns?"),
        ({"function": "a.py:b", "path": "c"}, "choose one of function, columns"),
        ({"funtion": "a.py:b"}, "did you mean function?"),
        ("vendor.py:prices", "write {function: vendor.py:prices}"),
    ],
)
def test_bad_settings(tmp_path, source, message):
    with pytest.raises(InputError) as raised:
        load_config(Project(tmp_path, data={"prices": source}).config)
    assert message in str(raised.value)


@pytest.mark.outside
def test_prefect_retries_it(tmp_path, api):
    own, file = pair(tmp_path)
    own.configure(data=own.settings["data"] | {"prices": {"function": "./flaky.py:prices"}})
    code = (
        "import os, sys\nif not os.path.exists('tried'):\n    os.mkdir('tried')\n    sys.exit(1)\n"
    )
    own.write("flaky.py", code + "from vendor import prices\n")
    assert own.backfill("2020-12-01", direct=False).ok and file.backfill("2020-12-01").ok
    assert_same_results(own, file)
    [run] = api.flow_runs(own)
    [task] = [task for task in api.tasks(run) if task["name"].startswith("ingest prices from")]
    assert (task["run_count"], task["state_type"]) == (2, "COMPLETED")
