import datetime as dt

import polars as pl
import pytest

from storage.errors import InputError
from storage.sources.series.files import (
    read_overrides,
    read_prices,
    read_rates,
    read_splits,
    read_vols,
)
from storage.sources.spec import FileSource
from tests.storage.sources.writers import parquet, workbook

DAY, NEXT = dt.date(2024, 3, 27), dt.date(2024, 3, 28)


@pytest.mark.parametrize(
    "content",
    [
        "Symbol,Date,Close\nbrk.b,2024-03-27,2\nAAPL,2024-03-27,1\n",
        "Date,BRK/B,AAPL,Notes\n2024-03-27,2,1,fine\n",
        "Price,Close,Close,Open,Open\nTicker,AAPL,BRK-B,AAPL,BRK-B\nDate,,,,\n2024-03-27,1,2,8,9\n",
        "Ticker,AAPL,,BRK-B,\nPrice,Open,Close,Open,Close\nDate,,,,\n2024-03-27,8,1,9,2\n",
        "Date,Close,Close,Open,Open\n,AAPL,BRK-B,AAPL,BRK-B\n2024-03-27,1,2,8,9\n",
        "Ticker,AAPL,BRK-B\nDate\n2024-03-27,1,2\n",
        "AAPL US Equity,,,BRK/B US Equity,\nDate,PX_LAST,,Date,PX_LAST\n"
        "2024-03-26,#N/A,,2024-03-27,2\n2024-03-27,1,,,\n",
        "Date,AAPL.Open,AAPL.Close,BRK-B.Open,BRK-B.Close\n2024-03-27,8,1,9,2\n",
        parquet({"('Close', 'AAPL')": [1], "('Close', 'BRK-B')": [2.0], "Date": [DAY]}),
        workbook(A=[["Date", "AAPL", "BRK B"], [DAY, 1, 2]]),
    ],
    ids=range(10),
)
def test_layouts(file, content):
    source = file(content, "all.dat")
    rows = [(DAY, "AAPL", 1, None, None, "all.dat"), (DAY, "BRK-B", 2, None, None, "all.dat")]
    assert read_prices(source, None).rows() == rows
    assert read_prices(source, {"BRK-B", "GE"}).rows() == rows[1:]
    nothing = read_prices(source, [])
    assert nothing.is_empty() and nothing.schema == read_prices(source, None).schema


@pytest.mark.parametrize("ticker", ["SYM", "NAV", "LOW", "OPEN", "DAY", "NA", "ON", "7203.T"])
def test_tickers_that_look_like_something_else(file, ticker):
    for text in (
        f"DATE,{ticker},GE\n2024-03-27,1,2\n",
        f"date,ticker,close\n2024-03-27,{ticker},1\n2024-03-27,GE,2\n",
    ):
        assert dict(read_prices(file(text))["ticker", "adj_close"].rows()) == {ticker: 1, "GE": 2}


@pytest.mark.parametrize(
    ("name", "title", "ticker"),
    [
        ("ge.csv", "", "GE"),
        ("^GSPC (1).csv", "", "^GSPC"),
        ("BRK_B_2024-03-28.csv", "", "BRK-B"),
        ("prices_BARC.L_daily.csv", "", "BARC.L"),
        ("spy.us.txt", "", "SPY"),
        ("export.csv", "Symbol: ge\n", "GE"),
        ("export.csv", "VOD LN Equity,\n", "VOD.L"),
        ("GE.csv", "USD\n", "GE"),
    ],
)
def test_one_ticker_a_file(file, name, title, ticker):
    text = f"{title}date,close\n2024-03-27,1\n"
    assert read_prices(file(text, name))["ticker"].to_list() == [ticker]
    assert read_prices(file(text, name, ticker="bf.b"))["ticker"].to_list() == ["BF-B"]


@pytest.mark.parametrize("name", ["prices.csv", "AAPL_vs_MSFT.csv"])
def test_a_name_that_gives_no_ticker(file, name):
    with pytest.raises(InputError, match="Set `ticker`"):
        read_prices(file("date,close\n2024-03-27,1\n", name))


def test_close_and_splits(file):
    text = (
        "date,ticker,close,Close (adjusted),stock splits\n"
        "2024-03-28,A,-1,0,4:1\n2024-03-27,A,8,2,0\n"
        "2024-03-26,A,8,,0\n2024-03-27,^I,5,,1\n"
    )
    assert read_prices(file(text)).drop("source").rows() == [
        (DAY, "A", 2, 8, None),
        (DAY, "^I", 5, None, None),
        (NEXT, "A", 0, -1, 4),
    ]
    with pytest.raises(InputError, match=r"line 3: .* running factor"):
        read_prices(file("date,close,split factor\n2024-03-27,1,4\n2024-03-28,1,4\n"))


def test_faults_of_unwanted_tickers_do_no_harm(file):
    source = file("date,ticker,close\n2024-03-27,A,1\n2024-03-27,B,oops\n")
    assert read_prices(source, {"A"}).height == 1
    with pytest.raises(InputError, match="line 3: close 'oops'"):
        read_prices(source, {"B"})


def test_two_files_that_disagree_are_both_named(file, tmp_path):
    file("date,A\n2024-03-27,1\n", "a.csv")
    file("date,A\n2024-03-28,3\n2024-03-27,2\n", "b.csv")
    with pytest.raises(InputError, match=r"b\.csv, line 3: .* of A on 2024-03-27 .*a\.csv, line 2"):
        read_prices(FileSource(path=".", folder=tmp_path))
    last = read_prices(FileSource(path=".", folder=tmp_path, duplicates="last"))
    assert last["adj_close", "source"].rows() == [(2, "b.csv"), (3, "b.csv")]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("date,TB3\n2024-03-27,5.25\n", {}),
        ("date;Rate (%)\n2024-03-27;5,25 %\n", {}),
        ("date,rate\n2024-03-27,0.0525\n", {"unit": "fraction"}),
        ("date,M1,M3\n2024-03-27,1,5.25\n", {"columns": {"discount_rate": "M3"}}),
        ("date,ticker,close\n2024-03-27,^IRX,5.25\n2024-03-27,^TNX,4\n", {"ticker": "^IRX"}),
    ],
)
def test_rates(file, text, settings):
    assert read_rates(file(text, "rates.csv", **settings)).rows() == [(DAY, pytest.approx(5.25))]


def test_rates_of_several_series_need_a_choice(file):
    with pytest.raises(InputError, match=r"columns: \{discount_rate"):
        read_rates(file("date,M1,M3\n2024-03-27,1,5.25\n"))
    with pytest.raises(InputError, match="Choose one with `ticker`"):
        read_rates(file("date,ticker,close\n2024-03-27,A,5\n2024-03-28,B,4\n"))


def test_each_volatility_column_has_its_own_unit(file):
    text = "date,A,B,C\n2024-03-27,25,0.3,2.5%\n2024-03-28,2,3.5,0\n"
    assert read_vols(file(text), None)["implied_vol"].to_list() == [0.25, 0.3, 0.025, 0.02, 3.5]
    assert read_vols(file(text, unit="percent"), {"B"})["implied_vol"].to_list() == [0.003, 0.035]


def test_a_long_column_of_volatilities_has_one_unit(file):
    text = "date,ticker,iv\n2024-03-27,A,25\n2024-03-28,A,26\n2024-03-27,SHY,{}\n"
    assert read_vols(file(text.format(2)), {"SHY"})["implied_vol"].to_list() == [0.02]
    with pytest.raises(InputError, match=r"line 4: the volatility '0\.3' .*`unit"):
        read_vols(file(text.format(0.3)), None)


def test_a_price_or_a_volume_is_not_taken_for_a_volatility(file):
    index = file("Date,Price,Vol.\n2024-03-27,15,1000\n")
    assert read_vols(index, None)["implied_vol"].to_list() == [0.15]
    for header in ("Vol", "30DAY_IMPVOL_100MNY"):
        with pytest.raises(InputError, match=r"columns: \{implied_vol"):
            read_vols(file(f"Date,PX_LAST,{header}\n2024-03-27,150,20\n"), None)
    with pytest.raises(InputError, match=r"line 3: .* negative"):
        read_vols(file("date,iv\n2024-03-27,0.5\n2024-03-28,-0.2\n"), None)


@pytest.mark.parametrize(
    ("cell", "ratio"), [("4", 4), ("4:1", 4), ("3-for-2", 1.5), ("1 / 8", 0.125), ("0.1", 0.1)]
)
def test_splits(file, cell, ratio):
    source = file(f"date,ticker,ratio\n2024-03-27,brk.b,{cell}\n")
    assert read_splits(source).rows() == [(DAY, "BRK-B", ratio)]


@pytest.mark.parametrize("row", ["A,0", "A,-2", "A,4:0", "A,", "A,four", ",4", "<b>A</b>,4"])
def test_bad_splits(file, row):
    with pytest.raises(InputError, match="line 2"):
        read_splits(file(f"date,ticker,ratio\n2024-03-27,{row}\n"))


def test_overrides(file):
    header = "date,ticker,action,adj_close,note\n"
    rows = '2024-03-28,A,,1.5,"a ""typo"", fixed"\n2024-03-27,B,Accept,,\n2024-03-27,A,drop,,\n'
    read = read_overrides(file(header + rows))
    assert read.columns == ["date", "ticker", "action", "adj_close", "close", "note"]
    assert read.rows() == [
        (DAY, "A", "drop", None, None, None),
        (DAY, "B", "accept", None, None, None),
        (NEXT, "A", "correct", 1.5, None, 'a "typo", fixed'),
    ]
    empty = read_overrides(file(header))
    assert empty.is_empty() and empty.schema == read.schema and read.schema["date"] == pl.Date


@pytest.mark.parametrize("row", ["fix,1", "correct,", "correct,0", "drop,5", ","])
def test_bad_overrides(file, row):
    with pytest.raises(InputError, match="line 2"):
        read_overrides(file(f"date,ticker,action,adj_close\n2024-03-27,A,{row}\n"))
