"""From a chain file to the value of a book."""

import pytest

from tests.projects import SAMPLE, Project, assert_same_results

CHAIN = """date,contract,bid,ask
2020-01-15,JPM200417P00100000,1.1,1.3
2020-01-15,JPM200417P00110000,{},2.8
2020-01-15,JPM200417P00120000,6.0,6.4
"""


def desk(folder, bid):
    project = Project(folder, portfolios={"desk": {"positions": "desk.csv"}})
    data = {"prices": "prices.csv", "rates": str(SAMPLE / "rates.csv")}
    project.configure(data=data | {"option_quotes": "chains/*.csv"})
    held = "2020-01-13,JPM200417P00110000,-10\n2020-01-13,JPM200417P00105000,5\n"
    project.write("desk.csv", "date,symbol,quantity\n" + held)
    project.write("chains/jpm.csv", CHAIN.format(bid))
    assert project.backfill("2020-01-13", "2020-01-17").ok
    return project


def test_a_quoted_contract_is_worth_its_middle_and_another_is_read_between(tmp_path):
    project = desk(tmp_path, 2.6)
    query = "SELECT vol_source, price FROM positions WHERE date = '2020-01-15' ORDER BY strike"
    (source, between), quoted = project.sql(query).rows()
    assert quoted == ("quote", pytest.approx(2.7))
    assert source == "surface" and 1.2 < between < 2.7
    assert project.command("export", "--out", tmp_path / "out", "--format", "csv") == 0
    assert "JPM,2020-04-17,put,110" in (tmp_path / "out" / "option_quotes.csv").read_text()


def test_a_corrected_quote_recomputes_from_its_date(tmp_path):
    project = desk(tmp_path / "corrected", 2.6)
    project.write("chains/jpm.csv", CHAIN.format(2.2))
    assert project.backfill("2020-01-13", "2020-01-17").ok
    query = "SELECT min(date)::TEXT, min(reason) FROM risk_history"
    assert project.sql(query).row(0) == ("2020-01-15", "option quotes of JPM were restated")
    assert_same_results(project, desk(tmp_path / "clean", 2.2))
