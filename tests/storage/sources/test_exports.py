"""The rules for files with several tables, currencies and totals, one at a time."""

import datetime as dt
import math

import pytest

from storage.errors import InputError
from storage.sources.holdings.statements import read_positions
from tests.storage.sources.writers import workbook

HEADER = "Symbol,Quantity,Price,Market Value\n"
GE, BA = "GE,10,5.5,55\n", "BA,2,101,202\n"


@pytest.fixture
def read(file):
    def statement(content, symbols=None, name="book.csv", **settings):
        tickers = symbols and file(f"identifier,ticker\n{symbols}\n", "symbols.csv")
        (found,) = read_positions(file(content, name, **settings), symbols=tickers)
        return found

    return statement


def amounts(statement):
    return {h.symbol: h.amount for h in statement.holdings}


@pytest.mark.parametrize(
    ("text", "total"),
    [
        (f"{GE}{BA}Total,,,257\n", 257),
        (f"{GE}{BA}Total,,,300\n", 300),
        (f"Total,,,257\n{GE}{BA}", 257),
        (f"{GE}{BA},,,257\n", 257),
        (f"{GE}Total,,,55\n{BA}Total,,,202\n", 257),
        (f"{GE}Total,,,55\n{BA}Total,,,202\nTotal,,,257\n", 257),
        (f"{GE}Total,,,55\n{BA}Grand Total,,,999\n", 999),
        (f"{GE}Total,,,55\n{BA}", None),
        (f"{GE}{BA}Total Stocks,,,257\n", None),
        (f"{GE}{BA}Subtotal,,,257\n", None),
        (f"Stocks\n{GE}Funds\n{BA}Total,,,202\n", None),
        (f"{GE}{BA}Total,,,257\nCASH,,,43\n", None),
        (f"{GE}{BA}Total,,,257\n\nCash balance:,43\n", None),
        (f"{GE}{BA}Total,,,257\n\nCash balance:,43\nNet assets:,300\n", 300),
        (f"{GE}{BA}Total,,,€230\n", None),
        (f"{GE}{BA}SAP,1,€90,€90\nTotal USD,,,257\n", None),
        (f"{GE}{BA}\nNet asset value:,2.57\n", None),
    ],
)
def test_the_total_is_of_everything(read, text, total):
    statement = read(HEADER + text)
    assert statement.total == total
    assert amounts(statement).items() >= {"GE": 10, "BA": 2}.items()


@pytest.mark.parametrize(
    ("above", "rows", "cash"),
    [
        ("Cash,43.5\n", "", 43.5),
        ("Cash,43.5\n", "CASH,,,43.5\n", 43.5),
        ("Cash,43.5\n", "SWVXX,43.5,1,43.5\n", 43.5),
        ("Cash,43.5\n", "SWVXX,100,1,100\n", 143.5),
        ("Cash,143.5\nNet assets,198.5\n", "SWVXX,100,1,100\nCASH,,,43.5\n", 143.5),
        ("Cash,3\nMargin loan,20\n", "", -17),
        ("Cash,3\nDividend accruals,1.5\n", "", 3),
        ("Cash,3\nDividend accruals,1.5\nNet assets,59.5\n", "", 4.5),
        ("Cash\nDate,Amount,Balance\n2024-03-28,5,25\n2024-03-27,20,20\n", "", 25),
        ("Buying power,500\n", "", None),
    ],
)
def test_cash_counts_once_wherever_it_is(read, above, rows, cash):
    assert amounts(read(f"{above}\n{HEADER}{GE}{rows}")).get("CASH") == cash


def test_round_sums_that_agree_by_chance_are_holdings(read):
    text = "symbol,value\nGE,6000\nBA,4000\nPrivate Co,10000\nCash Reserve,10000\nSUM,5\n"
    assert list(amounts(read(text))) == ["GE", "BA", "PRIVATE CO", "CASH", "SUM"]


@pytest.mark.parametrize(
    "other",
    [
        f"Top 10 holdings\n{HEADER}{BA}",
        "Lots\nSymbol,Acquired,Shares\nGE,2020-01-02,4\nGE,2021-01-04,6\n",
        "Symbol,Gain,Value\nGE,5,55\nF,1,0\n",
        "Name,Weight\nIndustrials,100%\n",
        "Date,Type,Symbol,Quantity,Price\n2024-03-01,Buy,F,5,12\n",
        "Closed positions\nSymbol,Units,Value\nF,5,60\n",
    ],
)
def test_other_tables_are_passed_over(read, other):
    for text in (f"{HEADER}{GE}{BA}\n{other}", f"{other}\n{HEADER}{GE}{BA}"):
        assert amounts(read(text)) == {"GE": 10, "BA": 2}


def test_an_account_may_have_any_name(read):
    assert amounts(read(f"Dividends\n{HEADER}{GE}\nGrowth\n{HEADER}{GE}")) == {"GE": 20}


def test_trades_with_cash_are_refused(read):
    trades = "Date,Action,Symbol,Quantity\n2024-03-01,Buy,F,5\n"
    for cash in ("Cash,100\n", "Description,Quantity,Value\nUSD,100,100\n"):
        with pytest.raises(InputError, match="Export the positions"):
            read(f"{cash}\n{trades}")


def test_sheets(read):
    header = ["Symbol", "Quantity"]
    one, two = [header, ["GE", 1]], [header, ["GE", 2], ["BA", 3]]
    assert amounts(read(workbook(A=one, B=[header, ["BA", 3]]))) == {"GE": 1, "BA": 3}
    assert amounts(read(workbook(**{"Account 1": one, "Account 2": two}))) == {"GE": 3, "BA": 3}
    with pytest.raises(InputError, match="`sheet`"):
        read(workbook(Monday=one, Tuesday=two))
    assert amounts(read(workbook(Monday=one, Tuesday=two), sheet="Monday")) == {"GE": 1}


@pytest.mark.parametrize(
    ("column", "ours", "theirs", "symbol"),
    [
        ("Exchange", "NYSE", "London Stock Exchange", "BA.L"),
        ("Market Currency", "USD", "GBP", "BA (GBP)"),
        ("Quote Ccy", "USD", "GBp", "BA (GBX)"),
        ("ISIN", "US0970231058", "GB0002634946", "GB0002634946"),
        ("SEDOL", "2108601", "0263494", "0263494"),
        ("Country", "United States", "United Kingdom", "BA (LINE 2)"),
    ],
)
def test_any_clue_keeps_two_listings_apart(read, column, ours, theirs, symbol):
    foreign, home = read(f"Ticker,Shares,{column}\nBA,7,{theirs}\nBA,2,{ours}\n").holdings
    assert (foreign.symbol, foreign.kind, foreign.amount) == (symbol, "other", 7)
    assert (home.symbol, home.kind, home.amount) == ("BA", "stock", 2)


def test_so_do_a_name_and_a_price(read):
    held = read("Ticker,Name,Shares,Price\nBA,Boeing,2,260\nBA,BAE Systems,7,14\n").holdings
    assert [(h.kind, h.amount) for h in held] == [("stock", 2), ("other", 7)]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Symbol,Qty,Value (EUR)\nGE,10,50\n", [None]),
        ("Base currency,CAD\n\nSymbol,Qty,Value\nGE,10,$70\n", [None]),
        ("Symbol,Qty,Price,Value\nGE,10,5,45\nBA,2,100,180\n", [None, None]),
        ("Symbol,Qty,Price,Value\nGE,10,5,50\nBA.L,2,100,200\n", [50, None]),
        ("Symbol,Qty,Price,Value,Ccy\nGE,10,5,50,USD\nSAP,2,100,220,EUR\n", [50, 220]),
        ("Symbol,Qty,Price,Value,Ccy\nGE,10,5,45,USD\nSAP,2,100,200,EUR\n", [None, None]),
    ],
)
def test_only_a_value_in_dollars_is_kept(read, text, values):
    assert [h.value for h in read(text).holdings] == values


def test_symbols(read):
    text = "CUSIP,Quantity\n37833100,5\n097023105,2\n"  # a spreadsheet took the first zero
    apple, boeing = read(text, "US0378331005,AAPL").holdings
    assert (apple.symbol, apple.kind, boeing.kind) == ("AAPL", "stock", "other")
    assert "`097023105,TICKER` to data.symbols" in boeing.reason
    with pytest.raises(InputError, match=r"line 3: .* is both AAPL and BA"):
        read(text, "US0378331005,AAPL\n037833100,BA")


@pytest.mark.parametrize(
    ("row", "total", "value", "notional"),
    [
        ("ESH4,-2,4800,-480000,", "", 0, -480_000),
        ("ESH4,-2,4800,-480000,", "Total,,,-479945\n", -480_000, -480_000),
        ("ESH4,-2,4800,1250,50", "", 1250, -480_000),
        ("ESH4,2,4800,-1250,", "", -1250, None),
    ],
)
def test_a_futures_value_is_what_it_adds_to_the_total(read, row, total, value, notional):
    _, future = read(f"Symbol,Quantity,Price,Value,Multiplier\n{GE}{row}\n{total}").holdings
    assert (future.derivative, future.value, future.notional) == (True, value, notional)


def test_a_warrant_with_a_value_is_no_derivative(read):
    (warrant,) = read("Symbol,Quantity,Value,Asset Class\nABCW,10,4,Warrant\n").holdings
    assert (warrant.kind, warrant.derivative) == ("other", False)


def test_a_row_without_a_readable_amount_has_none(read):
    _, odd = read(f"{HEADER}{GE}BA,two,,\n").holdings
    assert math.isnan(odd.amount) and odd.value is None


def test_a_quantity_a_thousandfold_off(read):
    text = "Symbol;Quantity;Price;Value\nGE;1;$5.25;$5.25\nBA;7,500;$10.00;$75.00\n"
    _, odd = read(text).holdings
    assert odd.kind == "other" and "decimal mark" in odd.reason


@pytest.mark.parametrize(
    ("above", "below", "date"),
    [
        ("Inception,2009-03-02\nHoldings as of 2024-03-28\n", "", "2024-03-28"),
        ("Period,2024-03-01 - 2024-03-28\nGenerated,2024-04-02\n", "", "2024-03-28"),
        ("Stand: 04.03.2024\n", "", "2024-03-04"),
        ("", "\nDate downloaded 03/04/2024 5:44 PM ET\n", "2024-03-04"),
        ("", "\nDate downloaded 03/04/2024\n", None),
        ("", "\nThe fund was renamed on 2019-05-01.\n", None),
    ],
)
def test_dates_in_the_text(read, above, below, date):
    assert read(f"{above}{HEADER}{GE}{below}").date == (date and dt.date.fromisoformat(date))


def test_a_date_that_may_be_of_the_purchases(read):
    text = "Symbol,Quantity,Price,Date\nGE,10,5,2020-01-02\nBA,2,100,2022-06-01\n"
    with pytest.raises(InputError, match="opened: Date"):
        read(text)
    assert amounts(read(text, columns={"opened": "Date"})) == {"GE": 10, "BA": 2}


OFX = """<?xml version="1.0"?><?OFX OFXHEADER="200"?>
<!DOCTYPE OFX [<!ENTITY name SYSTEM "other.txt">]>
<OFX><INVSTMTRS><DTASOF>20240328</DTASOF><CURDEF>USD</CURDEF><INVPOSLIST>
<POSSTOCK><INVPOS><SECID><UNIQUEID>369604301</UNIQUEID></SECID><POSTYPE>SHORT</POSTYPE>
<UNITS>10</UNITS><UNITPRICE>5,5</UNITPRICE><MKTVAL>55</MKTVAL></INVPOS></POSSTOCK>
<POSOPT><INVPOS><SECID><UNIQUEID>OPT1</UNIQUEID></SECID><UNITS>2</UNITS><MEMO/></INVPOS></POSOPT>
<POSOTHER><INVPOS><SECID><UNIQUEID>X1</UNIQUEID></SECID><UNITS>3</UNITS></INVPOS></POSOTHER>
</INVPOSLIST><INVBAL><AVAILCASH>100</AVAILCASH><MARGINBALANCE>-30</MARGINBALANCE></INVBAL>
</INVSTMTRS><SECLIST>
<STOCKINFO><SECINFO><SECID><UNIQUEID>369604301</UNIQUEID></SECID><TICKER>GE</TICKER></SECINFO>
</STOCKINFO><OPTINFO><SECINFO><SECID><UNIQUEID>OPT1</UNIQUEID></SECID></SECINFO>
<OPTTYPE>PUT</OPTTYPE><STRIKEPRICE>5</STRIKEPRICE><DTEXPIRE>20240621</DTEXPIRE>
<SHPERCTRCT>100</SHPERCTRCT><SECID><UNIQUEID>369604301</UNIQUEID></SECID></OPTINFO>
<OTHERINFO><SECINFO><SECID><UNIQUEID>X1</UNIQUEID></SECID><TICKER>&name;</TICKER></SECINFO>
</OTHERINFO></SECLIST></OFX>"""


def test_ofx(read, file):
    file("BA", "other.txt")
    statement = read(OFX, name="book.qfx")
    assert amounts(statement) == {"GE": -10, "GE240621P00005000": 2, "&NAME;": 3, "CASH": 70}
    assert (statement.date, statement.holdings[0].value) == (dt.date(2024, 3, 28), -55)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OFX[:600], "ends before"),
        (OFX.replace("INVPOSLIST", "INVTRANLIST"), "Export the positions"),
        ("<OFX>" + "<A>" * 100 + "</A></OFX>", "over the limit"),
    ],
)
def test_bad_ofx(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
