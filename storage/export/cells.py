"""Rows as a worksheet's XML, a batch at a time. Cells are placed by their order in the row."""

import datetime as dt
import io
import re
from collections.abc import Mapping, Sequence
from xml.sax.saxutils import escape

import polars as pl

from storage.export.layout import Field
from storage.text import FORMULA_STARTS

_EMPTY = "<c/>"
_EPOCH = 25_569  # Excel's number for 1970-01-01
_FIRST_DAY = dt.date(1900, 3, 1)  # Excel miscounts the days before it
# What XML cannot hold is written _xHHHH_, so text that already looks like that is escaped too.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def row_xml(
    rows: pl.DataFrame, first: int, fields: Sequence[Field], styles: Mapping[str, int]
) -> bytes:
    """`first` is the first row's number on its sheet; `styles` are the workbook's, by kind."""
    parts = [pl.lit('<row r="'), pl.int_range(first, first + rows.height), pl.lit('">')]
    for values, field in zip(rows, fields, strict=True):
        parts += _cell(values, field.kind, styles)
    parts.append(pl.lit("</row>"))
    # The CSV writer prints and joins the parts much faster than string expressions can.
    # NUL, which no part holds, stands between them and is then dropped.
    buffer = io.BytesIO()
    rows.select(part.alias(str(i)) for i, part in enumerate(parts)).write_csv(
        buffer, include_header=False, separator="\0", quote_style="never"
    )
    return buffer.getvalue().translate(None, b"\0")


def _cell(values: pl.Series, kind: str, styles: Mapping[str, int]) -> list[pl.Expr]:
    value = pl.col(values.name)
    if kind == "text":
        return [_as_text(values, styles)]
    if kind == "boolean":
        true, false = (pl.lit(f'<c t="b"><v>{bit}</v></c>') for bit in (1, 0))
        return [pl.when(value).then(true).when(~value).then(false).otherwise(pl.lit(_EMPTY))]
    if kind in ("date", "time"):
        fits = value.cast(pl.Date) >= _FIRST_DAY
        days = value.cast(pl.Int32) if kind == "date" else value.dt.epoch("ms") / 86_400_000
        number = days + _EPOCH
    else:
        fits, number = value.is_finite(), value
    opening = pl.lit(f'<c s="{styles[kind]}"><v>' if kind in styles else "<c><v>")
    fitting = values.to_frame().select(fits).to_series()
    if fitting.all(ignore_nulls=False):
        return [opening, number, pl.lit("</v></c>")]
    other = pl.lit(_EMPTY) if fitting.all() else _as_text(values.cast(pl.String), styles, ~fitting)
    return [
        pl.when(fits).then(opening).otherwise(other),
        pl.when(fits).then(number),
        pl.when(fits).then(pl.lit("</v></c>")),
    ]


def _as_text(
    values: pl.Series, styles: Mapping[str, int], only: pl.Series | None = None
) -> pl.Expr:
    """Each distinct text is escaped once."""
    texts = (values if only is None else values.filter(only)).drop_nulls().unique().to_list()
    if not texts:
        return pl.lit(_EMPTY)
    cells = [_text_cell(text, styles) for text in texts]
    return pl.lit(values.replace_strict(texts, cells, default=_EMPTY))


def _text_cell(text: str, styles: Mapping[str, int]) -> str:
    # The quoted style keeps a cell text even after someone edits it.
    style = styles["quoted" if text.startswith(FORMULA_STARTS) else "text"]
    safe = escape(_UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    space = ' xml:space="preserve"' if text != text.strip() or "\n" in text else ""
    return f'<c t="inlineStr" s="{style}"><is><t{space}>{safe}</t></is></c>'
