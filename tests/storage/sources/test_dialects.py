"""Tables in random dialects give the values that were written, or ask for a setting."""

import csv
import datetime as dt
import io
import os
import random
from contextlib import suppress

import pytest

from storage.errors import InputError
from storage.sources.holdings import statements, weights
from storage.sources.series import files
from tests.storage.sources.writers import parquet, workbook

ROUNDS = int(os.environ.get("TAILWATCH_DIALECTS", "150"))
TICKERS = {"AAPL": "aapl", "BRK-B": "BRK.B", "ON": "ON", "NA": "NA", "LOW": "LOW", "V": "V"}
DATES = {
    "%Y-%m-%d": None, "%Y%m%d": None, "%d %b %Y": None, "%b %d, %Y": None, "%d-%b-%y": None,
    "%Y-%m-%d 00:00:00-05:00": None, "%d/%m/%Y": "dmy", "%m/%d/%Y": "mdy", "%d.%m.%y": "dmy",
    "%m/%d/%y": "mdy", "%y/%m/%d": "ymd",
}  # fmt: skip


class Dialect:
    def __init__(self, seed):
        self.random = random.Random(seed)
        pick = self.random.choice
        self.format = pick(["text"] * 6 + ["xlsx", "parquet"])
        self.stored = self.format != "text" and pick([True, False])
        self.decimal = pick(".,")
        self.group = pick(["", "", "'", "\xa0", "," if self.decimal == "." else "."])
        self.money = pick(["{}", "{}", "${}", "{} USD"])
        self.minus = pick(["-{}", "({})"])
        self.places = pick([0, 2, 3, 3, 6])
        self.dates = pick(list(DATES))

    def figure(self):
        size = 10 ** self.random.uniform(0.1, self.random.choice([1, 3, 7]))
        return round(size, self.places) * self.random.choice([1, 1, 1, -1])

    def days(self):
        start = dt.date(1995, 1, 1) + dt.timedelta(self.random.randrange(11_000))
        return [start + dt.timedelta(i) for i in range(self.random.choice([1, 2, 5, 30]))]

    def cell(self, value):
        if isinstance(value, str) or self.stored:
            return value
        if value is None:
            return self.random.choice(["", "N/A", "--"])
        if isinstance(value, dt.date):
            return value.strftime(self.dates)
        marks = {ord(","): self.group, ord("."): self.decimal}
        text = self.money.format(f"{abs(value):,.{self.places}f}".translate(marks))
        return self.minus.format(text) if value < 0 else text

    def write(self, header, rows):
        pick, case = self.random.choice, self.random.choice([str, str.upper, str.title])
        order = self.random.sample(range(len(header)), len(header))
        header = [case(header[i]) for i in order]
        rows = [[self.cell(row[i]) for i in order] for row in self.random.sample(rows, len(rows))]
        if self.format == "parquet":
            return parquet(dict(zip(header, zip(*rows, strict=True), strict=True)))
        for extra in ([], [""] * len(header), header):
            if pick([True, False, False]):
                rows.insert(self.random.randrange(len(rows) + 1), extra)
        title = pick([[], [["Fund report, all desks"], []], [["Prepared by", "Risk desk"]]])
        rows = [
            *title,
            header,
            *rows,
            *pick([[], [[], ["Figures are not audited; use with care."]]]),
        ]
        if self.format == "xlsx":
            return workbook(Sheet=rows)
        # Between commas, 1.234 on its own has a decimal point by rule.
        csv.writer(
            text := io.StringIO(),
            delimiter=pick(";\t|" if self.group == "." and not self.places else ",;\t|"),
            quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
            lineterminator=pick(["\n", "\r\n", "\r"]),
        ).writerows(rows)
        return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))

    def read(self, reader, file, content):
        """With no settings, and then only with those that an error asks for."""
        true, settings = {"decimal": self.decimal, "date_order": DATES[self.dates]}, {}
        while True:
            try:
                return reader(file(content, "table.dat", **settings))
            except InputError as error:
                asked = [n for n in true if f"Set `{n}:" in str(error) and n not in settings]
                assert asked, error
                settings[asked[0]] = true[asked[0]]


def price_file(dialect):
    tickers = dialect.random.sample(list(TICKERS), dialect.random.randint(1, 4))
    days = dialect.days()
    prices = {(d, t): dialect.figure() for d in days for t in tickers}
    prices = {
        k: v for i, (k, v) in enumerate(prices.items()) if not i or dialect.random.random() > 0.1
    }
    if dialect.random.random() < 0.5:
        header = ["date", *(TICKERS[t] for t in tickers)]
        rows = [[d, *(prices.get((d, t)) for t in tickers)] for d in days]
    else:
        header = ["date", "symbol", dialect.random.choice(["adj_close", "adj close", "price"])]
        rows = [[d, TICKERS[t], prices.get((d, t))] for d in days for t in tickers]
    return dialect.write(header, rows), sorted((*key, value) for key, value in prices.items())


def positions_file(dialect):
    symbols = TICKERS | {"GE260116P00152500": "GE 01/16/2026 152.50 P", "CASH": "Cash"}
    books = {
        day: {s: dialect.figure() for s in dialect.random.sample(list(symbols), 3)}
        for day in dialect.days()
    }
    header = ["date", "ticker", dialect.random.choice(["qty", "market value"])]
    rows = [[day, symbols[s], amount] for day, book in books.items() for s, amount in book.items()]
    return dialect.write(header, rows), books


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_prices_come_back(file, seed):
    content, expected = price_file(dialect := Dialect(seed))
    read = dialect.read(files.read_prices, file, content)
    assert read["date", "ticker", "adj_close"].rows() == expected


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_positions_come_back(file, seed):
    content, expected = positions_file(dialect := Dialect(seed))
    read = dialect.read(statements.read_positions, file, content)
    assert {s.date: {h.symbol: h.amount for h in s.holdings} for s in read} == expected


READERS = (
    *(files.read_prices, files.read_rates, files.read_vols, files.read_splits),
    *(files.read_overrides, statements.read_positions, weights.read_weights),
    weights.read_rolling_options,
)


@pytest.mark.parametrize("seed", range(ROUNDS // 2))
def test_a_damaged_or_misplaced_file_gives_no_traceback(file, seed):
    dialect = Dialect(seed)
    dice = dialect.random
    content = bytearray(dice.choice([price_file, positions_file])(dialect)[0])
    for _ in range(dice.randint(1, 4)):
        at = dice.randrange(len(content) + 1)
        content[at : at + dice.choice([0, 1, 1, 20])] = dice.choices(
            b'",;\n -.e9\0\xff', k=dice.randrange(3)
        )
    for reader in READERS:
        with suppress(InputError):
            assert reader(file(bytes(content))) is not None
