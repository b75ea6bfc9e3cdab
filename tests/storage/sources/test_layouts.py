"""Invented holdings in brokers' and funds' layouts read as `layouts/expected.yaml` says."""

import csv
import io
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from storage.errors import InputError
from storage.sources.holdings.statements import read_positions
from storage.sources.spec import FileSource
from tests.storage.sources.writers import workbook

FOLDER = Path(__file__).parent / "layouts"
EXPECTED = YAML(typ="safe").load(FOLDER / "expected.yaml")
SYMBOLS = FileSource(path="symbols.csv", folder=FOLDER)


def check(source, expected):
    if "refused" in expected:
        with pytest.raises(InputError, match=expected["refused"]):
            read_positions(source, symbols=SYMBOLS)
        return
    (statement,) = read_positions(source, symbols=SYMBOLS)
    read = [
        [h.symbol, "derivative" if h.derivative else h.kind, h.amount, h.value]
        for h in statement.holdings
    ]
    for row, right in zip(read, expected["holdings"], strict=False):
        row[0] = "*" if right[0] == "*" else row[0]
    assert read == [pytest.approx(row) for row in expected["holdings"]]
    assert (statement.date, statement.total) == (expected.get("date"), expected.get("total"))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_layout(name):
    check(FileSource(path=name, folder=FOLDER), EXPECTED[name])


@pytest.mark.parametrize("form", ["utf-16", "cp1252", "xlsx"])
@pytest.mark.parametrize("name", [name for name in EXPECTED if name.endswith(".csv")])
def test_a_layout_saved_again(file, name, form):
    """A spreadsheet pads the rows, and may choose another separator and encoding."""
    text = (FOLDER / name).read_text(encoding="utf-8")
    separator = max("\t;", key=text.count) if text.count(";") + text.count("\t") > 5 else ","
    rows = list(csv.reader(io.StringIO(text), delimiter=separator))
    rows = [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]
    csv.writer(saved := io.StringIO(), delimiter="\t" if form == "utf-16" else ";").writerows(rows)
    content = workbook(Sheet1=rows) if form == "xlsx" else saved.getvalue().encode(form)
    check(file(content, name), EXPECTED[name])
