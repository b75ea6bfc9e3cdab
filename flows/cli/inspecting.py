"""What `tailwatch inspect` prints."""

import polars as pl

from flows.cli import terminal
from storage.sources.inspection import Inspection

_ENDS = 5  # of a long table of market data, so many rows from each end


def print_inspection(found: Inspection) -> None:
    print(f"Read as {found.kind}. If it is another kind of file, say so with --kind.\n")
    rows = found.rows
    if "date" in rows and found.kind != "positions" and len(rows) > 2 * _ENDS:
        _print(_spans(rows))
        print()
        rows = pl.concat([rows.head(_ENDS), rows.tail(_ENDS)])
    _print(
        rows.drop(name for name in ("file", "sheet", "date", "source") if _is_constant(found, name))
    )
    print()
    for remark in found.remarks:
        print(terminal.printable(remark))


def _is_constant(found: Inspection, name: str) -> bool:
    shown = name == "date" and found.kind != "positions"
    return name in found.rows and not shown and found.rows[name].drop_nulls().n_unique() < 2


def _spans(rows: pl.DataFrame) -> pl.DataFrame:
    span = {"rows": pl.len(), "first": pl.col("date").min(), "last": pl.col("date").max()}
    return (
        rows.group_by("ticker").agg(**span).sort("ticker")
        if "ticker" in rows
        else rows.select(**span)
    )


def _print(rows: pl.DataFrame) -> None:
    names = [name for name in rows.columns if rows[name].null_count() < len(rows)] or rows.columns
    exact = [name for name in names if rows[name].dtype == pl.Float64]

    def cell(name: str, value: object) -> object:
        if value is None or name not in exact:
            return value
        return f"{value:,.2f}" if name == "value" else f"{value:,.12g}"

    cells = ([cell(name, row[name]) for name in names] for row in rows.iter_rows(named=True))
    terminal.print_table(names, cells, exact)
