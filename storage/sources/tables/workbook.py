"""XLSX workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import fastexcel
import polars as pl

from storage.errors import InputError
from storage.sources.tables import limits
from storage.sources.tables.grid import STORED, Grid

_DAMAGED = "is not a workbook that can be read. Open it and save it again as XLSX or CSV."


def sheets(path: Path, data: bytes, chosen: str | None) -> Iterator[tuple[str, Grid]]:
    """The chosen sheet, or else every visible one."""
    try:
        _check_expansion(path, data)
        book = fastexcel.read_excel(data)
        names = [n for n in book.sheet_names if not chosen or n.casefold() == chosen.casefold()]
        if not names:
            raise InputError(
                f"{path} has no sheet {chosen!r}. Set `sheet` to one of {book.sheet_names}."
            )
        for name in names:
            if (grid := _grid(book, name, hidden_too=bool(chosen))) is not None:
                yield name, grid
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        # Each layer (zip, deflate, XML) has its own errors, and all mean the same to the user.
        raise InputError(f"{path} {_DAMAGED} ({str(error).partition(chr(10))[0]})") from None


def _grid(book: fastexcel.ExcelReader, name: str, hidden_too: bool) -> Grid | None:
    def load(dtype: fastexcel.DType) -> fastexcel.ExcelSheet:
        return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)

    sheet = load("string")
    if not sheet.width or not (hidden_too or sheet.visible == "visible"):
        return None
    text = sheet.to_polars()
    # As text a number loses digits, so it is read again. Only numbers convert to true or false.
    numbers, stored = load("float").to_polars(), load("boolean").to_polars()
    cells = []
    for words, number, flag in zip(text, numbers, stored, strict=True):
        exact = number.cast(pl.String)
        fraction = flag.is_not_null() & (number != number.floor())
        exact = exact.zip_with(exact.str.contains("e", literal=True), exact + STORED)
        cells.append(exact.zip_with(fraction.fill_null(False), words).alias(words.name))
    frame = pl.DataFrame(cells).select(cells=pl.concat_list(pl.all()))
    return Grid(frame.with_row_index("line", offset=1))


def _check_expansion(path: Path, data: bytes) -> None:
    """Refuse a small file that would fill the memory, before the parser allocates for it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        limits.within(path, size, limits.EXPANDED_BYTES, "bytes once unpacked")
        if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
            raise InputError(f"{path} {_DAMAGED} If it is a ZIP archive, unpack it.")
        lengths, uses, cells = pl.Series(dtype=pl.UInt32), [], 0
        for part in parts:
            with archive.open(part) as stream:
                xml = stream.read(part.file_size)
            if b"sheetData" in xml:
                limits.within(path, xml.count(b"c>"), limits.WORKBOOK_CELLS, "cells")
                sheet = pl.Series([xml.decode(errors="replace")])
                cells += _rectangle(sheet)
                limits.within(path, cells, limits.WORKBOOK_CELLS, "cells up to the last one used")
                found = _all(sheet, r"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>\d+""")
                uses.append(found.str.extract(r"(\d+)$").cast(pl.UInt32, strict=False))
            elif part.filename.lower().endswith("sharedstrings.xml"):
                lengths = pl.Series(map(len, re.split(rb"</(?:\w+:)?si>", xml)), dtype=pl.UInt32)
        # A text is stored once however many cells show it.
        size = sum(int(lengths.gather(u.filter(u < len(lengths))).cast(int).sum()) for u in uses)
        limits.within(path, size, limits.EXPANDED_BYTES, "bytes of text in its cells")


def _all(sheet: pl.Series, pattern: str) -> pl.Series:
    return sheet.str.extract_all(pattern).explode().drop_nulls()


def _rectangle(sheet: pl.Series) -> int:
    """The cells from A1 to the last row and column, all of which the parser keeps in memory."""
    # A cell that closes at once has a format but no value, and takes no room.
    tags = _all(sheet, r"<(?:\w+:)?c(?:\s[^>]*[^/>])?>")
    places = tags.str.extract_groups(r"""\sr\s*=\s*["']([A-Za-z]+)(\d+)""").struct.unnest()
    letters, digits = places.drop_nulls().get_columns()
    width = 0
    last = max(letters.str.to_uppercase().unique(), key=lambda s: (len(s), s), default="")
    for letter in last[:8]:
        width = width * 26 + ord(letter) - ord("A") + 1
    height = int(digits.str.head(15).cast(pl.Int64).max() or 0)  # type: ignore[arg-type]
    if len(letters) < len(tags):  # cells without an address follow one another
        rows = sheet.str.replace_all(r"</\w+:row>", "</row>").str.split("</row>").explode()
        width += int(rows.str.count_matches(r"<(?:\w+:)?c[\s>/]").max())  # type: ignore[arg-type]
        numbers = rows.str.extract(r"""row\s[^>]*\br=["'](\d{1,15})""").cast(pl.Int64)
        height = max(height, numbers.max() or 0) + len(rows)  # type: ignore[operator, assignment]
    return width * height
