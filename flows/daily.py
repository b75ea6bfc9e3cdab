"""The daily flow. Its steps are in `pipeline`."""

import datetime as dt
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from flows.engines.tasks import announce_crash, run_as_flow
from flows.pipeline.request import Request


@flow(name="daily", persist_result=False, on_crashed=[announce_crash])
def daily(config: str = "tailwatch.yaml", date: dt.date | None = None) -> Any:
    """Results for a date and the days missed before it.

    By default, the last trading day that had closed when the run was due, however late it starts.
    """
    due = dt.datetime.fromtimestamp(flow_run.scheduled_start_time.timestamp(), dt.UTC)
    return run_as_flow(Request("daily", Path(config), end=date, scheduled=due))
