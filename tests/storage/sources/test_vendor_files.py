"""Third parties' files, unedited. Series are checked against pandas, which is told the layout."""

import datetime as dt

import pandas as pd
import pytest

from risk.instruments.holding import RollingOption
from storage.sources.holdings.statements import read_positions
from storage.sources.holdings.weights import read_rolling_options, read_weights
from storage.sources.series.files import read_prices, read_rates, read_vols
from storage.sources.spec import FileSource

# File → each ticker's column, counted from 0, and the lines above the first row of data.
PRICES = {
    "files/prices/bloomberg_AAPL_px_last_impvol.csv": ({"AAPL": 1}, 2),
    "files/prices/investing_com_SP500.csv": ({"SP500": 1}, 1),
    "files/prices/nasdaq_2020_AAPL_spaces.csv": ({"AAPL": 1}, 1),
    "files/prices/nasdaq_2023_XOM.csv": ({"XOM": 1}, 1),
    "files/prices/nasdaq_index_SPX.csv": ({"SPX": 1}, 1),
    "files/prices/stooq_spy_us_d.csv": ({"SPY": 4}, 1),
    "files/prices/wide_newest_first.csv": ({"BA": 1, "NOC": 2}, 1),
    "files/prices/yahoo_web_BARC.L_100x_error.csv": ({"BARC.L": 5}, 1),
    "files/prices/yahoo_web_KWR.csv": ({"KWR": 5}, 1),
    "files/prices/yahoo_web_N225_null_rows.csv": ({"N225": 5}, 1),
    "files/prices/yahoo_web_oil_negative_price.csv": ({"CL=F": 5}, 1),
    "files/prices/yfinance_3row_multi.csv": ({"AAPL": 1, "GOOGL": 2, "TSLA": 3}, 3),
    "files/prices/yfinance_3row_single_AAPL.csv": ({"AAPL": 1}, 3),
    "files/prices/yfinance_history_tz_SPY.csv": ({"SPY": 4}, 1),
    "sample/prices.csv": (
        {t: i for i, t in enumerate(("AAPL", "GE", "JNJ", "JPM", "MRK", "PFE", "WMT", "XOM"), 1)},
        1,
    ),
}
RATES = {
    "files/rates/fred_DTB3_2026_blanks.csv": 1,
    "files/rates/fred_DTB3_dots.csv": 1,
    "files/rates/yahoo_web_IRX.csv": 4,
    "data/rates.csv": 1,
    "sample/rates.csv": 1,
}
VOLS = {
    "files/prices/bloomberg_AAPL_px_last_impvol.csv": ({"AAPL": 4}, 2),
    "files/vols/cboe_VXAPL_History.csv": ({"VXAPL": 4}, 1),
    "files/vols/single_percent.csv": ({"SPX": 1}, 1),
    "files/vols/wide_percent.csv": ({"IBM": 1, "AAPL": 2}, 1),
}
# Nothing in these two says whose figures they are.
TICKERS = {"yahoo_web_oil_negative_price.csv": "CL=F", "single_percent.csv": "SPX"}
BOOKS = {
    "fidelity_statement_2019.csv": (None, "stock stock stock other option option cash"),
    "fidelity_synthetic.csv": (None, "option stock"),
    "ibkr_flex_synthetic.csv": (None, "option stock"),
    "schwab_all_accounts_2020.CSV": (dt.date(2020, 11, 15), "stock stock option cash"),
    "schwab_positions_2019.CSV": (dt.date(2019, 1, 1), "stock stock other cash"),
}


def source(reference, name):
    return FileSource(path=name, folder=reference, ticker=TICKERS.get(name.split("/")[-1]))


def by_pandas(path, columns, skip):
    frame = pd.read_csv(path, header=None, skiprows=skip, dtype=str, na_values=["."])
    dates = pd.to_datetime(frame[0].str.replace(r" 00:00.*", "", regex=True)).dt.date
    return {
        (date, ticker): float(cell.replace("$", "").replace(",", ""))
        for ticker, column in columns.items()
        for date, cell in zip(dates, frame[column], strict=True)
        if not pd.isna(cell)
    }


def keyed(frame, column):
    rows = frame["date", "ticker", column].rows()
    assert rows == sorted(rows)
    return {(date, ticker): value for date, ticker, value in rows}


def test_every_file_is_covered(reference):
    books = [
        f"files/positions/{name}" for name in (*BOOKS, "stock_weights.csv", "option_weights.csv")
    ]
    folders = ("prices", "rates", "vols", "positions")
    found = (p for folder in folders for p in reference.glob(f"files/{folder}/*.[cC]*"))
    present = {p.relative_to(reference).as_posix() for p in found}
    assert present and present <= {*PRICES, *RATES, *VOLS, *books}


@pytest.mark.parametrize("name", PRICES)
def test_prices(reference, name):
    read, (columns, skip) = read_prices(source(reference, name), None), PRICES[name]
    assert keyed(read, "adj_close") == by_pandas(reference / name, columns, skip)
    if "yahoo_web" in name:
        assert keyed(read, "close") == by_pandas(reference / name, dict.fromkeys(columns, 4), skip)
    else:
        assert read["close"].is_null().all()


@pytest.mark.parametrize("name", RATES)
def test_rates(reference, name):
    expected = by_pandas(reference / name, {"": RATES[name]}, 1)
    assert read_rates(source(reference, name)).rows() == [(d, v) for (d, _), v in expected.items()]


@pytest.mark.parametrize("name", VOLS)
def test_vols(reference, name):
    read = keyed(read_vols(source(reference, name), None), "implied_vol")
    expected = {key: value / 100 for key, value in by_pandas(reference / name, *VOLS[name]).items()}
    assert read == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", ["prices.parquet", "wide.parquet", "vol.csv"])
def test_long_files(reference, name):
    path, vols = reference / "data" / name, name == "vol.csv"
    frame = pd.read_csv(path) if vols else pd.read_parquet(path)
    frame = frame.sort_values(["date", "ticker"])
    read = (read_vols if vols else read_prices)(FileSource(path=str(path)), None)
    assert (read["date"].to_numpy() == frame["date"].to_numpy().astype("M8[D]")).all()
    for column in set(read.columns) & set(frame.columns) - {"date"}:
        assert read[column].to_pandas().equals(frame[column].reset_index(drop=True)), column


@pytest.mark.parametrize("name", BOOKS)
def test_books(reference, name):
    (snapshot,) = read_positions(source(reference, f"files/positions/{name}"))
    date, kinds = BOOKS[name]
    assert (snapshot.date, snapshot.lone) == (date, date is not None)
    assert [h.kind for h in snapshot.holdings] == kinds.split()


def test_amounts_and_the_statements_own_totals(reference):
    def book(name):
        return read_positions(source(reference, f"files/positions/{name}"))[0].holdings

    def total(holdings, *kinds):
        return pytest.approx(sum(h.value for h in holdings if h.kind in kinds))

    fidelity = book("fidelity_statement_2019.csv")
    subtotals = [total(fidelity, kind) for kind in ("stock", "other", "option", "cash")]
    assert subtotals == [18738.30, 9890.10, 1633.03, 15678.89]
    assert [h.amount for h in fidelity] == [10, 100, 20, 10000, 1, 10, 15678.89]
    assert [h.symbol for h in fidelity[4:6]] == ["SPY190125C00265000", "SPY190322P00189000"]
    schwab = book("schwab_all_accounts_2020.CSV")
    assert total(schwab, "stock", "cash") == 13727  # its total leaves the option out
    assert (schwab[2].symbol, schwab[2].amount) == ("SMAL200401P00032000", 1)
    assert [h.amount for h in book("schwab_positions_2019.CSV")] == [
        36.8179,
        48.2304,
        10000,
        500.21,
    ]
    for name, contracts, price in (("fidelity", -2, 0.5), ("ibkr_flex", -1, 0.55)):
        read = [(h.symbol, h.amount, h.price) for h in book(f"{name}_synthetic.csv")]
        assert read == [("TEST260620P00010000", contracts, price), ("AAPL", 100, 190)]


def test_weights(reference):
    stocks = read_weights(source(reference, "files/positions/stock_weights.csv"))
    assert stocks == {"XOM": 0.5, "INTC": 0.5, "MMM": 0}
    options = read_rolling_options(source(reference, "files/positions/option_weights.csv"))
    assert options == tuple(RollingOption(name, "put", 1, 1, 0.01) for name in ("IBM", "AAPL"))
