"""Query results as Markdown tables, and their places in a page."""

import re
from collections.abc import Mapping

import polars as pl

import tailwatch


def markdown(rows: pl.DataFrame) -> str:
    """A `book` column gives a table for each book; `heading` and `cell` are spread into columns."""
    if rows.is_empty():
        return "No results."
    if "book" in rows.columns:
        books = rows.partition_by("book", as_dict=True, include_key=False)
        return "\n\n".join(f"**{_text(b)}**\n\n{markdown(part)}" for (b,), part in books.items())
    if "heading" in rows.columns:
        rows = rows.pivot(on="heading", values="cell")
    header, *body = ([_text(cell) for cell in row] for row in (rows.columns, *rows.rows()))
    rule = ["---", *["--:"] * (rows.width - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


def _text(cell: object) -> str:
    return "–" if cell is None else re.sub(r"[\\|<`*\[]", r"\\\g<0>", str(cell))


def with_tables(page: str, tables: Mapping[str, str]) -> str:
    """Each table goes between <!-- table: NAME --> and <!-- end -->."""
    for name, table in tables.items():
        before, mark, rest = page.partition(f"<!-- table: {name} -->")
        _, end, after = rest.partition("<!-- end -->")
        if not end:
            raise tailwatch.InputError(
                f"The page has no place for {name}. Add <!-- table: {name} --> and <!-- end -->."
            )
        page = f"{before}{mark}\n\n{table}\n\n{end}{after}"
    return page
