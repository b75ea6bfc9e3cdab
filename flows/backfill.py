"""The backfill flow. Its steps are in `pipeline`."""

import datetime as dt
from pathlib import Path
from typing import Any

from prefect import flow

from flows.engines.tasks import announce_crash, run_as_flow
from flows.pipeline.request import Request


@flow(name="backfill", persist_result=False, on_crashed=[announce_crash])
def backfill(
    start: dt.date,
    end: dt.date | None = None,
    config: str = "tailwatch.yaml",
    portfolios: list[str] | None = None,
    models: list[str] | None = None,
    force: bool = False,
) -> Any:
    """Results for a range of dates: those missing or outdated, or with `force` all of them."""
    chosen = tuple(portfolios or ()), tuple(models or ())
    return run_as_flow(Request("backfill", Path(config), start, end, *chosen, force))
