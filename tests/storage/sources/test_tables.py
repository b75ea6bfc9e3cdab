"""Notations, formats and refusals that every reader shares, seen through the price reader."""

import datetime as dt
import io
import os
import zipfile

import pytest
from pydantic import ValidationError

from storage.errors import InputError
from storage.sources.series.files import read_prices
from storage.sources.spec import FileSource
from storage.sources.tables import limits
from tests.storage.sources.writers import parquet, workbook

DAY, NEXT = dt.date(2024, 3, 27), dt.date(2024, 3, 28)
PLAIN = "date,close\n2024-03-27,10.5\n2024-03-28,11\n"


def read(source):
    return read_prices(source).select("date", "adj_close").rows()


@pytest.mark.parametrize(
    "cell",
    [
        *("2024/3/28", "20240328", "28.03.2024", "3/28/24", "28-Mar-24", "28MAR2024"),
        *("March 28th, 2024", "Thu, 28 Mar 2024", "28. März 2024", "2024年3月28日", "45379"),
        *("2024-03-28 00:00:00+09:00", "2024-03-28T23:30:00-05:00", "3/28/2024 4:00 PM"),
        *("1711632600", "1711632600000"),
    ],
)
def test_dates(file, cell):
    assert read(file(f"date;close\n{cell};10\n")) == [(NEXT, 10)]


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        **{"1,234.5": 1234.5, "1.234,5": 1234.5, "1\u202f234,5": 1234.5, "1'234.50": 1234.5},
        **{"$12": 12, "12,5 €": 12.5, "USD 3.25": 3.25, "($1,200.50)": -1200.5, "$(5)": -5},
        **{"-$0.06": -0.06, "7.5-": -7.5, "−7.5": -7.5, "1.5E+2": 150, "0,125": 0.125},
        **{
            "1 762,084": 1762.084,
            "1,234,567": 1234567,
            "12,34,567.5": 1234567.5,
            "１２．５": 12.5,
            '="0.5"': 0.5,
            "0": 0,
        },
    }.items(),
)
def test_numbers(file, cell, value):
    assert read(file(f"date;close\n2024-03-28;{cell}\n")) == [(NEXT, value)]


@pytest.mark.parametrize("cell", ["", ".", "--", "null", "NaN", "#N/A N/A", "n/a"])
def test_blanks_are_left_out(file, cell):
    assert read(file(f"date,close\n2024-03-27,{cell}\n2024-03-28,11\n")) == [(NEXT, 11)]


@pytest.mark.parametrize("cell", ["inf", "1e999", "12 34", "1,23,4", "5%", "1.2K", "(-5)", "12.5²"])
def test_what_is_not_a_number_names_its_line(file, cell):
    with pytest.raises(InputError, match=r"AAPL\.csv, line 4: .* is not a number"):
        read(file(f"date;close\n\n2024-03-27;1\n2024-03-28;{cell}\n"))


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        "Datum;Schlusskurs\r27.03.2024;10,5 €\r28.03.2024;11 €".encode("cp1252"),
        "sep=|\n" + PLAIN.replace(",", "|"),
        PLAIN.replace(",", ",\t"),
        PLAIN.replace(",", " "),
        "Date         Adj Close\n2024-03-27   10.5\n2024-03-28   11\n",
        "Prices, daily\nDate:,2024-04-01\n\n" + PLAIN + ",,\nAverage,10.75\nRows:,2\nSource: us\n",
        "date,close\n2024-03-28,11\n\nPage 2\ndate,close\n2024-03-27,10.5\n",
        'date,note,close\n2024-03-27,"a, ""b""\nc",10.5\n2024-03-28,5" disk,11\n',
        ",close\n2024-03-27,10.5\n2024-03-28,11\n",
        "<TICKER>,<DTYYYYMMDD>,<CLOSE>\nAAPL.US,20240327,10.5\nAAPL.US,20240328,11\n",
        PLAIN + "2024-03-28,11.0\n",
        workbook(
            Notes=[["Read me"]],
            Data=[[], [None, "Date", "Close"], [None, DAY, 10.5], [None, NEXT, "11"]],
        ),
        parquet({"when": [DAY, NEXT], "tags": [[1], [2]], "close": [10.5, 11]}),
    ],
    ids=range(17),
)
def test_the_same_table(file, content):
    assert read(file(content)) == [(DAY, 10.5), (NEXT, 11)]


@pytest.mark.parametrize(
    ("rows", "setting", "value", "expected"),
    [
        ("01/02/2024;5", "date_order", "dmy", (dt.date(2024, 2, 1), 5)),
        ("01.02.2024;5", "date_order", "mdy", (dt.date(2024, 1, 2), 5)),
        ("24-03-27;5\n24-03-28;6", "date_order", "ymd", (DAY, 5)),
        ("2024-03-27;1.234", "decimal", ",", (DAY, 1234)),
        ("2024-03-27;1,234", "decimal", ",", (DAY, 1.234)),
        ("2024-03-27;1,234", "decimal", ".", (DAY, 1234)),
        ("2024-03-27;5\n2024-03-27;6", "duplicates", "first", (DAY, 5)),
        ("2024-03-27;5\n2024-03-27;6", "duplicates", "last", (DAY, 6)),
    ],
)
def test_an_ambiguity_names_the_setting_that_settles_it(file, rows, setting, value, expected):
    text = f"date;close\n{rows}\n"
    with pytest.raises(InputError, match=rf"line \d.*`{setting}: "):
        read(file(text))
    assert read(file(text, **{setting: value}))[0] == expected


def test_another_column_shows_the_decimal_mark(file):
    assert read(file("date;open;close\n2024-03-27;1.230,5;1.234\n")) == [(DAY, 1234)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("2024-03-27,5\n2024-03-28,6\n", "line 1: no header"),
        ("date,open,high\n2024-03-27,5,6\n", "columns: {adj_close: HEADER}"),
        ("date,close,close\n2024-03-27,5,6\n", "could each be the close"),
        ("date,close (000s)\n2024-03-27,5\n", "scaled"),
        ("date,close\n2024-03-27,1,234.5\n", "line 2: .* more cells"),
        (
            "date,close,note\n2024-03-26,5,\n2024-03-27,6,\n2024-03-28,1,234,\n",
            "line 4: .* more cells",
        ),
        ("date,close,volume\n2024-03-27,123.4,5\n2024-03-28,12", "line 3: .* middle of a row"),
        ("date open close\n2024-03-27 5 6\n2024-03-28 7\n", "line 3: a cell is missing"),
        ('date,close\n2024-03-27,"5\n2024-03-28,6\n', "line 2: a quotation mark"),
        (PLAIN + "2024-02-30,5\n", "line 4: '2024-02-30' is not a date"),
        (PLAIN + "2024-04-01;5\n", "line 4: '2024-04-01;5' is not a date"),
        (PLAIN + ",5\n", "line 4: '' is not a date"),
        (PLAIN + "########,5\n", "line 4: '########' is not a date"),
        (PLAIN + "45000,5\n", "line 4: '45000' is not a date"),
        (PLAIN + "close,date\n5,2024-04-01\n", "line 4: the header .* differs"),
        (PLAIN + "MSFT\ndate,close\n2024-04-01,5\n", "line 4: 'MSFT' seems to start"),
        ("date,close\n13/01/2024,5\n01/14/2024,5\n", "different orders"),
        ("date,close\n2024-12-03,5\n13/03/2024,5\n", "swapped its day and month"),
        ("date,close\n2024-03-24T23:00Z,5\n2024-03-25T23:00Z,5\n", "line 2: .* Sunday in UTC"),
        ("date;close\n2024-03-27;1.5\n2024-03-28;1,5\n", "line 3: .* another decimal mark"),
        (b"\xd0\xcf\x11\xe0", "Save it as plain XLSX"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        (b"PAR1 cut short", "damaged Parquet"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR and so on", "not a text table"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(InputError, match=rf"AAPL\.csv.*{message}"):
        read(file(text))


def test_columns_name_what_cannot_be_guessed(file):
    text = "日付,始値,終値\n2024-03-27,9,10.5\n".encode("cp932")
    settings = {"encoding": "cp932", "columns": {"date": "日付", "adj_close": "終値"}}
    assert read(file(text, **settings)) == [(DAY, 10.5)]
    with pytest.raises(InputError, match="no column 'Shut' among 'date', 'close'"):
        read(file(PLAIN, columns={"adj_close": "Shut"}))
    with pytest.raises(InputError, match="Did you mean adj_close"):
        read(file(PLAIN, columns={"adjclose": "close"}))
    with pytest.raises(ValidationError, match="encoding 'klingon' is unknown"):
        file(PLAIN, encoding="klingon")


def test_a_workbook_keeps_its_numbers_and_row_numbers(file):
    rows = [["date", "close"], [DAY, 1.234], [NEXT, 0.1234567890123]]
    for decimal in (None, ","):
        assert read(file(workbook(A=rows), decimal=decimal)) == [
            (DAY, 1.234),
            (NEXT, 0.1234567890123),
        ]
    with pytest.raises(InputError, match=r"line 2: '1\.234' may have"):
        read(file(workbook(A=[rows[0], [DAY, "1.234"]])))
    with pytest.raises(InputError, match="line 7: close 'x'"):
        read(file(workbook(A=[[], [], *rows, [], [NEXT, "x"]])))


def test_sheets(file):
    book = workbook(A=[["date", "close"], [DAY, 1]], B=[["date", "close"], [DAY, 2]])
    assert read(file(book, sheet="b")) == [(DAY, 2)]
    for sheet in (None, "C"):
        with pytest.raises(InputError, match=r"(?=.*\['A', 'B'\]).*`sheet`"):
            read(file(book, sheet=sheet))


def test_folders_and_globs(file, tmp_path):
    for name in ("AAPL.csv", "msft.TXT", "~$AAPL.xlsx", ".hidden.csv", "README.txt", "a.png"):
        file(PLAIN, f"fund [1]/p/{name}")

    def tickers(path):
        return set(read_prices(FileSource(path=path, folder=tmp_path / "fund [1]"))["ticker"])

    assert tickers("p") == {"AAPL", "MSFT"}
    assert tickers("**/*.csv") == {"AAPL"}
    with pytest.raises(InputError, match=r"Did you mean AAPL\.csv"):
        tickers("p/APL.csv")
    for path in ("x" * 5000, "a\0b", "."):
        with pytest.raises(InputError):
            tickers(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "AAPL.csv")
    for path in ("AAPL.csv", "."):
        with pytest.raises(InputError, match="not a regular file"):
            read(FileSource(path=path, folder=tmp_path))


def test_a_huge_file_is_refused_unread(file, tmp_path):
    source = file(PLAIN)
    os.truncate(tmp_path / "AAPL.csv", limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="bytes is over the limit of 500,000,000"):
        read(source)


def test_a_workbook_with_one_distant_cell_is_refused(file):
    packed = zipfile.ZipFile(io.BytesIO(workbook(A=[["date", "close"], [DAY, 1]])))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as out:
        for name in packed.namelist():
            out.writestr(name, packed.read(name).replace(b'r="B2"', b'r="XFD1048576"'))
    with pytest.raises(InputError, match="17,179,869,184 cells"):
        read(file(buffer.getvalue()))


@pytest.mark.parametrize(
    ("limit", "size", "content"),
    [
        ("ROWS", 2, PLAIN),
        ("VALUES", 1, PLAIN),
        ("CELLS", 5, PLAIN),
        ("COLUMNS", 2, "date,a,b,c\n"),
        ("EXPANDED_BYTES", 1000, workbook(A=[["date", "close"]])),
        ("EXPANDED_BYTES", 1000, parquet({"date": ["x" * 5000]}, compression="zstd")),
        ("EXPANDED_BYTES", 1000, parquet({"date": ["x" * 50] * 50})),
        ("ROWS", 1, parquet({"date": [DAY, NEXT]})),
    ],
    ids=range(8),
)
def test_limits(file, monkeypatch, limit, size, content):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=f"over the limit of {size:,}"):
        read(file(content))
