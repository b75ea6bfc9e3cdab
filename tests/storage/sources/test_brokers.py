"""Files in brokers' and funds' layouts read as their `expected.json` says."""

import json

import pytest

from storage.errors import InputError
from storage.sources.holdings.statements import read_positions
from storage.sources.spec import FileSource

FILES = """ark_holdings.csv bloomberg_port_upload.csv degiro_nl.csv etrade_portfolio.csv
fidelity_download.ofx fidelity_positions.csv ibkr_activity_cash_report.csv ibkr_activity_lots.csv
ibkr_activity_trades.csv ishares_global.csv ishares_us_futures.csv merrill_holdings.csv
morgan_stanley_holdings.xlsx portfolio_performance_de.csv questrade_summary.xlsx
robinhood_activity.csv saxo_positions_da.csv schwab_positions.csv spdr_holdings.xlsx
tastytrade_positions_x5WX00106_231229.csv thinkorswim_account_statement.csv trading212_pie.csv
vanguard_australia.csv vanguard_download.csv wealthsimple_holdings.csv yahoo_portfolio.csv"""
# The files that state a net total. The others' `total` is the sum of their rows.
TOTALLED = "etrade fidelity_download ibkr_activity_trades morgan portfolio_perf questrade schwab "
TOTALLED += "thinkorswim trading212"
# Its row in Canadian dollars has no value in US dollars, since the file gives no rate.
NO_RATE = "wealthsimple_holdings.csv"


@pytest.fixture
def folder(reference):
    return reference / "files" / "holdings"


def read(folder, name, currency="USD"):
    source, symbols = (FileSource(path=path, folder=folder) for path in (name, "symbols.csv"))
    (statement,) = read_positions(source, currency, symbols)
    return statement


def test_every_file_is_covered(folder):
    assert set(json.loads((folder / "expected.json").read_text())) == set(FILES.split())


@pytest.mark.parametrize("name", FILES.split())
def test_a_file_reads_as_expected(folder, name):
    expected = json.loads((folder / "expected.json").read_text())[name]
    if expected.get("refuse"):
        with pytest.raises(InputError, match=r"trades, not positions\. Export the positions"):
            read(folder, name)
        return
    statement = read(folder, name)
    kinds = {k: [h for h in statement.holdings if h.kind == k] for k in ("stock", "option")}
    assert (statement.date and str(statement.date)) == expected["date"]
    assert {h.symbol: h.amount for h in kinds["stock"]} == pytest.approx(expected["stocks"])
    assert {h.symbol: h.amount for h in kinds["option"]} == expected["options"]
    if not name.startswith("bloomberg"):  # which has no prices
        assert {h.symbol: h.price for h in kinds["option"]} == expected.get("marks", {})
    assert len({h.symbol for h in statement.holdings}) == len(statement.holdings)
    others = [h for h in statement.holdings if h.kind == "other" and h.symbol[:4] != "CASH"]
    assert sorted(h.derivative for h in others) == sorted(
        row["kind"] == "future" for row in expected["other"]
    )
    if expected["currency"] != "USD":  # nothing in the account's currency is taken for dollars
        assert statement.total is None and all(h.value is None for h in others)
        assert all(
            h.value is None or h.value == pytest.approx(h.amount * h.price) for h in kinds["stock"]
        )

    own = read(folder, name, expected["currency"])
    cash = sum(h.value for h in own.holdings if h.symbol.startswith("CASH"))
    assert cash == pytest.approx(expected["cash"])
    stated = name.startswith(tuple(TOTALLED.split()))
    assert own.total == (pytest.approx(expected["total"]) if stated else None)
    values = [h.value for h in own.holdings]
    if None not in values:
        assert sum(values) == pytest.approx(expected["total"])
    if expected["currency"] == "USD" and name != NO_RATE:
        assert sorted(h.value for h in others) == sorted(row["value"] for row in expected["other"])


@pytest.mark.parametrize(
    ("name", "notional"),
    [("ibkr_activity_trades.csv", 241_000), ("ishares_us_futures.csv", 482_000)],
)
def test_a_future_has_its_notional(folder, name, notional):
    (future,) = (h for h in read(folder, name).holdings if h.derivative)
    assert (future.symbol, future.notional, future.value) == ("ESH4", notional, 0)
