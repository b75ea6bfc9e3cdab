"""One pass over what a job still has to ask, keeping every reply as Parquet."""

import datetime as dt
import io
import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from storage.errors import TailwatchError
from storage.ingest.adjust import from_yahoo
from storage.ingest.feeds import YAHOO, Feed
from storage.ingest.history import History, same_levels
from storage.sources.levels.files import Levels
from storage.sources.yahoo import chains, charts

GIVE_UP_AFTER = 5  # symbols in a row with no reply at all; each may have cost a time-out


class TransientDownloadError(TailwatchError):
    """Part of a job failed in a way that may pass. Wait, and download the same job again."""


@dataclass(frozen=True)
class Request:
    symbol: str
    known: bool = False  # the source has served it before, so "no such symbol" is likely a glitch
    since: dt.date | None = None  # the overlap's first day; None for the whole history
    overlap: History | None = None  # stored prices that the reply must repeat
    expiries: tuple[dt.date, ...] = ()  # whose option quotes are wanted
    snapshot: bool = False  # the expiry nearest one year is wanted, for its volatility
    optional: bool = False  # it is not a stock that a portfolio names
    feed: Feed = field(default_factory=Feed)  # what is known of the overlap's prices
    asked_as: str | None = None  # Yahoo's spelling, where it is not ours


@dataclass(frozen=True)
class Reply:
    chart: charts.Chart
    whole: bool
    doubt: str = ""  # about the currency of a function's prices


@dataclass(frozen=True)
class Downloaded:
    """By symbol: what arrived, and why the rest did not."""

    kind: str  # prices, bars, rates, vols, series, or the setting that a function gives series for
    day: dt.date  # the last trading day wanted
    charts: dict[str, Reply] = field(default_factory=dict)
    # Option quotes: of the expiry nearest one year, and of those that are held.
    snapshots: dict[str, pl.DataFrame] = field(default_factory=dict)
    quotes: dict[tuple[str, dt.date], pl.DataFrame] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    levels: list[Levels] = field(default_factory=list)  # the series that a function returned
    source: str = YAHOO  # or a function's name

    def serves(self, symbol: str) -> bool:
        """Whether later sources need not be asked. Yahoo's dead symbols have no currency."""
        reply = self.charts.get(symbol)
        if reply is None or (self.source == YAHOO and not reply.chart.currency):
            return False
        return len(reply.chart.bars.filter(pl.col("date") <= self.day, pl.col("adj_close") > 0)) > 0


@dataclass
class RateLimit:
    """Shared by the jobs of a run, so that a refusal of one stops them all."""

    reached: bool = False

    @classmethod
    def after(cls, earlier: Iterable["Downloaded"]) -> "RateLimit":
        return cls(any(charts.RATE_LIMITED in got.errors.values() for got in earlier))


@dataclass(eq=False)
class Job:
    """What to ask, and how far the attempts so far have come."""

    requests: list[Request]  # still to be asked
    start: dt.date
    today: dt.date  # replies run to today, since Yahoo's closes reflect every split until then
    close: dt.datetime  # of the last trading day wanted
    limit: RateLimit
    result: Downloaded
    earlier: tuple[Downloaded, ...] = ()  # of the jobs that run before it, for the same symbols
    ask: Callable[["Job", Path, bool], None] | None = None  # one pass, if not over Yahoo
    once: bool = False  # what fails can wait for the next run


def download(job: Job, raw_dir: Path, last_attempt: bool) -> Downloaded:
    """Ask for what is still missing. Raises TransientDownloadError unless `last_attempt`."""
    job.requests = [r for r in job.requests if not any(e.serves(r.symbol) for e in job.earlier)]
    last_attempt |= job.once
    if job.ask:
        job.ask(job, raw_dir, last_attempt)
    else:
        _ask_yahoo(job, raw_dir)
    if job.requests and not last_attempt and not job.limit.reached:
        symbol, others = job.requests[-1].symbol, len(job.requests) - 1
        more = f" (and {others} more)" if others else ""
        raise TransientDownloadError(f"{symbol}{more}: {job.result.errors[symbol]}")
    return job.result


def _ask_yahoo(job: Job, raw_dir: Path) -> None:
    errors = job.result.errors
    received: list[pl.DataFrame] = []
    failed, unasked, silent, problem = [], [], 0, ""
    for request in job.requests:
        if job.limit.reached or silent >= GIVE_UP_AFTER:
            errors[request.symbol] = charts.RATE_LIMITED if job.limit.reached else problem
            unasked.append(request)
            continue
        try:
            _fetch(job, request, raw_dir / ".yfinance", received)
        except chains.UnusableChainError as error:
            errors[request.symbol], silent = f"Yahoo's option chain was rejected: {error}", 0
        except charts.YahooError as error:
            errors[request.symbol] = problem = str(error)
            silent = silent + 1 if isinstance(error, charts.UnreachableError) else 0
            job.limit.reached |= isinstance(error, charts.RateLimitError)
            if request.known or not isinstance(error, charts.NotFoundError):
                failed.append(request)
        else:
            errors.pop(request.symbol, None)
            silent = 0
    job.requests = unasked + failed
    if received:
        pl.concat(received).write_parquet(parquet := io.BytesIO())
        keep(parquet.getvalue(), raw_dir / job.result.kind, job.today)


def _fetch(job: Job, request: Request, cache_dir: Path, received: list[pl.DataFrame]) -> None:
    symbol = request.symbol
    if job.result.kind == "vols":
        _fetch_chains(job, request, cache_dir, received)
        return

    def chart(start: dt.date) -> charts.Chart:
        reply = charts.chart(request.asked_as or symbol, start, job.today, cache_dir)
        currency = pl.lit(reply.currency, pl.String)
        received.append(
            reply.bars.with_columns(ticker=pl.lit(symbol), currency=currency, asked_from=start)
        )
        return reply

    if request.since is not None:
        recent = chart(request.since)
        reading = from_yahoo(recent.bars, {})
        # A doubtful step is judged by the days before it, so it calls for them all.
        if request.overlap is None or (
            same_levels(request.overlap, reading.history) and not reading.findings
        ):
            job.result.charts[symbol] = Reply(recent, whole=False)
            return
    job.result.charts[symbol] = Reply(chart(job.start), whole=True)


def _fetch_chains(
    job: Job, request: Request, cache_dir: Path, received: list[pl.DataFrame]
) -> None:
    """What arrives is kept, even if a later expiry fails."""
    symbol, result = request.symbol, job.result
    listed = chains.expiries(symbol, cache_dir)
    year = min(listed, key=lambda expiry: abs((expiry - result.day).days - 365))
    wanted = {expiry for expiry in request.expiries if (symbol, expiry) not in result.quotes}
    if request.snapshot and symbol not in result.snapshots:
        wanted.add(year)
    failure = None
    for expiry in sorted(wanted & listed.keys()):
        try:
            chain = chains.chain(symbol, listed[expiry], cache_dir)
        except (charts.RateLimitError, charts.UnreachableError):
            raise
        except charts.YahooError as error:
            failure = error
            continue
        quoted_at = pl.lit(chain.quoted_at, pl.Datetime("us", "UTC"))
        spot = pl.lit(chain.spot, pl.Float64)
        received.append(chain.quotes.with_columns(spot=spot, quoted_at=quoted_at))
        quotes = chains.closing_quotes(chain, result.day, job.close)
        if request.snapshot and expiry == year:
            result.snapshots[symbol] = quotes
        if expiry in request.expiries and quotes["fault"].has_nulls():
            result.quotes[symbol, expiry] = quotes
    if failure:
        raise failure
    if lacking := [str(e) for e in request.expiries if (symbol, e) not in result.quotes]:
        raise chains.UnusableChainError(f"it has no sound quote that expires {', '.join(lacking)}")


def keep(parquet: bytes, folder: Path, today: dt.date) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{today}-{uuid.uuid4().hex[:12]}.tmp"
    try:
        draft.write_bytes(parquet)
        draft.chmod(0o444)
        draft.rename(draft.with_suffix(".parquet"))
    finally:
        draft.unlink(missing_ok=True)
