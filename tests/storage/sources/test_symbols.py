import datetime as dt

import pytest

from risk.instruments.holding import Contract
from storage.sources.symbols import normal_ticker, parse_option

SPELLINGS = {
    "BRK-B": ["brk.b", "BRK/B", " BRK B ", "BRK-B", "BRK/B US Equity", "NYSE:BRK.B"],
    "BARC.L": ["barc.l", "BARC LN Equity"],
    "BT-A.L": ["BT.A.L", "BT/A LN"],
    "AAPL": ["aapl", "AAPL.US", "ＡＡＰＬ"],
    **{same: [same] for same in ("^GSPC", "CL=F", "7203.T", "VOW3.DE", "ABC.V", "BTC-USD", "ON")},
}


@pytest.mark.parametrize("ticker", SPELLINGS)
def test_tickers(ticker):
    assert {normal_ticker(text) for text in SPELLINGS[ticker]} == {ticker}


@pytest.mark.parametrize(
    "text",
    [
        *("AAPL260116P00152500", "aapl  260116p00152500", "O:AAPL260116P00152500"),
        *("-AAPL260116P152.5", ".AAPL260116P152.5", "AAPL_011626P152.5"),
        *("AAPL 01/16/2026 152.50 P", "AAPL 16JAN26 152.5 P", "AAPL Jan16'26 152.5 PUT"),
        *("AAPL JAN 16 2026 $152.50 PUT", "AAPL Jan 16 '26 $152.50 Put", "AAPL 2026-01-16 P 152.5"),
        *("AAPL US 01/16/26 P152.5 Equity", "AAPL $152.5 Put 1/16/2026"),
        "PUT (AAPL) APPLE INC JAN 16 26 $152.5 (100 SHS)",
    ],
)
def test_options(text):
    assert parse_option(text) == Contract("AAPL", "put", 152.5, dt.date(2026, 1, 16))


def test_roots_that_are_not_tickers():
    shares, index = parse_option("BRKB260116C00500000"), parse_option("SPXW260116C06000000")
    assert (shares.underlying, shares.style) == ("BRK-B", "american")
    assert (index.underlying, index.style, index.strike) == ("^SPX", "european", 6000)
    assert [parse_option(c.symbol) for c in (shares, index)] == [shares, index]


@pytest.mark.parametrize("text", ["AAPL", "912828ZT0", "US0378331005", "SPDR S&P 500 ETF"])
def test_what_is_no_option(text):
    assert parse_option(text) is None
