"""Option chains as vendors save them, and the quotes in them that give no price."""

import datetime as dt

import polars as pl
import pytest

from storage.config.source import file_source
from storage.errors import InputError
from storage.sources.inspection import inspect_file
from storage.sources.quotes.files import read_quotes
from storage.sources.quotes.soundness import tally

PUT = "AAPL240621P00150000"
ROW = (dt.date(2024, 3, 28), "AAPL", dt.date(2024, 6, 21), "put", 150.0, 1.25, None)


@pytest.fixture
def read(tmp_path):
    def read(text, name="chain.csv", **settings):
        (tmp_path / name).write_text(text)
        rows = read_quotes(file_source(tmp_path / name, settings))
        return rows.select("date", "ticker", "expiry", "type", "strike", "price", "fault").rows()

    return read


# Each file's date, underlying, quotes, what is left out, and one put's strike, bid and ask.
SAVED = {
    "barchart_spy_stacked": ("2020-07-02", "SPY", 102, "", (345, 40.18, 40.63)),
    "cboe_amd_quotedata": ("2023-08-20", "AMD", 238, "80 on adjusted contracts", (45, 0.02, 0.03)),
    "cboe_spx_quotedata": ("2023-08-20", "^SPX", 266, "", (400, 0.05, 0.1)),
    "cboe_spx_two_roots_quotedata": (
        "2023-08-20", "^SPX", 284, "142 under a second root", (4200, 23, 23.6),
    ),
    "deltaneutral_spxw": (
        "2018-02-05", "^SPX", 146, "4 with a large ask and no bid", (2830, 195, 210.9),
    ),
    "ivolatility_spx": ("2011-01-03", "^SPX", 128, "", (3000, 1734.7, 1740)),
    "yfinance_spx_puts": ("2026-03-03", "^SPX", None, "", (2800, 6, 6.7)),
}  # fmt: skip


@pytest.mark.parametrize("name", SAVED)
def test_vendors_files_are_read_as_saved(reference, name):
    date, ticker, count, left_out, (strike, bid, ask) = SAVED[name]
    path = reference / "files" / "chains" / f"{name}.csv"
    undated = name.startswith(("barchart", "yfinance"))
    if undated:
        with pytest.raises(InputError, match="set `date"):
            inspect_file(file_source(path))
    found = inspect_file(file_source(path, {"date": date} if undated else {}))
    rows = found.rows
    assert found.kind == "option_quotes"
    assert len(rows) == (count or len(path.read_text().splitlines()) - 1)
    assert rows.select(pl.col("date").cast(str), "ticker").unique().rows() == [(date, ticker)]
    assert tally(rows["left_out"]) == left_out
    put = rows.filter(pl.col("left_out").is_null(), type="put", strike=strike)
    assert put.select("bid", "ask", "price").row(0) == (bid, ask, (bid + ask) / 2)


def test_calls_and_puts_in_two_files_are_one_chain(reference):
    path = reference / "files" / "chains" / "yfinance_*.csv"
    rows = read_quotes(file_source(path, {"date": "2026-03-03"}))
    assert rows.filter(type="call", strike=4600)["price"].item() == pytest.approx(2282.85)
    assert set(rows["type"]) == {"call", "put"}
    with pytest.raises(InputError, match="has a trade on"):
        read_quotes(file_source(path, {"date": "2026-02-03"}))


def test_a_history_in_parquet(reference):
    rows = read_quotes(file_source(reference / "data" / "option_quotes.parquet"))
    assert (len(rows), rows["date"].n_unique(), set(rows["ticker"])) == (69_128, 96, {"^SPX"})


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (f"date,contract,price\n2024-03-28,{PUT},1.25\n", {}),
        (f"date,contract,price\n2024-03-28,{PUT},1.25\nTotal,,1.25\n", {}),
        (f"date,symbol,bid,ask,last\n2024-03-28,{PUT},1,1.5,9\n", {}),
        ("Date;Contract;Price\n28.03.2024;AAPL 21JUN24 150 P;1,25\n", {}),
        ("date,underlying,expiry,type,strike,mark\n2024-03-28,AAPL,2024-06-21,P,150,1.25\n", {}),
        ("date,expiry,type,strike,mid\n2024-03-28,2024-06-21,put,150,1.25\n", {"ticker": "AAPL"}),
        (f"contract,price\n{PUT},1.25\n", {"date": "2024-03-28"}),
        (f"contract,price\n{PUT},1.25\n", {"name": "AAPL_2024-03-28.csv"}),
        (f"As of March 29, 2024 7:15 AM\ncontract,price\n{PUT},1.25\n", {}),
        (f"date,contract,x\n2024-03-28,{PUT},1.25\n", {"columns": {"price": "x"}}),
    ],
)
def test_the_plain_forms(read, text, settings):
    assert read(text, **settings) == [ROW]


def test_a_call_and_a_put_may_share_a_row(read):
    header = "date,underlying,expiry,strike,C_BID,C_ASK,P_BID,P_ASK\n"
    call, put = read(header + "2024-03-28,AAPL,2024-06-21,150,24,25,1,1.5\n")
    assert (call[3], call[5], put) == ("call", 24.5, ROW)


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (f"{PUT},1.5,1,1.25,2024-03-28", "crossed"),
        (f"{PUT},0,0,,", "empty"),
        (f"{PUT},0,4.8,,", "with a large ask and no bid"),
        (f"{PUT},0,0,1.25,2024-03-20", "with only a stale last trade"),
        (f"{PUT},0,0,1.25,2024-03-28", None),
        (f"{PUT},0,0.05,,", None),
        ("AAPL1240621P00150000,1,1.5,,", "on adjusted contracts"),
        ("AAPL240315P00150000,1,1.5,,", "expired"),
    ],
)
def test_a_quote_that_gives_no_price_says_why(read, cells, fault):
    [row] = read(f"date,contract,bid,ask,last,last trade date\n2024-03-28,{cells}\n")
    assert (row[1], row[-1]) == ("AAPL", fault)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (f"contract,price\n{PUT},1\n", "nothing says which day"),
        ("date,contract,price\n2024-03-28,AAPL2406P150,1\n", "line 2: .* names no contract"),
        (f"date,contract,bid\n2024-03-28,{PUT},1\n", "no column for ask"),
        (f"date,contract,price\nsoon,{PUT},1\n", "line 2: 'soon' is not a date"),
        (f"date,contract,price\n2024-03-28,{PUT},1\n2024-03-28,{PUT},2\n", "set `duplicates"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text)


def test_an_expiry_in_the_name_does_not_date_the_file(read):
    with pytest.raises(InputError, match="nothing says which day"):
        read(f"contract,price\n{PUT},1\n", name="AAPL_2024-06-21.csv")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (f"date,symbol,price\n2024-03-28,{PUT},1.25\n", "option_quotes"),
        (f"date,symbol,contracts,price\n2024-03-28,{PUT},2,1.25\n", "positions"),
        ("date,symbol,price\n2024-03-28,AAPL,171\n", "prices"),
    ],
)
def test_inspect_tells_quotes_from_positions_and_prices(file, text, kind):
    assert inspect_file(file(text)).kind == kind
