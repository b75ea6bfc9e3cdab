"""What a run is asked to do, with everything that can be checked before the store is touched."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from risk.books.portfolio import Portfolio
from risk.instruments.holding import Contract
from risk.market.futures.contracts import Future
from storage.calendar import Calendar, load_calendar
from storage.config.file import Place
from storage.config.messages import nearest
from storage.config.project import ComputeSettings, Config, load_config
from storage.errors import InputError
from storage.ingest.accounts import Accounts, read_accounts
from storage.ingest.futures import with_roots
from storage.ingest.inputs import FileData, Needs, read_files
from storage.portfolios import read_portfolios


@dataclass(frozen=True)
class Request:
    """`end` is a daily run's date. Empty `portfolios` or `models` mean all of them."""

    flow: Literal["daily", "backfill"]
    config: Path
    start: dt.date | None = None
    end: dt.date | None = None
    portfolios: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    force: bool = False
    dask: str | None = None
    scheduled: dt.datetime | None = None  # when the run was due; by default, now

    def cluster(self, config: Config) -> str | None:
        """Where Dask computes, if it does."""
        return self.dask or config.compute.dask


@dataclass(frozen=True)
class Inputs:
    """A request with its files read. `start` and `end` are trading days."""

    request: Request
    config: Config
    calendar: Calendar
    portfolios: Mapping[str, Portfolio]
    needs: Needs
    files: FileData
    now: dt.datetime
    start: dt.date
    end: dt.date
    dask: str | None
    accounts: Accounts


def clock() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def read_inputs(request: Request, config: Config | None = None) -> Inputs:
    config = config or load_config(request.config)
    check_names("--portfolio", request.portfolios, config.portfolios)
    check_names("--model", request.models, config.models)
    if request.models and not any(
        set(request.models) & set(config.model_names(name))
        for name in request.portfolios or config.portfolios
    ):
        raise InputError(f"--model: none of these portfolios uses {', '.join(request.models)}.")
    try:
        dask = ComputeSettings(dask=request.cluster(config)).dask
    except ValueError:
        raise InputError(f"--dask: got {request.dask!r}; give local, or tcp://HOST:PORT.") from None
    if dask and not find_spec("prefect_dask"):
        raise InputError("Dask is not installed. In Tailwatch's clone, run: pip install '.[dask]'")
    calendar = calendar_of(config)
    portfolios = read_portfolios(config, config.portfolios)
    needs = needs_of(portfolios.values(), config)
    files, now = read_files(config.data, needs), clock()
    start, end = _dates(request, config, calendar, files, now)
    read = portfolios, needs, files
    return Inputs(request, config, calendar, *read, now, start, end, dask, read_accounts(config))


def with_portfolios(inputs: Inputs, portfolios: Mapping[str, Portfolio]) -> Inputs:
    """For portfolios that have gained their earlier versions, which may hold other tickers."""
    needs = needs_of(portfolios.values(), inputs.config)
    files = inputs.files if needs == inputs.needs else read_files(inputs.config.data, needs)
    return replace(inputs, portfolios=portfolios, needs=needs, files=files)


def idle_settings(inputs: Inputs) -> list[str]:
    """Tickers in the settings that match no holding: a sold one, or a misspelt one."""
    config, held = inputs.config, needs_of(inputs.portfolios.values()).tickers
    held |= {name for f in inputs.needs.futures for name in (f.symbol, f.root, f.known.family)}
    idle: list[tuple[Place, set[str]]] = [
        (("stress", "scenarios", name, "tickers"), scenario.tickers.keys() - held)
        for name, scenario in config.stress.scenarios.items()
    ]
    for name, portfolio in inputs.portfolios.items():
        unused = dict(portfolio.dividend_yields).keys() - portfolio.underlyings
        idle.append((("portfolios", name, "dividend_yield"), unused))
    return [
        f"{config.file.where(place)}: {', '.join(sorted(tickers))} matches no holding there"
        for place, tickers in idle
        if tickers
    ]


def calendar_of(config: Config) -> Calendar:
    try:
        return load_calendar(config.calendar)
    except InputError as error:
        raise config.file.error(("calendar",), str(error).removesuffix(".")) from None


def needs_of(portfolios: Iterable[Portfolio], config: Config | None = None) -> Needs:
    """With a configuration, also the tickers that stand in for others, and what models read."""
    tickers: set[str] = set()
    underlyings: set[str] = set()
    contracts: set[Contract] = set()
    dividends: dict[str, float] = {}
    series: set[str] = set()
    futures: set[Future] = set()
    with_bars: list[Portfolio] = []
    for portfolio in portfolios:
        with_bars += [portfolio] if config and bar_models(config, portfolio.name) else []
        futures |= portfolio.futures
        tickers |= portfolio.tickers
        underlyings |= portfolio.underlyings
        series |= portfolio.series
        held = (
            h for own in portfolio.leaves for last in own.statements[-1:] for h in last.holdings
        )
        contracts.update(h.contract for h in held if h.contract)
        dividends = dict(portfolio.dividend_yields) | dividends
    usual: set[str] = set()
    if config:
        tickers.update(filter(None, [config.stress.proxy, config.data.market.index]))
        usual.update(filter(None, [config.data.index]))
        series.update(config.stress.series(config.data.currency))
        if (underlyings or with_bars) and (volatility := config.data.volatility):
            (tickers if config.data.market.volatility else usual).add(volatility)
    optional = frozenset(usual - tickers)
    named = frozenset(tickers), frozenset(underlyings)
    needs = Needs(*named, optional, frozenset(contracts), dividends, frozenset(series))
    needs = replace(needs, bars=frozenset(t for portfolio in with_bars for t in portfolio.tickers))
    return with_roots(needs, futures, config.data.roots if config and futures else {})


def bar_models(config: Config, portfolio: str) -> list[str]:
    """Those of its models that read ranges and volume, the index and the market's volatility."""
    return [name for name in config.model_names(portfolio) if config.models[name].uses_bars]


def check_names(flag: str, names: Iterable[str], known: Mapping[str, object]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{flag}: {name!r} is not configured; {nearest(name, known)}")


def _dates(
    request: Request, config: Config, calendar: Calendar, files: FileData, now: dt.datetime
) -> tuple[dt.date, dt.date]:
    start, end, daily = request.start, request.end, request.flow == "daily"
    if start and end and end < start:
        raise InputError(f"--end {end} is before --start {start}. Swap them.")
    closed = calendar.last_closed(now)
    if min(end or now.date(), config.data.end or now.date()) > calendar.until:
        problem = f"its holidays are known only until {calendar.until}; upgrade exchange-calendars"
        raise config.file.error(("calendar",), problem)
    if end is None:
        end = calendar.last_closed(min(request.scheduled or now, now))
        # A daily run on files that nobody updated must show that; a backfill stops with them.
        end = end if daily else min(end, files.last_price_date or end)
    elif daily and calendar.on_or_before(end) > calendar.on_or_before(closed):
        raise InputError(f"--date {end} has not closed yet. The last closed day is {closed}.")
    elif daily and config.data.end and end > config.data.end:
        raise InputError(f"--date {end} is after data.end, {config.data.end}. Change one of them.")
    end = min(end, closed, config.data.end or end)
    last = calendar.on_or_before(end)
    first = calendar.on_or_after(start) if start else last
    if last < 0:
        raise InputError(f"{end} is before the calendar's first day, {calendar.days[0]}.")
    if first > last:
        raise InputError(
            f"There is no trading day from --start {start} to {end}, the last day that can be "
            "computed. Give an earlier start."
        )
    return calendar.days[first].item(), calendar.days[last].item()
