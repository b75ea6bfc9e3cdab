"""Prices of futures that name a contract by its root and its month of delivery."""

from dataclasses import replace

import polars as pl

from risk.market.futures.contracts import MONTHS, parse_contract
from storage.sources.tables.grid import shown
from storage.sources.tables.names import key, spellings
from storage.sources.tables.table import Table

_CONTRACT = spellings("contract,contract month,delivery month")
_MONTH = r"^(?:19|20)(?<year>\d\d)-?(?<month>0[1-9]|1[0-2])(?:00)?(?:\.0)?$"


def with_contract_tickers(table: Table) -> Table:
    """A column of contracts becomes that of tickers: ES and 202403 are ESH24."""
    keys, grid = [key(cell) for cell in table.header.cells], table.grid
    at = next((i for i, found in enumerate(keys) if found in _CONTRACT), None)
    if at is None or table.find("ticker") is not None:
        return table
    written = grid.column(at).cast(pl.String)
    cells = (*table.header.cells[:at], "ticker", *table.header.cells[at + 1 :])
    renamed = replace(table, header=table.header._replace(cells=cells))
    if any(map(parse_contract, written.drop_nulls().head(5))):
        return renamed
    if "root" not in keys:
        return table
    year, month = written.str.extract_groups(_MONTH).struct.unnest()
    letters = month.replace_strict({f"{i + 1:02}": letter for i, letter in enumerate(MONTHS)})
    if len(wrong := (written.is_not_null() & year.is_null()).arg_true()):
        complaint = f"the contract {shown(written[wrong[0]])} is not a month. Write it like 202403."
        raise table.error(grid.lines[wrong[0]], complaint)
    tickers = grid.column(keys.index("root")).cast(pl.String) + letters + year
    if grid.typed:
        frame = grid.frame.with_columns(tickers.alias(str(at)))
    else:
        row = pl.col("cells").list
        joined = pl.concat_list(row.head(at), pl.lit(tickers.fill_null("")), row.slice(at + 1))
        frame = grid.frame.with_columns(cells=joined)
    return replace(renamed, grid=replace(grid, frame=frame))
