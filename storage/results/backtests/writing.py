"""Replace the rows that a result supersedes, and no others."""

from datetime import date

from duckdb import DuckDBPyConnection

from storage.results.backtests.computing import Result
from storage.results.backtests.queries import SQL
from storage.warehouse.tables import insert, registered

_DELETES = {
    "backtest_daily": "delete_dates",
    "capital": "delete_dates",
    "internal.returns": "delete_dates",
    "backtests": "delete_periods",
    "model_ranking": "delete_periods",
    "performance": "delete_periods",
    "internal.backtest_years": "delete_years",
}


def write(con: DuckDBPyConnection, result: Result) -> None:
    earliest = min(result.portfolios["since"], default=date.min)
    with (
        registered(con, "backtest_portfolios", result.portfolios.to_arrow()),
        registered(con, "backtest_closed", result.closed.to_arrow()),
    ):
        for table, delete in _DELETES.items():
            bound = {"since": earliest} if delete == "delete_dates" else None
            con.execute(SQL[delete].format(table=table), bound)
    for table, rows in result.tables.items():
        insert(con, table, rows.to_arrow())
