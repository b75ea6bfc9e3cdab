"""Turn a job into the rows of every table. Nothing here reads or writes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from risk.arrays import Floats
from risk.backtests import periods, rolling
from storage.results.backtests import daily_rows, period_rows
from storage.results.backtests.aligning import Sheet, align_forecasts, align_outcomes
from storage.results.backtests.loading import Job


@dataclass(frozen=True)
class Result:
    portfolios: pl.DataFrame  # portfolio, since: what the rows supersede
    closed: pl.DataFrame  # year, period: the periods that stand when that year is the first redone
    tables: dict[str, pl.DataFrame]


def compute(job: Job) -> Result:
    rows = defaultdict(list)
    if len(job.series):
        for table, frame in _rows(job):
            rows[table].append(frame)
    tables = {table: pl.concat(frames) for table, frames in rows.items()}
    return Result(job.portfolios, _closed_periods(job), tables)


def _rows(job: Job) -> Iterator[tuple[str, pl.DataFrame]]:
    # A name is then stored once, however many rows repeat it.
    names = (pl.col(n).cast(pl.Enum(job.series[n].unique())) for n in ("portfolio", "model"))
    job = replace(job, series=job.series.with_columns(names))
    outcomes = align_outcomes(job)
    books = job.series.filter("shortest").unique("group", maintain_order=True)
    yield "internal.returns", daily_rows.returns(books, outcomes)

    described = period_rows.describe_returns(job, books, outcomes)
    for first_year, sheets in align_forecasts(job, outcomes):
        block = [(sheet, rolling.roll(sheet.panel, job.settings.window)) for sheet in sheets]
        for frame in daily_rows.capital_rows(block, job.settings.window):
            yield "capital", frame
        for sheet, rolled in block:
            daily = daily_rows.backtest_daily(sheet, rolled, outcomes, job.settings.window)
            yield "backtest_daily", daily
            yield from _by_period(job, sheet, rolled, first_year, described)


def _by_period(
    job: Job, sheet: Sheet, rolled: rolling.Rolling, first_year: int, described: dict[str, Floats]
) -> Iterator[tuple[str, pl.DataFrame]]:
    panel, settings = sheet.panel, job.settings
    fresh = periods.parts(panel, rolled.zone, settings, first_year)
    for frame in period_rows.backtest_years(sheet, fresh, settings.window):
        yield "internal.backtest_years", frame
    known = job.closed.of(sheet.series["series"].to_numpy()) | fresh
    found = periods.periods(panel, rolled.zone, settings, first_year, known)
    chosen = period_rows.samples(sheet, found, settings)
    yield "backtests", period_rows.backtests(chosen, panel.confidence)
    yield "model_ranking", period_rows.model_ranking(sheet, found, chosen)
    yield "performance", period_rows.performance_rows(sheet, found, chosen, described)


def _closed_periods(job: Job) -> pl.DataFrame:
    stored = {year for _, year in job.closed.parts}
    closed = []
    for first in {day.year for day in job.portfolios["since"]}:
        closed += [(first, str(year)) for year in stored if year < first]
        named = job.settings.periods
        closed += [(first, name) for name in named if periods.is_closed(name, job.settings, first)]
    return pl.DataFrame(closed, schema={"year": pl.Int64, "period": pl.String}, orient="row")
