"""The steps of a run, as plain functions. Only these touch the store, and from one thread."""

import datetime as dt
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import duckdb
import numpy as np

from flows.pipeline.chunks import group_work
from flows.pipeline.plan import (
    REDO_ALL,
    backtest_fingerprint,
    first_run_days,
    plan_work,
    restated_files,
    weightings_of,
)
from flows.pipeline.request import Inputs, idle_settings, with_portfolios
from flows.pipeline.summary import RunSummary
from risk.market.market import Market
from risk.results import Results
from risk.results.chunk import Piece
from storage.config.project import Config
from storage.futures import first_price, stored_contracts, with_contracts
from storage.ingest import store_market_data
from storage.ingest.currencies import converted_changes
from storage.ingest.downloads import Downloaded
from storage.ingest.intake import Intake
from storage.ingest.series.loading import needed_series
from storage.market import load_market
from storage.portfolios import with_as_of
from storage.portfolios.versions import with_versions
from storage.results import backtests, tickers
from storage.results.accounts import follow_members, store_accounts
from storage.results.catalog import describe_days, describe_models
from storage.results.forecasts import write_results
from storage.results.limits import mark_limits_due, update_breaches
from storage.results.statements import write_statements
from storage.warehouse import runs
from storage.warehouse.ledger import BACKTEST, BOOK, Ledger, recorded_days
from storage.warehouse.overview import reconciled
from storage.warehouse.private import Warehouse, open_warehouse
from storage.warehouse.published import Connection, records, statement
from storage.warehouse.tables import replace_all

_BACKTEST_ROWS = 600_000  # of `risk` in one batch


class Run:
    """One run's hold on the store."""

    def __init__(self, inputs: Inputs, warehouse: Warehouse) -> None:
        self.warehouse, self.rows = warehouse, 0
        configuration = inputs.config.model_dump_json()
        about = (inputs.request.flow, inputs.start, inputs.end, configuration, warehouse.recovered)
        with warehouse.transaction() as con:
            self.id = runs.begin_run(con, *about)
            run = (inputs.end, inputs.request.flow == "daily", self.id)
            portfolios = {
                name: with_versions(con, inputs.config, portfolio, *run)
                for name, portfolio in inputs.portfolios.items()
            }
            self.inputs = inputs = with_portfolios(inputs, portfolios)
        data = inputs.config.data
        self.intake = Intake(con, data, inputs.files, inputs.needs, inputs.calendar, inputs.now)


@dataclass(frozen=True)
class Plan:
    market: Market
    ledger: Ledger
    groups: list[list[Piece]]  # the pieces of each chunk
    start: dt.date
    warnings: list[str]


def worker_count(config: Config) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return config.compute.workers or cores or 1


@contextmanager
def start_run(inputs: Inputs, say: Callable[[str], None]) -> Iterator[Run]:
    store, flow = inputs.config.file.store, inputs.request.flow
    with open_warehouse(store, say) as warehouse:
        runs.leave_note(store, flow, None)
        run = Run(inputs, warehouse)
        try:
            yield run
        except BaseException as error:
            failed = isinstance(error, Exception)
            reason = f"{type(error).__name__}: {error}" if failed else "it was interrupted"
            with suppress(duckdb.Error):
                runs.end_run(warehouse.con, run.id, "failed" if failed else "interrupted", reason)
            runs.leave_note(store, flow, reason)
            raise


def check_and_plan(run: Run, downloads: Sequence[Downloaded]) -> Plan:
    """Store and check the market data. What it outdates is recorded in the same transaction."""
    inputs, config, calendar = run.inputs, run.inputs.config, run.inputs.calendar
    with run.warehouse.transaction() as con:
        changes = store_market_data(run.intake, downloads, run.id)
        market = _market(con, inputs)
        changes += converted_changes(changes, market)
        portfolios = {
            name: with_as_of(con, portfolio, market, record=True)
            for name, portfolio in inputs.portfolios.items()
        }
        warnings = restated_files(con, config, portfolios)
        ledger = plan_work(con, inputs, portfolios, market, changes, run.id)
        store_accounts(con, config, inputs.accounts, portfolios, ledger, changes)
        ledger.save(con, ledger.portfolios)
        write_statements(con, portfolios, market, ledger, config.measures.days_per_year, run.id)
        tickers.forget_changed_tickers(con, changes)
        tickers.forget_other_weightings(
            con, (w for p in portfolios for w in weightings_of(config, p))
        )
        tickers.prune_explanations(con, ledger, config)
        describe_models(con, config)
        unasked = inputs.needs.optional | stored_contracts(con, inputs.needs)
        replace_all(con, "internal.unasked", [{"ticker": t} for t in unasked])
        describe_days(con, config, calendar, ledger.days[-1].item(), inputs.now)
        books = [ledger.entry(name, BOOK) for name in portfolios]
        missing = np.any([book.todo & ~book.done for book in books], axis=0)
        start = min([inputs.start, *ledger.days[missing][:1].tolist()])
        runs.extend_run(con, run.id, start)
    groups = group_work(ledger, config, portfolios, worker_count(config))
    return Plan(market, ledger, groups, start, warnings)


def _market(con: Connection, inputs: Inputs) -> Market:
    """With a row for every date that has prices or results, or may get them now."""
    calendar = inputs.calendar
    back = max(first_run_days(inputs.config, name) for name in inputs.portfolios)
    back = back if inputs.request.flow == "daily" else 0
    days = [calendar.days[max(calendar.on_or_before(inputs.start) - back, 0)].item(), inputs.end]
    days += recorded_days(con)
    priced = con.execute("SELECT max(last_date) FROM tickers").fetchall()[0][0]
    if not inputs.needs.tickers:
        days += needed_series(con)["last_date"].drop_nulls().to_list()
    last = max([*days, priced or inputs.end])
    whole = inputs.config.data.index, inputs.config.data.volatility, inputs.config.data.currency
    first = first_price(con, inputs.needs, whole[0], min(days))
    market = load_market(
        con, inputs.needs.tickers, calendar, first, last, *whole, inputs.needs.bars
    )
    return with_contracts(con, market, inputs.needs)


def calibrate(run: Run, plan: Plan) -> None:
    """Each ticker on its own history. The books are calibrated with their forecasts."""
    pieces = [piece for group in plan.groups for piece in group]
    with run.warehouse.transaction() as con:
        tickers.write_tickers(con, plan.market, pieces, run.inputs.config.measures.days_per_year)


def store_forecasts(run: Run, plan: Plan, results: Results) -> None:
    pieces, forced = plan.groups[results.number], run.inputs.request.force
    with run.warehouse.transaction() as con:
        run.rows += write_results(con, plan.ledger, pieces, results, run.id, forced)


def backtest_batches(run: Run, plan: Plan) -> list[dict[str, dt.date | None]]:
    """Portfolios with the first date that changed, or None for all dates."""
    config = run.inputs.config
    with run.warehouse.transaction() as con:
        follow_members(con, config, plan.ledger)
    batches: list[dict[str, dt.date | None]] = []
    room = 0
    for name in config.portfolios:
        entry, done = plan.ledger.entry(name, BACKTEST), plan.ledger.entry(name, BOOK).done
        redo = entry.fingerprint == REDO_ALL
        if not redo and not entry.todo.any():
            continue
        first = 0 if redo else int(entry.todo.argmax())
        series = len(config.model_names(name)) * len(config.measures_of(name).horizon)
        rows = int(done[max(first - config.backtest.window, 0) :].sum())
        rows *= series * len(config.measures_of(name).confidence)
        if rows > room or not batches:
            batches.append({})
            room = _BACKTEST_ROWS
        room -= rows
        batches[-1][name] = None if redo else plan.ledger.days[first].item()
    return batches


def load_backtests(run: Run, since: Mapping[str, dt.date | None]) -> backtests.Job:
    config = run.inputs.config
    return backtests.load(
        run.warehouse.con, since, config.backtest, config.portfolios, config.measures.days_per_year
    )


def store_backtests(run: Run, plan: Plan, names: Sequence[str], result: backtests.Result) -> None:
    with run.warehouse.transaction() as con:
        backtests.write(con, result)
        mark_limits_due(con, min(result.portfolios["since"]))
        for name in names:
            entry = plan.ledger.entry(name, BACKTEST)
            entry.fingerprint, entry.todo[:] = backtest_fingerprint(run.inputs.config, name), False
        plan.ledger.save(con, names)


def publish(run: Run, plan: Plan) -> RunSummary:
    inputs, request = run.inputs, run.inputs.request
    with run.warehouse.transaction() as con:
        update_breaches(con, inputs.config, run.id)
        asked = {"start": inputs.start, "end": inputs.end, "run_id": run.id}
        asked |= {"portfolios": list(request.portfolios), "models": list(request.models)}
        problems = tuple(
            "{portfolio}: {rows:,} {status} rows, {first} to {last}: {detail}".format(**found)
            for found in records(con, statement("problems"), asked)
        )
        warnings = [run.warehouse.recovered] if run.warehouse.recovered else []
        warnings += plan.warnings + idle_settings(inputs)
        warnings += ["{portfolio}: {detail}".format(**r) for r in reconciled(con) if r["detail"]]
        doubts = con.execute(statement("backtests/doubts"), [sorted(inputs.needs.priced)])
        warnings += [row[0] for row in doubts.fetchall()]
        warnings += [row[0] for row in con.execute(statement("run_warnings"), [run.id]).fetchall()]
        runs.end_run(con, run.id, "partial" if problems else "ok", "; ".join(problems[:20]))
    warnings += filter(None, [run.warehouse.publish()])
    runs.remove_note(run.warehouse.folder)
    return RunSummary(
        run.id, request.flow, plan.start, inputs.end, run.rows, problems, tuple(warnings)
    )
