"""Text files: their encoding, lines, separator and quotes."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from storage.errors import InputError
from storage.sources.tables import limits
from storage.sources.tables.grid import Grid

# A comma comes late because it also serves as a decimal mark. Blanks align columns in reports.
SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTED = r'"(?:[^"]|"")*"'
_CELL_BREAK = "\x1f"
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def text_lines(path: Path, data: bytes, encoding: str | None) -> pl.DataFrame:
    """The file's lines, as `line` and `text`. The last is empty if a line break ends the file."""
    text = decoded(path, data, encoding).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            f"{path} is not a text table, a workbook or Parquet. Save it as CSV, "
            "or set `encoding` if it is text."
        )
    for invisible in "\ufeff\u200b\u200e\u200f\u2060":
        text = text.replace(invisible, "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.within(path, text.count("\n"), limits.ROWS, "lines")
    lines = pl.Series("text", [text]).str.split("\n").explode()
    return lines.to_frame().with_row_index("line", offset=1)


def decoded(path: Path, data: bytes, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if not encoding and data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{path}, line {line}: the text is not {encoding}. "
                "Save the file as UTF-8, or set `encoding` to the one it has."
            ) from None
    # Digits and tickers are the same in every code page, so a wrong one changes no figure.
    return data.decode(errors="surrogateescape").translate(_WINDOWS)


def first_rows(path: Path, lines: pl.DataFrame, count: int) -> Iterator[Grid]:
    """The top of the file, split at each separator that occurs in it."""
    top = lines.head(count).with_columns(pl.col("text").str.head(1_000_000))
    for separator in SEPARATORS:
        if top["text"].str.contains(separator, literal=True).any():
            widest = top["text"].str.count_matches(separator, literal=True).max()
            if separator.strip(" "):
                limits.within(path, int(widest), limits.COLUMNS, "columns")  # type: ignore[arg-type]
            yield _split(path, top, separator)


def text_grid(path: Path, lines: pl.DataFrame, separator: str) -> Grid:
    last, text = lines.row(-1)
    grid = _split(path, _join_quoted(path, lines, separator), separator)
    return Grid(grid.frame, separator, grid.quoted, last if text else 0)


def _split(path: Path, lines: pl.DataFrame, separator: str) -> Grid:
    text, mark = pl.col("text"), separator
    lines = lines.filter(text != "")
    quoted = bool(lines["text"].str.contains('"', literal=True).any())
    if not separator.strip(" "):
        cell = rf"{_QUOTED}|\S+" if separator == " " else r"\S+(?: \S+)*"
        counts = lines["text"].str.count_matches(cell)
        cells = text.str.extract_all(cell)
    else:
        counts = lines["text"].str.count_matches(mark, literal=True) + 1
        cells = text.str.split(mark)
        s = re.escape(mark) if mark == "|" else mark
        if quoted and lines["text"].str.contains(rf'(?:^|{s}) *"(?:[^"{s}]|"")*{s}').any():
            # Some cell holds the separator, so the real ones are marked before splitting.
            found = (text + mark).str.replace_all(
                rf"( *=?{_QUOTED} *|[^{s}]*){s}", "${1}" + _CELL_BREAK
            )
            cells = found.str.strip_suffix(_CELL_BREAK).str.split(_CELL_BREAK)
    limits.within(path, int(counts.sum()), limits.CELLS, "cells")
    return Grid(lines.select("line", cells.alias("cells")), separator, quoted)


def _join_quoted(path: Path, lines: pl.DataFrame, separator: str) -> pl.DataFrame:
    """Make one line of a row that has line breaks inside quotes."""
    text = lines["text"]
    odd = (text.str.count_matches('"', literal=True) % 2 == 1).arg_true()
    if odd.is_empty():
        return lines
    s = re.escape(separator[0])
    opens = re.compile(rf'(?:^|{s}) *"(?:[^"]|"")*+$')
    closes = re.compile(rf'(?:[^"]|"")*+" *(?:{s}|$)')
    every, marked = text.to_list(), iter(odd.to_list())
    for start in marked:
        if not opens.search(every[start]):
            continue  # an inch mark or the like, inside a cell
        end = next(marked, None)
        if end is None or not closes.match(every[end]):
            raise InputError(
                f"{path}, line {start + 1}: a quotation mark is never closed in "
                f"{every[start][:60]!r}. Close it or remove it."
            )
        every[start : end + 1] = [" ".join(every[start : end + 1]), *[""] * (end - start)]
    return lines.with_columns(pl.Series("text", every))
