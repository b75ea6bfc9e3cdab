"""Keeps the backtests, rankings, capital and performance in step with `risk` and `pnl`.

`load` and `write` use the caller's transaction. `compute` needs no connection. The backtest_*
relations in their SQL that are not tables are frames, registered for the length of a call.
"""

from storage.results.backtests.computing import Result, compute
from storage.results.backtests.loading import Job, load
from storage.results.backtests.writing import write

__all__ = ["Job", "Result", "compute", "load", "write"]
