"""Options through the whole pipeline: their expiry, and the cases on real prices."""

import shutil

import pytest

import tailwatch
from tests.flows.pipeline.test_real_books import ONE, traded
from tests.projects import Project, sample_prices

JPM = dict(sample_prices("2020-03-19", "2020-03-27").select("date", "JPM").rows()).values()
_, EXPIRY, MONDAY, *_, NEXT_FRIDAY = JPM


def desk(folder, rows, ticker="JPM", **settings):
    prices = traded("2020-03-31")
    prices = prices.with_columns(prices["ticker"].replace("JPM", ticker))
    book = {"desk": {"positions": "book.csv"}}
    project = Project(folder, prices, portfolios=book, **ONE | settings)
    project.write("book.csv", "date,symbol,quantity\n" + "".join(f"2020-03-19,{r}\n" for r in rows))
    project.backfill("2020-03-19", "2020-03-24")
    return project


def held(project):
    query = "SELECT instrument, quantity, value FROM positions WHERE date = '2020-03-23'"
    return {name: figures for name, *figures in project.sql(query).rows()}


def test_an_assigned_put_leaves_shares_and_takes_the_strike(tmp_path):
    rows = ["JPM200320P00120000,-5", "JPM200320C00120000,3", "CASH,100000"]
    project = desk(tmp_path, rows)
    after = held(project)
    assert set(after) == {"JPM", "CASH"} and after["CASH"][1] == pytest.approx(40_000)
    assert after["JPM"] == pytest.approx([500, 500 * MONDAY])
    said = project.value("SELECT detail FROM risk WHERE date = '2020-03-23'")
    assert "JPM200320P00120000" in said


def test_an_index_option_is_settled_in_cash(tmp_path):
    after = held(desk(tmp_path, ["SPX200320P00120000,2", "XOM,1"], "^SPX"))
    assert set(after) == {"XOM", "CASH"}
    assert after["CASH"][1] == pytest.approx(200 * (120 - EXPIRY))


def test_realised_pnl_exercises_on_the_day_of_expiry(tmp_path):
    """The put is exercised on Friday, so the short shares lose in the rally that follows."""
    measures = {"horizon": 6, "confidence": 0.99}
    project = desk(tmp_path, ["JPM200320P00080000,1"], measures=measures)
    assert EXPIRY < 80 < NEXT_FRIDAY
    paid = project.value("SELECT value FROM positions WHERE date = '2020-03-19' AND quantity = 1")
    made = project.value("SELECT pnl FROM pnl WHERE date = '2020-03-19'")
    assert made == pytest.approx(100 * (80 - NEXT_FRIDAY) - paid)


@pytest.fixture
def case(tmp_path, reference):
    shutil.copytree(
        reference / "cases", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile
    )

    def run(name, *dates):
        config = tmp_path / name / "tailwatch.yaml"
        assert tailwatch.backfill(*dates, config=config, direct=True).ok
        return lambda query: tailwatch.sql(query, config=config)

    return run


def test_sold_puts_are_worth_their_marks(case):
    sql = case("marked_put", "2023-08-18", "2023-08-18")
    put = sql("FROM positions WHERE kind = 'option'").row(0, named=True)
    assert (put["value"], put["vol_source"]) == (pytest.approx(-16_000), "mark")
    assert (put["implied_vol"], put["delta"]) == pytest.approx((0.227, 1345), rel=0.01)
    assert 35_000 < sql("SELECT var FROM risk").item() < 60_000


def test_a_dollar_in_a_call_changes_nothing(case):
    sql = case("worthless_option", "2020-03-13", "2020-03-13")
    assert sql("SELECT var FROM risk")["var"].to_list() == pytest.approx([186_755] * 2, rel=0.01)


def test_a_put_protects_until_it_expires_and_then_delivers(case):
    sql = case("expiry", "2023-09-14", "2023-09-18")
    var = "SELECT var FROM risk WHERE portfolio = '{}' AND date = '2023-09-{}' AND horizon = {}"
    assert sql(var.format("assigned", 18, 1)).item() == pytest.approx(35_000, rel=0.02)
    assert sql(var.format("hedged", 14, 10)).item() == pytest.approx(96_000, rel=0.03)
