"""Series from the user's functions. They are few, so each run asks for their whole history."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from storage.ingest.calls import read_reply
from storage.ingest.downloads import Downloaded, Job, RateLimit, Request
from storage.ingest.intake import Intake
from storage.ingest.series.downloads import groups_after
from storage.ingest.series_inputs import SeriesSources
from storage.ingest.sourcing import NOT_IN
from storage.sources.function.running import FunctionError, UnusableFunctionError, loaded
from storage.sources.levels.files import NO_LEVELS, Levels, read_levels
from storage.sources.spec import FunctionSource
from storage.warehouse.tables import rewrite, select

_STORED = "FROM internal.series_bars WHERE starts_with(symbol, ?)"


def plan_calls(intake: Intake, earlier: Sequence[Downloaded]) -> dict[str, Job]:
    """A job for each function among `data.fx`, `data.curves` and `data.spreads`."""
    if not len(intake.closed) or not any(s.functions for s in intake.files.series):
        return {}
    (start, day), jobs = intake.closed[[0, -1]].tolist(), {}
    groups = sorted(groups_after(intake, earlier))
    for sources in intake.files.series:
        setting = sources.table.setting
        for source in sources.functions.values():
            known = sources.groups_in(_levels(_stored(intake, sources, source), source))
            if requests := [Request(g, g in known) for g in groups if sources.table.holds(g)]:
                result, ask = (
                    Downloaded(setting, day, source=source.name),
                    partial(_ask, sources, source),
                )
                job = Job(requests, start, intake.today, intake.now, RateLimit(), result, ask=ask)
                jobs[f"{setting} from {source.name}"] = job
    return jobs


def _ask(sources: SeriesSources, source: FunctionSource, job: Job, raw_dir: Path, _: bool) -> None:
    """For EURUSD, the curve of USD or the spread ig_oas."""
    setting, home, result = sources.table.setting, sources.home, job.result
    asked = [r.symbol.partition(":")[2] + (home if setting == "fx" else "") for r in job.requests]
    read = partial(read_levels, setting=setting, home=home)
    try:
        with loaded(source) as function:
            levels = read_reply(function, asked, job.start, job, raw_dir, read) or NO_LEVELS
    except FunctionError as error:
        result.errors.update((request.symbol, str(error)) for request in job.requests)
        job.requests = [] if isinstance(error, UnusableFunctionError) else job.requests
        return
    result.levels.append(levels)
    result.errors.clear()
    served = sources.groups_in(levels.rows)
    job.requests = [r for r in job.requests if r.known and r.symbol not in served]
    lacking = f"{NOT_IN} the table from {function.title}"
    result.errors.update((request.symbol, lacking) for request in job.requests)


def with_calls(intake: Intake, sources: SeriesSources, got: Sequence[Downloaded]) -> SeriesSources:
    """Store what its functions returned, and put all that they ever have in their places."""
    files = list(sources.files)
    for place, source in sources.functions.items():
        own = (d for d in got if (d.kind, d.source) == (sources.table.setting, source.name))
        replies: list[Levels] = [levels for result in own for levels in result.levels]
        rows = old = _stored(intake, sources, source)
        fresh = pl.concat([NO_LEVELS.rows, *(levels.rows for levels in replies)])
        if len(fresh):  # it adds and restates days; only an edit of the function removes any
            prefix = f"{_key(sources, source)}{source.digest()}|"
            fresh = fresh.select("date", symbol=prefix + pl.col("name"), open=None, close="value")
            kept = old.filter(pl.col("symbol").str.starts_with(prefix))
            rows = pl.concat([kept, fresh.cast(old.schema)])
            rows = rows.unique(["symbol", "date"], keep="last", maintain_order=True)
            rewrite(intake.con, "internal.series_bars", old, rows)
        files[place] = replace(replies[-1] if replies else NO_LEVELS, rows=_levels(rows, source))
    return sources.with_files(files) if sources.functions else sources


def _key(sources: SeriesSources, source: FunctionSource) -> str:
    return f"{sources.table.setting}|{source.name}|"


def _stored(intake: Intake, sources: SeriesSources, source: FunctionSource) -> pl.DataFrame:
    return select(intake.con, _STORED, [_key(sources, source)])


def _levels(bars: pl.DataFrame, source: FunctionSource) -> pl.DataFrame:
    name = pl.col("symbol").str.split("|").list.last()
    return bars.select("date", name=name, value="close", source=pl.lit(source.name))
