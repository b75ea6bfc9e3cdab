import datetime as dt

import pytest

from risk.instruments.holding import Contract, Holding, RollingOption
from storage.errors import InputError
from storage.sources.holdings.statements import FileStatement, read_positions
from storage.sources.holdings.weights import read_rolling_options, read_weights
from storage.sources.spec import FileSource
from tests.storage.sources.writers import parquet, workbook

DAY, NEXT = dt.date(2024, 3, 27), dt.date(2024, 3, 28)


def held(source, **options):
    (snapshot,) = read_positions(source, **options)
    return snapshot.holdings


def amounts(snapshots):
    return {s.date: {h.symbol: h.amount for h in s.holdings} for s in snapshots}


@pytest.mark.parametrize("unit", ["quantity", "value", "weight"])
def test_an_undated_file(file, unit):
    (snapshot,) = read_positions(file(f"symbol,{unit}\nbrk.b,(0.5)\nCASH,1.5\nGE,0\n"))
    assert (snapshot.date, snapshot.lone) == (None, False)
    assert [(h.symbol, h.kind, h.unit, h.amount) for h in snapshot.holdings] == [
        ("BRK-B", "stock", unit, -0.5),
        ("CASH", "cash", "weight" if unit == "weight" else "value", 1.5),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "date,symbol,quantity\n2024-03-28,GE,0\n2024-03-27,GE,1.125\n",
        workbook(A=[["Date", "Symbol", "Qty"], [NEXT, "GE", 0], [DAY, "GE", 1.125]]),
        parquet({"date": [NEXT, DAY], "symbol": ["GE", "GE"], "quantity": [0, 1.125]}),
    ],
    ids=["csv", "xlsx", "parquet"],
)
def test_a_date_column_with_a_book_that_is_sold(file, content):
    assert read_positions(file(content)) == (
        FileStatement(DAY, (Holding("GE", "stock", "quantity", 1.125),)),
        FileStatement(NEXT, ()),
    )


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("Positions_Mar-04-2024.csv", ""),
        ("book_20240304.csv", ""),
        ("book-2024-04-01.csv", "Printed 2024-04-01\nHoldings as of 4 March 2024\n"),
        ("book.csv", '"Positions for account 20120101 as of 07:00 AM ET, 03/04/2024"\n'),
    ],
)
def test_only_a_single_file_is_lone(file, tmp_path, name, title):
    (one,) = read_positions(file(f"{title}symbol,quantity\nGE,1\n", name))
    (among,) = read_positions(FileSource(path="*.csv", folder=tmp_path))
    assert (one.date, one.lone) == (dt.date(2024, 3, 4), True)
    assert (among.date, among.lone) == (one.date, False)


def test_a_folder_of_exports(file, tmp_path):
    folder = FileSource(path=".", folder=tmp_path)
    file("symbol,quantity\nGE,1\n", "ira 01-03-2024.csv")
    with pytest.raises(InputError, match="`date_order"):
        read_positions(folder)
    file("symbol,quantity\nGE,2\n", "ira 27-03-2024.csv")
    file("symbol,quantity\nGE,3\nBA,4\n", "trust 27-03-2024.csv")
    first = {dt.date(2024, 3, 1): {"GE": 1}}
    assert amounts(read_positions(folder)) == first | {DAY: {"GE": 5, "BA": 4}}

    file("symbol,quantity\nGE,7\nF,1\n", "ira 27-03-2024_v2.csv")
    with pytest.raises(InputError, match="same account on 2024-03-27"):
        read_positions(folder)
    last = read_positions(folder.model_copy(update={"duplicates": "last"}))
    assert amounts(last)[DAY] == {"GE": 10, "BA": 4, "F": 1}

    file("symbol,quantity\nGE,1\n", "latest.csv")
    (tmp_path / "ira 27-03-2024_v2.csv").unlink()
    with pytest.raises(InputError, match=r"latest\.csv has no date"):
        read_positions(folder)


def test_accounts_with_their_own_headers_are_merged(file):
    text = (
        "Account 1\nSymbol,Quantity,Price,Value\nGE,10,$5,$50\nSPAXX**,,,$7\nTotal,,,$57\n\n"
        "Account 2\nValue,Side,Qty,Ticker\n20,Short,4,GE\n3,,,Cash & Cash Investments\n"
        '23,,,Account Total\n\n"Prices are delayed, and not advice."\n'
    )
    assert held(file(text)) == (
        Holding("GE", "stock", "quantity", 6, price=5, value=30),
        Holding("CASH", "cash", "value", 10, value=10),
    )


@pytest.mark.parametrize("detail", ["", "SPAXX,10\n"])
def test_a_total_of_cash_counts_once(file, detail):
    text = f"Symbol,Value\nGE,5\n{detail}Total Cash,10\nNet Assets,15\nTotal Cash,2\n"
    assert amounts(read_positions(file(text))) == {None: {"GE": 5, "CASH": 12}}


def test_lots_under_their_summary_count_once(file):
    text = "Symbol,Quantity,LevelOfDetail\nGE,10,SUMMARY\nGE,4,LOT\nGE,6,LOT\n"
    assert [h.amount for h in held(file(text))] == [10]


def test_an_option_in_columns(file):
    text = (
        "symbol,quantity,type,strike,expiry,style,multiplier\n"
        "GE,-2,Put,152.5,2026-01-16,European,10\nGE,5,stock,,,,\n"
    )
    contract = Contract("GE", "put", 152.5, dt.date(2026, 1, 16), "european", 10)
    assert held(file(text)) == (
        Holding("GE260116P00152500", "option", "quantity", -2, contract),
        Holding("GE", "stock", "quantity", 5),
    )


HEADER = "Symbol,Quantity,Price,Value,Description,Asset Class,Currency,Type\n"


@pytest.mark.parametrize(
    ("row", "kind", "reason"),
    [
        ("GE,1,5,5,,,USD,Cash", "stock", ""),
        ("COWZ,1,5,5,PACER US CASH COWS,,,", "stock", ""),
        ("BND,1,5,5,TOTAL BOND MARKET ETF,Fixed Income,,", "stock", ""),
        ("USD,1,5,5,PROSHARES ULTRA SEMICONDUCTORS,,,", "stock", ""),
        ("NA,1,5,5,,,,CS", "stock", ""),
        ("USD,,,5,,,,", "cash", ""),
        ("SWVXX,5,1,5,,,,", "cash", ""),
        ("123456789,5,1,5,BANK DEPOSIT SWEEP,,,", "cash", ""),
        ("Pending Activity,,,5,,,,", "cash", ""),
        ("USD,5,,,,,,", "other", "either cash or the fund"),
        ("EUR,,,5,,,,", "other", "cash in EUR"),
        ("BARC.L,1,5,5,,,,", "other", "GBP"),
        ("SAP,1,5,5,,,EUR,", "other", "EUR"),
        ("SAP,1,€5,€5,,,,", "other", "EUR"),
        ("912828ZT0,1,5,5,,,,", "other", "bond"),
        ("T,1,5,5,AT&T 4.5% 2035,BOND,,", "other", "bond"),
        ("/ESZ24,1,5,5,,,,", "other", "future"),
        ("ES,1,5,5,,FUT,,", "other", "future"),
        ("CL=F,1,5,5,,,,", "other", "future"),
        ("EUR.USD,5,,,,CASH,,", "other", "currency pair"),
        ("GE1260116C00010000,1,5,5,,,,", "other", "adjusted option"),
        (",,,5,Total Return Swap,,,", "other", "without a ticker"),
    ],
)
def test_nothing_is_dropped(file, row, kind, reason):
    (holding,) = held(file(f"{HEADER}{row}\n"))
    assert holding.kind == kind
    assert reason in holding.reason and bool(holding.reason) == (kind == "other")


def test_the_currency_is_the_callers(file):
    source = file("symbol,quantity,value,currency\nSAP.DE,1,5,EUR\nGE,1,5,USD\nCASH,,5,EUR\n")
    kinds = [(h.kind, h.value) for h in held(source, currency="EUR")]
    assert kinds == [("stock", 5), ("other", None), ("cash", 5)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("AAPL260116X00150000,1,,,", "not a valid option"),
        ("AAPL26016P00150000,1,,,", "not a valid option"),
        ("AAPL260116P0015000,1,,,", "not a valid option"),
        ("AAPL261316P00150000,1,,,", "2026-13-16 is not a date"),
        ("AAPL260116P00000000,1,,,", "strike 0 is not above zero"),
        ("AAPL,1,put,-150,2026-01-16", "strike -150 is not above zero"),
        ("AAPL,1,put,150,", "expiry is missing"),
        ("AAPL,1,put,150,soon", "expiry 'soon'"),
        ("AAPL,1,,150,2026-01-16", "type is missing"),
        ("AAPL260116P00150000,1,call,,", "type column says call"),
        ("AAPL,,,,", "has no quantity"),
        ("Aapl", "has no quantity"),
        ("AAPL,#N/A,,,", "has no quantity"),
        ("Treasury 2030,,bond,,", "has no quantity"),
        ("AAPL;10", "is one cell"),
        ("AAPL 10", "is one cell"),
        ("Apple Inc,10 shares,,,", "is not a number"),
        ("AAPL,ten,,,", "'ten' is not a number"),
        (",10,,,", "has no symbol"),
        ("Apple, Inc,10,,,1", "more cells"),
    ],
)
def test_an_odd_row_is_kept_with_its_line(file, row, message):
    header = "symbol,quantity,type,strike,expiry\n"
    good, odd = held(file(f"{header}GE,1,,,\n{row}\n"))
    assert good == Holding("GE", "stock", "quantity", 1)
    assert (odd.kind, odd.line, odd.value) == ("other", 3, None)
    assert odd.reason.startswith("line 3: ") and message in odd.reason
    with pytest.raises(InputError, match=rf"book\.csv, line 2: .*{message}"):
        read_positions(file(f"{header}{row}\n", "book.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol,quantity\n", "no holding"),
        ("symbol,amount\nGE,5\n", "`columns`"),
        ("symbol,quantity\nGE,1,500\n", "more cells"),
        ("symbol,quantity,value\nGE,5,-50\n", "same sign"),
        ("date,action,symbol,quantity\n2024-03-27,Sell,GE,5\n", "trades, not positions"),
        ("date,symbol,quantity\n2024-03-27,GE,5\n,BA,5\n2024-03-28,GE,5\n", "line 3: '' is not a"),
        ('symbol,quantity\nGE,1\nBA,"1,500"\n', "line 3: .*`decimal"),
        ("Stock,Position\nGE,0.5\n", "weights, values or quantities"),
        ("symbol,weight\nGE,60\nBA,40\n", "`unit: percent`"),
    ],
)
def test_bad_files(file, text, message):
    with pytest.raises(InputError, match=message):
        read_positions(file(text))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Stock,Position\nge,0.6\nBRK.B,-0.4\nTotal,0.2\n", {}),
        ("ticker,weight\nGE,60%\nBRK.B,(40%)\n", {}),
        ("ticker,Weight (%)\nGE,60\nBRK.B,-40\n", {}),
        ("ticker,w\nGE,60\nBRK.B,-40\n", {"unit": "percent", "columns": {"weight": "w"}}),
        ("ticker,weight\nGE,0.1\nBRK.B,-0.4\nGE,0.6\n", {"duplicates": "last"}),
    ],
)
def test_weights(file, text, settings):
    assert read_weights(file(text, **settings)) == pytest.approx({"GE": 0.6, "BRK-B": -0.4})


@pytest.mark.parametrize("row", ["GE,0.2", "BA,", "BA,half", ",0.5", "BA,50"])
def test_bad_weights(file, row):
    with pytest.raises(InputError, match="line 3"):
        read_weights(file(f"ticker,weight\nGE,0.5\n{row}\n"))


OPTIONS = "underlying,weight,type,maturity,moneyness,dividend_yield\n"


def test_rolling_options(file):
    assert read_rolling_options(file(OPTIONS + "ge,0.02,1,0.5,,\nBA,-0.01,Put,1,95%,0.02\n")) == (
        RollingOption("GE", "call", 0.5, 1, 0.02),
        RollingOption("BA", "put", 1, pytest.approx(0.95), -0.01, 0.02),
    )


@pytest.mark.parametrize(
    "terms", ["2,1,,", "put,0,,", "put,,,", "put,365,,", "put,1,95,", "put,1,,2"]
)
def test_bad_rolling_options(file, terms):
    with pytest.raises(InputError, match="line 2"):
        read_rolling_options(file(f"{OPTIONS}GE,0.02,{terms}\n"))
