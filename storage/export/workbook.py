"""One formatted workbook.

XlsxWriter makes it with headers only, since it writes cell by cell and a store has tens of
millions. Each table's rows are then streamed into its sheets as the file is copied.
"""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from storage.export.catalog import FIRST, Table
from storage.export.cells import row_xml
from storage.export.layout import NUMBER_FORMATS, Field, Layout, lay_out
from storage.warehouse.published import Connection

_BATCH = 32_768
_MARKUP_BYTES, _ESCAPED_BYTES = 90, 7  # the most for a cell, and for a byte of its text
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F"}
_TEXT = {"align": "left", "indent": 1}  # apart from a number to its left
_OVER_NUMBERS = {"align": "right", "indent": 2}  # clear of the filter's button


def write_workbook(con: Connection, tables: Sequence[Table], path: Path) -> None:
    layouts = [lay_out(con, table) for table in tables]
    empty, parts, styles = _without_rows(layouts)
    with ZipFile(empty) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for part in source.namelist():
            if part not in parts.values():
                target.writestr(part, source.read(part))
        for layout in layouts:
            rows, columns = _Rows(con, layout), len(layout.fields)
            for name, count in layout.sheets:
                head, end, tail = source.read(parts[name]).partition(b"</sheetData>")
                extent = f'<dimension ref="A1:{xl_rowcol_to_cell(count, columns - 1)}"'
                head = re.sub(rb'<dimension ref="[^"]*"', extent.encode(), head)
                # Not every spreadsheet reads ZIP64, so it is for sheets that may need it.
                most = count * columns * _MARKUP_BYTES + layout.text_bytes * _ESCAPED_BYTES
                with target.open(parts[name], "w", force_zip64=most > ZIP64_LIMIT) as sheet:
                    sheet.write(head)
                    _fill(sheet, rows.take(count), layout, styles)
                    sheet.write(end + tail)
            rows.close()


class _Rows:
    """A table's one sorted stream, which its sheets take from in turn."""

    def __init__(self, con: Connection, layout: Layout) -> None:
        query = layout.table.select(
            [f"{f.expression} AS c{i}" for i, f in enumerate(layout.fields)]
        )
        self._batches = con.sql(query).to_arrow_reader(_BATCH)
        self._left = pl.DataFrame()

    def take(self, count: int) -> Iterator[pl.DataFrame]:
        while count:
            batch = self._left if self._left.height else pl.DataFrame(next(self._batches))
            taken, self._left = batch[:count], batch[count:]
            count -= taken.height
            yield taken

    def close(self) -> None:
        self._batches.close()


def _fill(
    sheet: IO[bytes], batches: Iterator[pl.DataFrame], layout: Layout, styles: Mapping[str, int]
) -> None:
    """One batch is compressed while the next is printed."""
    first = 2
    writing: Future[int] | None = None
    with ThreadPoolExecutor(1) as compressor:
        for batch in batches:
            xml = row_xml(batch, first, layout.fields, styles)
            first += batch.height
            if writing:
                writing.result()
            writing = compressor.submit(sheet.write, xml)
        if writing:
            writing.result()


def _without_rows(layouts: Sequence[Layout]) -> tuple[io.BytesIO, dict[str, str], dict[str, int]]:
    """The workbook, the part of it that holds each table's sheet, and each kind's style."""
    buffer, parts = io.BytesIO(), {}
    with Workbook(buffer, {"in_memory": True}) as book:
        formats = {kind: book.add_format({"num_format": f}) for kind, f in NUMBER_FORMATS.items()}
        formats["text"] = book.add_format(_TEXT)
        formats["quoted"] = book.add_format({**_TEXT, "quote_prefix": True})

        def add_sheets(layout: Layout) -> None:
            for name, count in layout.sheets:
                sheet = _add_sheet(book, name, layout.fields, count)
                parts[name] = f"xl/worksheets/sheet{sheet.index + 1}.xml"

        leads = layouts[0].table.name == FIRST
        if leads:
            add_sheets(layouts[0])
        _add_guide(book, layouts)
        for layout in layouts[leads:]:
            add_sheets(layout)
        # A format gets into the file, and gets its number, only when something asks for that.
        styles = {kind: style._get_xf_index() for kind, style in formats.items()}
    return buffer, parts, styles


def _add_sheet(book: Any, name: str, fields: Sequence[Field], rows: int) -> Any:
    sheet = book.add_worksheet(name)
    for column, field in enumerate(fields):
        header = book.add_format(_HEADER | (_TEXT if field.kind == "text" else _OVER_NUMBERS))
        sheet.set_column(column, column, field.width)
        sheet.write_string(0, column, field.header, header)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, rows, len(fields) - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    return sheet


def _add_guide(book: Any, layouts: Sequence[Layout]) -> None:
    """The store's comments: one sheet for the tables', and one for the columns'."""
    top = {**_TEXT, "valign": "top"}
    plain, wrapped = book.add_format(top), book.add_format({**top, "text_wrap": True})
    count = book.add_format({"valign": "top", "num_format": "#,##0"})
    link = book.add_format({**top, "font_color": "#0B57D0", "underline": 1})

    sheets = [(name, rows, layout.table) for layout in layouts for name, rows in layout.sheets]
    description = Field("description", "text", 110)
    fields = [Field("sheet", "text", 24), Field("rows", "number", 12), description]
    contents = _add_sheet(book, "contents", fields, len(sheets))
    for row, (name, rows, table) in enumerate(sheets, 1):
        contents.write_url(row, 0, f"internal:'{name}'!A1", link, name)
        contents.write_number(row, 1, rows, count)
        about = table.comment if name == table.name else f"Continues {table.name}."
        contents.write_string(row, 2, about, wrapped)

    columns = [(layout.table, column) for layout in layouts for column in layout.table.columns]
    fields = [Field("table", "text", 20), Field("column", "text", 28), description]
    glossary = _add_sheet(book, "columns", fields, len(columns))
    for row, (table, column) in enumerate(columns, 1):
        glossary.write_string(row, 0, table.name, plain)
        glossary.write_string(row, 1, column.name, plain)
        glossary.write_string(row, 2, column.comment, wrapped)
