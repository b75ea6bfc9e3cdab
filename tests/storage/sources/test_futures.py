"""Futures in holdings files and price files, and the table of roots."""

import datetime as dt

import pytest

from risk.books.portfolio import Statement
from risk.market.futures.contracts import parse_contract
from storage.errors import InputError
from storage.portfolios.futures import with_futures
from storage.sources.futures.roots import ROOTS
from storage.sources.futures.spellings import in_32nds
from storage.sources.holdings.statements import read_positions
from storage.sources.series.files import read_prices
from storage.sources.spec import DataSettings, FileSource

HEADER = "symbol,description,asset class,quantity,price,value,multiplier,expiry\n"


@pytest.fixture
def models(tmp_path):
    def read(rows, day=dt.date(2024, 1, 31), **data):
        path = tmp_path / "book.csv"
        path.write_text(f"{HEADER}GE,,,10,100,1000,,\n{rows}\n")
        held = read_positions(FileSource(path=str(path)))[0].holdings
        statement = with_futures(Statement(None, day, held), DataSettings(**data))
        return [h.model or h for h in statement.holdings[1:]]

    return read


# The last trading days that the exchanges published.
@pytest.mark.parametrize(
    ("ticker", "day"),
    [
        ("ESH24", "2024-03-15"),
        ("ESH08", "2008-03-20"),  # before Good Friday
        ("ESM26", "2026-06-18"),  # before Juneteenth
        ("CLK20", "2020-04-21"),
        ("CLZ23", "2023-11-20"),
        ("CLF24", "2023-12-19"),
        ("MCLF24", "2023-12-18"),
        ("NGF24", "2023-12-27"),
        ("BZH24", "2024-01-31"),
        ("ZNH24", "2024-03-19"),
        ("ZNZ23", "2023-12-19"),
        ("ZTH24", "2024-03-28"),
        ("GCZ23", "2023-12-27"),
        ("6EH24", "2024-03-18"),
        ("6CH24", "2024-03-19"),
    ],
)
def test_expiries(ticker, day):
    future = parse_contract(ticker)
    assert str(ROOTS[future.root].expiry.of(future.year, future.month)) == day


@pytest.mark.parametrize(
    ("row", "symbol", "multiplier"),
    [
        ("ESH24,,,2,,,,", "ESH24", 50),
        ("esh4,,,2,,,,", "ESH24", 50),
        ("/ESH24,,,2,,,,", "ESH24", 50),
        ("/ESH24:XCME,,,2,,,,", "ESH24", 50),
        ("ESH24.CME,,,2,,,,", "ESH24", 50),
        ("ESZ3,,,2,,,,", "ESZ23", 50),
        ("CLZ0,,,2,,,,", "CLZ30", 1000),
        ("6EH24,,,2,1.09,,,", "6EH24", 125_000),
        ("M2KH4,,future,2,,,,", "M2KH24", 5),
        ("TYH4 Comdty,,,2,,,,", "ZNH24", 1000),
        ("ZNH4,,FUT,2,,,100000,", "ZNH24", 1000),
        ("ES Jun21'24 @CME,,FUT,2,,,,", "ESM24", 50),
        ("CL 20FEB24,,FUT,2,,,,", "CLH24", 1000),
        ("CL,,FUT,2,,,,2024-02-20", "CLH24", 1000),
        (",Micro E-mini S&P 500 Mar 2024,,2,,,,", "MESH24", 5),
        (",US 10YR NOTE (CBT) MAR 24,Futures,2,,,,", "ZNH24", 1000),
        (",NASDAQ 100 E-MINI EQUITY INDEX 21/JUN/2024 NQM4 INDEX,,2,,,,", "NQM24", 20),
        ("ZCH24,,,2,,,50,", "ZCH24", 50),
    ],
)
def test_spellings(models, row, symbol, multiplier):
    [h] = models(row)
    assert (h.kind, h.symbol, h.amount) == ("future", symbol, 2)
    assert h.future.known.multiplier == multiplier


@pytest.mark.parametrize(
    ("row", "kind", "reason"),
    [
        ("ZCH24,,,2,,,,", "other", "root ZC is unknown"),
        ("ESF24,,,2,,,,", "other", "month"),
        ("SIH4,,FUT,2,,,1000,", "other", "multiplier is 1000"),
        ("ESH4 C4800,,FOP,2,,,,", "other", "option"),
        ("ESH4,ES MAR 24 4800 CALL,,2,,,,", "other", ""),
        (",E-MINI S&P 500 ESG MAR 24,Futures,2,,,,", "other", "future"),
        ("ABEV3,,,200,2.5,500,,", "stock", ""),
        ("SIX2,,Stock,200,,,,", "stock", ""),
    ],
)
def test_what_is_no_known_future(models, row, kind, reason):
    [h] = models(row)
    assert h.kind == kind
    assert reason in h.reason


def test_two_months_under_one_symbol_stay_apart_and_lots_add_up(models):
    held = models("ES,,FUT,2,,,,2024-03-15\nES,,FUT,-1,,,,2024-06-21\nES,,FUT,3,,,,2024-03-15")
    assert [(h.symbol, h.amount) for h in held] == [("ESH24", 5), ("ESM24", -1)]


def test_the_users_own_roots(models):
    own = {"ZC": {"multiplier": 50, "expiry": {"day": 14}}, "sp": {"like": "ES", "multiplier": 250}}
    corn, big = models("ZCH4,,,2,,,,\nSPH4,,,1,,,,", futures=own)
    assert corn.future.expiry == dt.date(2024, 3, 14)
    assert (big.future.ticker, big.future.known.multiplier) == ("ESH24", 250)
    with pytest.raises(ValueError, match="give its multiplier"):
        DataSettings(futures={"ZC": {}})


@pytest.mark.parametrize(
    ("text", "ticks"),
    [("110'16", 16), ("110-16+", 16.5), ("110'165", 16.5), ("110'162", 16.25), ("110'16.5", 16.5),
     ("110'167", 16.75), ("110'001", 0.125), ("110'16'5", 16.5)],
)  # fmt: skip
def test_32nds(models, text, ticks):
    assert in_32nds(text) == 110 + ticks / 32
    [h] = models(f"ZNH4,,,2,{text},,,")
    assert (h.kind, h.price) == ("future", 110 + ticks / 32)


@pytest.mark.parametrize(
    "text",
    [
        "date,root,contract,close\n2024-01-02,CL,202403,-1.5\n",
        "date,contract,settle\n2024-01-02,CLH24,-1.5\n",
    ],
)
def test_prices_by_contract(tmp_path, text):
    (path := tmp_path / "futures.csv").write_text(text)
    rows = read_prices(FileSource(path=str(path)))
    assert rows.select("ticker", "adj_close").rows() == [("CLH24", -1.5)]


def test_a_contract_that_is_no_month_is_named(tmp_path):
    (path := tmp_path / "futures.csv").write_text("date,root,contract,close\n2024-01-02,CL,3,70\n")
    with pytest.raises(InputError, match="line 2: the contract '3' is not a month"):
        read_prices(FileSource(path=str(path)))
