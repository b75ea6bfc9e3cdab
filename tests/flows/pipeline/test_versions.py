"""A positions file that is overwritten each evening."""

import pytest

import tailwatch
from tests.projects import Project, assert_same_results, sample_prices

pytestmark = pytest.mark.long

EVENINGS = {
    "2020-03-10": "JPM,100\nXOM,50\n",
    "2020-03-11": "JPM,100\nXOM,50\n",
    "2020-03-12": "JPM,-30\nJPM200619P00080000,2\n",
    "2020-03-16": "GE,400\nCASH,900\n",
}


def desk(folder, history="keep", **settings):
    portfolios = {"desk": {"positions": "desk.csv", "history": history, **settings}}
    return Project(folder, portfolios=portfolios, backtest={"window": 10})


def held(project):
    query = """SELECT instrument, round(quantity), min(date)::TEXT, max(date)::TEXT
               FROM positions GROUP BY ALL ORDER BY 3, 1"""
    return project.sql(query).rows()


@pytest.mark.parametrize("dated", [True, False])
def test_each_version_stays_the_book_of_its_dates(tmp_path, dated):
    project = desk(tmp_path / "project")
    for day, rows in EVENINGS.items():
        project.write("desk.csv", f"As of {day}\n" * dated + "symbol,quantity\n" + rows)
        summary = project.run(day)
        assert summary.ok and not any("history: keep" in w for w in summary.warnings)
    assert project.value("SELECT count(*) FROM risk_history") == 0
    assert project.run("2020-03-16").rows == 0
    assert project.value("SELECT count(*) FROM reconciliation") == 3 + dated

    folder = Project(tmp_path / "folder", portfolios={"desk": {"positions": "books"}})
    for day, rows in {"2020-02-03": EVENINGS["2020-03-10"], **EVENINGS}.items():
        folder.write(f"books/{day}.csv", "symbol,quantity\n" + rows)
    folder.backfill(project.value("SELECT min(date) FROM risk"), "2020-03-16")
    assert_same_results(project, folder, ["risk", "pnl"])

    trades = project.write("trades.csv", "symbol,quantity\nGE,-400\n")
    assert tailwatch.whatif("desk", trades, config=project.config)["value_after"][0] == 900


def test_a_correction_replaces_its_day_and_a_run_for_the_past_leaves_the_past(tmp_path):
    project = desk(tmp_path)
    for day, shares in ("2020-03-10", 100), ("2020-03-12", 2000), ("2020-03-12", 200):
        project.write("desk.csv", f"symbol,quantity\nJPM,{shares}\n")
        project.run(day)
    project.run("2020-03-16")
    project.write("desk.csv", "symbol,quantity\nJPM,300\n")
    project.backfill("2020-02-03", "2020-02-28")
    assert held(project) == [
        ("JPM", 100, "2020-02-03", "2020-03-11"),
        ("JPM", 200, "2020-03-12", "2020-03-13"),
        ("JPM", 300, "2020-03-16", "2020-03-16"),
    ]


def test_a_treatment_reaches_the_versions_that_are_kept(tmp_path):
    project = desk(tmp_path)
    project.write("desk.csv", "symbol,quantity,value\nNOSUCH,1,500\n")
    assert not project.run("2020-03-10").ok
    project.write("desk.csv", "symbol,quantity\nJPM,1\n")
    project = desk(tmp_path, treat={"NOSUCH": "cash"})
    assert project.run("2020-03-11").ok
    assert [row[:2] for row in held(project)] == [("CASH", 500), ("JPM", 1)]


def test_restating_warns_once_and_switching_to_keep_moves_nothing(tmp_path):
    project = desk(tmp_path, "restate")
    project.write_prices(sample_prices(end="2020-03-16"))
    warned = []
    for shares in (100, 100, 200, 200):
        project.write("desk.csv", f"symbol,quantity\nJPM,{shares}\n")
        warned.append(any("history: keep" in w for w in project.run("2020-03-16").warnings))
    assert warned == [False, False, True, False]
    assert desk(tmp_path).run("2020-03-16").rows == 0
