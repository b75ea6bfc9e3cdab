"""One pass over what a job still has to ask Yahoo, keeping every reply as Parquet."""

import datetime as dt
import uuid
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from storage.errors import TailwatchError
from storage.ingest.adjust import from_yahoo
from storage.ingest.history import History, same_levels
from storage.sources.yahoo import chains, charts

_GIVE_UP_AFTER = 5  # symbols in a row with no reply at all; each may have cost a time-out


class TransientDownloadError(TailwatchError):
    """Part of a job failed in a way that may pass. Wait, and download the same job again."""


@dataclass(frozen=True)
class Request:
    symbol: str
    known: bool = False  # Yahoo has served it before, so "no such symbol" is likely a glitch
    since: dt.date | None = None  # the overlap's first day; None for the whole history
    overlap: History | None = None  # stored prices that the reply must repeat
    expiries: tuple[dt.date, ...] = ()  # whose option quotes are wanted
    snapshot: bool = False  # the expiry nearest one year is wanted, for its volatility
    asked_as: str | None = None  # Yahoo's spelling, where it is not ours


@dataclass(frozen=True)
class Reply:
    chart: charts.Chart
    whole: bool


@dataclass(frozen=True)
class Downloaded:
    """By symbol: what arrived, and why the rest did not."""

    kind: str  # prices, rates, vols or series
    day: dt.date  # the last trading day wanted
    charts: dict[str, Reply] = field(default_factory=dict)
    # Option quotes: of the expiry nearest one year, and of those that are held.
    snapshots: dict[str, pl.DataFrame] = field(default_factory=dict)
    quotes: dict[tuple[str, dt.date], pl.DataFrame] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)


@dataclass
class RateLimit:
    """Shared by the jobs of a run, so that a refusal of one stops them all."""

    reached: bool = False


@dataclass(eq=False)
class Job:
    """What to ask, and how far the attempts so far have come."""

    requests: list[Request]  # still to be asked
    start: dt.date
    today: dt.date  # replies run to today, since Yahoo's closes reflect every split until then
    close: dt.datetime  # of the last trading day wanted
    limit: RateLimit
    result: Downloaded


def download(job: Job, raw_dir: Path, last_attempt: bool) -> Downloaded:
    """Ask for what is still missing. Raises TransientDownloadError unless `last_attempt`."""
    errors = job.result.errors
    received: list[pl.DataFrame] = []
    failed, unasked, silent, problem = [], [], 0, ""
    for request in job.requests:
        if job.limit.reached or silent >= _GIVE_UP_AFTER:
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
    _keep(received, raw_dir / job.result.kind, job.today)
    if job.requests and not last_attempt and not job.limit.reached:
        symbol, others = job.requests[-1].symbol, len(job.requests) - 1
        more = f" (and {others} more)" if others else ""
        raise TransientDownloadError(f"{symbol}{more}: {errors[symbol]}")
    return job.result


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
        if request.overlap is None or same_levels(
            request.overlap, from_yahoo(recent.bars, {}).history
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


def _keep(received: list[pl.DataFrame], folder: Path, today: dt.date) -> None:
    if not received:
        return
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{today}-{uuid.uuid4().hex[:12]}.tmp"
    try:
        pl.concat(received).write_parquet(draft)
        draft.chmod(0o444)
        draft.rename(draft.with_suffix(".parquet"))
    finally:
        draft.unlink(missing_ok=True)
