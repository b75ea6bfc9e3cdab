"""Keeps the backtests, rankings, capital and performance in step with `risk` and `pnl`.

`load` and `write` use the caller's transaction. `compute` needs no connection.
"""

from storage.backtests.computing import Result, compute
from storage.backtests.loading import Job, load
from storage.backtests.writing import write

__all__ = ["Job", "Result", "compute", "load", "write"]
