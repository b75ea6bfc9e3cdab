"""Lay a job's rows out by series and trading day. This is where forecasts meet outcomes by date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from risk.arrays import Bools, Dates, Floats, Ints
from risk.backtests.panel import Panel
from risk.backtests.periods import years_of
from risk.books.nav import ahead
from storage.errors import TailwatchError
from storage.results.backtests.loading import STATUSES, Job


@dataclass(frozen=True)
class Outcomes:
    """Each array after the first three is (outcome, day), over all of the job's trading days."""

    days: Dates
    numbers: Ints
    rate: Floats
    pnl: Floats
    gross: Floats
    value: Floats
    nav: Floats
    end_date: Dates
    status: NDArray[np.int8]  # an index into STATUSES
    actual: dict[int, Floats]  # (day,) for each outcome whose portfolio has actual P&L


@dataclass(frozen=True)
class Sheet:
    """A panel, with what the tables need beside it."""

    series: pl.DataFrame  # the panel's rows of Job.series
    panel: Panel
    first_day: int  # the column of Outcomes at which the panel starts
    stored: Bools  # (series, day): `risk` has a row, with or without a forecast

    def changed(self) -> Bools:
        """(series, day): the rows to be written."""
        return self.stored & (self.panel.days >= self.series["since"].to_numpy()[:, None])


def align_outcomes(job: Job) -> Outcomes:
    rows, count = job.outcomes, job.series["outcome"].n_unique()
    shape, cells = (count, len(job.days)), (rows["outcome"].to_numpy(), _columns(job, rows, "pnl"))
    days = job.days["date"].to_numpy()
    quoted = job.rates["date"].to_numpy().searchsorted(days, side="right")
    outcomes = Outcomes(
        days,
        job.days["number"].to_numpy(),
        np.append(np.nan, job.rates["rate"].to_numpy())[quoted],
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.datetime64("NaT", "D")),
        np.full(shape, STATUSES.index("pending"), dtype=np.int8),
        {},
    )
    for name in ("pnl", "gross", "value", "end_date", "status"):
        getattr(outcomes, name)[cells] = rows[name].to_numpy()
    cells = job.navs["outcome"].to_numpy(), _columns(job, job.navs, "pnl")
    outcomes.nav[cells] = job.navs["nav"].to_numpy()
    for (outcome, horizon), made in job.actual.group_by("outcome", "horizon"):
        daily = np.full(len(days), np.nan)
        daily[_columns(job, made, "actual_pnl")] = made["pnl"].to_numpy()
        outcomes.actual[outcome] = ahead(daily, horizon)
    return outcomes


def align_forecasts(job: Job, outcomes: Outcomes) -> Iterator[tuple[int, list[Sheet]]]:
    """Blocks of portfolios that share an axis, each with the first year to be redone.

    Portfolios go together if they start in the same year, so that one long history among many
    short ones costs no memory.
    """
    owner, day = job.forecasts["series"].to_numpy(), _columns(job, job.forecasts, "risk")
    var, es = job.forecasts["var"].to_numpy(), job.forecasts["es"].to_numpy()
    first, stop = np.full(len(job.series), len(job.days)), np.zeros(len(job.series), np.int64)
    np.minimum.at(first, owner, day)
    np.maximum.at(stop, owner, day + 1)
    start_year = np.append(years_of(outcomes.days), 0)[first]
    series = job.series.with_columns(first=first, stop=stop, start_year=start_year).with_columns(
        pl.col("start_year").sort_by("first").first().over("group"),
        first_year=pl.col("since").dt.year(),
    )

    # Every panel is a slice of the same buffers, so that one pass fills them all.
    offset, size, blocks = np.zeros(len(series), np.int64), 0, []
    for block in series.partition_by("first_year", "start_year"):
        high = int(block["stop"].to_numpy().max())
        span = slice(min(int(block["first"].to_numpy().min()), high), high)
        width, places = span.stop - span.start, []
        for rows in block.partition_by("horizon", "confidence"):
            offset[rows["series"].to_numpy()] = size + width * np.arange(len(rows)) - span.start
            places.append((rows, slice(size, size + width * len(rows))))
            size += width * len(rows)
        blocks.append((block["first_year"][0], span, places))
    money, stored = np.full((2, size), np.nan), np.zeros(size, dtype=bool)
    cells = offset[owner] + day
    money[0][cells], money[1][cells], stored[cells] = var, es, True

    for first_year, span, places in blocks:
        yield first_year, [_sheet(r, outcomes, span, money[:, at], stored[at]) for r, at in places]


def _sheet(
    rows: pl.DataFrame, outcomes: Outcomes, span: slice, money: Floats, stored: Bools
) -> Sheet:
    shape, own = (len(rows), span.stop - span.start), rows["outcome"].to_numpy()
    panel = Panel(
        horizon=rows["horizon"][0],
        confidence=rows["confidence"][0],
        days=outcomes.days[span],
        numbers=outcomes.numbers[span],
        portfolio=rows["group"].to_numpy(),
        var=money[0].reshape(shape),
        es=money[1].reshape(shape),
        pnl=outcomes.pnl[own, span],
        gross=np.where(stored.reshape(shape), outcomes.gross[own, span], np.nan),
    )
    return Sheet(rows, panel, span.start, stored.reshape(shape))


def _columns(job: Job, rows: pl.DataFrame, table: str) -> Ints:
    """Where each row's date stands among the trading days."""
    days, dates = (each["date"].to_physical().to_numpy() for each in (job.days, rows))
    if not len(dates):
        return np.empty(0, np.int64)
    low, high = dates.min(), dates.max()
    among = np.flatnonzero((days >= low) & (days <= high))
    column = np.full(high - low + 1, -1)
    column[days[among] - low] = among
    found = column[dates - low]
    if found.min() < 0:
        raise TailwatchError(
            f"The table {table} has a row for {rows['date'][int(found.argmin())]}, which is not a "
            "trading day of the store's calendar. Backfill that date with --force, or start a new "
            "store if the calendar was changed."
        )
    return found
