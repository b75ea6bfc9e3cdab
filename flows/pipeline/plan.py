"""A run's work: the results that are missing or outdated, marked in the ledger."""

import datetime as dt
import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from flows.pipeline.request import Inputs, bar_models
from risk.backtests import REVISION as BACKTEST_REVISION
from risk.backtests.settings import PortfolioCharges
from risk.books.portfolio import Portfolio
from risk.market.calibration import Weighting
from risk.market.kinds import RATE
from risk.market.market import MAX_CARRY, Market
from risk.models.base import Calibrated
from storage.config.project import Config
from storage.ingest.changes import Change
from storage.results.forecasts import drop_results_after
from storage.warehouse.ledger import BACKTEST, BOOK, EXPLAIN, MODEL, Entry, Ledger
from storage.warehouse.published import Connection, statement

# Raise this with any correction to the mathematics: the next run then recomputes stored results.
_REVISION = 5
_NOT_TERMS = ("statements", "labels")
REDO_ALL = "redo"  # a backtest's fingerprint while all of it is outdated


def plan_work(
    con: Connection,
    inputs: Inputs,
    portfolios: Mapping[str, Portfolio],
    market: Market,
    changes: Sequence[Change],
    run_id: int,
) -> Ledger:
    config, ledger = inputs.config, Ledger(con, market.days[: len(market)])
    if config.data.end and config.data.end < ledger.days[-1].item():
        drop_results_after(con, ledger, config.data.end, run_id)
    by_ticker: dict[str | None, list[Change]] = defaultdict(list)
    for_bars: dict[str | None, list[Change]] = defaultdict(list)
    for change in changes:
        if change.kind != "bar":
            by_ticker[change.ticker].append(change)
        if change.kind in ("bar", "returns", "close", "split"):  # a bar is judged by all of these
            for_bars[change.ticker].append(change)
    _forget_removed(ledger, config)
    settings = cache(lambda measures, model: _digest(measures, config.models[model]))
    for name, portfolio in portfolios.items():
        models = {m: ledger.entry(name, MODEL + m) for m in config.model_names(name)}
        upgraded = _follow_portfolio(ledger, portfolio, config, market)
        for model, entry in models.items():
            reason = upgraded or "the model's settings or the measures changed"
            _follow(entry, settings(config.measures_of(name), model), reason)
        filled = _may_be_filled(portfolio, market)
        tickers = [*sorted(portfolio.tickers), *([None] if portfolio.needing(RATE) else [])]
        listed = (market.listings[t].currency for t in portfolio.tickers if t in market.listings)
        tickers += sorted(portfolio.series | {f"fx:{currency}" for currency in listed})
        changed = [change for ticker in tickers for change in by_ticker.get(ticker, ())]
        options = bool(portfolio.underlyings)
        for ticker, used in (market.index, filled or options), (market.volatility, options):
            if used and ticker not in tickers:
                changed += [c for c in by_ticker.get(ticker, ()) if c.kind == "returns"]
        _follow_changes(ledger, portfolio, config, market, changed, filled)
        _follow_bars(ledger, portfolio, config, market, for_bars)
        _add_request(models, name, inputs, market)
    _retry_unfinished(con, ledger, config)
    curve = f"yield:{market.currency}"  # any book's stress uses these, whatever it holds
    stressed = {config.stress.proxy, market.index, curve} - {None}
    since = min((c.first for t in stressed for c in by_ticker.get(t, ())), default=dt.date.max)
    for portfolio in portfolios.values():
        _complete(ledger, portfolio, config, since, bool(market.group(curve)))
    return ledger


def restated_files(
    con: Connection, config: Config, portfolios: Mapping[str, Portfolio]
) -> list[str]:
    """Warnings of the overwritten files that are about to rewrite past results."""
    query = "SELECT portfolio, fingerprint FROM internal.ledger WHERE part = ? AND done <> '[]'"
    return [
        f"{name}: its positions file changed, so its past results and backtests are now those of "
        "the new book. To keep each version as the book of its own dates, set `history: keep`"
        for name, text in con.execute(query, [BOOK]).fetchall()
        if name in portfolios and config.portfolios[name].history == "restate"
        if (old := json.loads(text or "{}").get("file")) and (new := _only_file(portfolios[name]))
        if old != new
    ]


def _only_file(portfolio: Portfolio) -> str:
    """What tells one version from another, for positions that are a single statement."""
    single = portfolio.contents and len({s.as_of for s in portfolio.statements}) == 1
    return f"{portfolio.statements[0].start} {portfolio.contents}" if single else ""


def _may_be_filled(portfolio: Portfolio, market: Market) -> bool:
    """Whether any of its tickers lacks many of the days that another, or the index, has."""
    at, (first, last) = market.columns(sorted(portfolio.tickers)), market.quoted_rows
    days = market.memo("days quoted", lambda: (market.adj_close > 0).sum(axis=0))[at]
    earliest = min(
        [first[at].min(initial=len(market)), *np.flatnonzero(market.index_close > 0)[:1]]
    )
    return bool(((first[at] > earliest) | (days < last[at] - first[at] + 1 - MAX_CARRY)).any())


def weightings_of(config: Config, portfolio: str) -> dict[Weighting, int]:
    """Those that its models use, or else five years; each with the least history to store it."""
    found: dict[Weighting, int] = {}
    for model in (config.models[name] for name in config.model_names(portfolio)):
        if isinstance(model, Calibrated):
            found[model.weighting] = min(model.needed, found.get(model.weighting, model.needed))
    return found or {Weighting(5 * config.measures.days_per_year, None): 250}


def backtest_fingerprint(config: Config, portfolio: str) -> str:
    charges = config.portfolios[portfolio].model_dump(include=set(PortfolioCharges.model_fields))
    models = config.model_names(portfolio)
    return _digest(
        BACKTEST_REVISION, config.backtest, config.measures_of(portfolio), models, charges
    )


def _digest(*things: Any) -> str:
    plain = (t.model_dump_json() if hasattr(t, "model_dump_json") else t for t in things)
    return hashlib.sha256(repr((_REVISION, *plain)).encode()).hexdigest()[:16]


def _follow(entry: Entry, fingerprint: str, reason: str) -> None:
    if entry.fingerprint != fingerprint:
        entry.outdate(slice(None), reason)
        entry.fingerprint = fingerprint


def _forget_removed(ledger: Ledger, config: Config) -> None:
    """Their rows stay but are not kept up to date, so they are redone if they ever return."""
    for name, parts in ledger.portfolios.items():
        models = config.model_names(name) if name in config.portfolios else None
        for part, entry in parts.items():
            if models is None or (part.startswith(MODEL) and part[len(MODEL) :] not in models):
                entry.fingerprint, entry.todo[:] = "", False


def _live(ledger: Ledger, name: str, config: Config) -> list[Entry]:
    return [ledger.entry(name, MODEL + model) for model in config.model_names(name)]


def _follow_portfolio(ledger: Ledger, portfolio: Portfolio, config: Config, market: Market) -> str:
    """Dated positions outdate results only from the first statement that differs.

    Returns the reason if all is outdated by an upgrade.
    """
    book = ledger.entry(portfolio.name, BOOK)
    always = dt.date.min.isoformat()
    terms = [(_terms(own), own.statements[0].start) for own in portfolio.leaves]
    data = (config.calendar, config.measures.days_per_year, market.index, market.volatility)
    horizons = config.measures_of(portfolio.name).horizon
    new = {
        "terms": _digest(terms, portfolio.min_coverage, *data),
        "tables": _digest(horizons, weightings_of(config, portfolio.name)),
    }
    for s in (s for own in portfolio.leaves for s in own.statements):
        start, more = (
            s.start.isoformat() if s.start else always,
            (h.bond or h.future for h in s.holdings),
        )
        new[start] = _digest(new.get(start), s, *filter(None, more))
    old = json.loads(book.fingerprint or "{}")
    differing = {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}
    book.fingerprint = json.dumps(new | {"revision": _REVISION, "file": _only_file(portfolio)})
    upgraded = "Tailwatch was upgraded" if old and old.get("revision") != _REVISION else ""
    if "tables" in differing:
        book.outdate(slice(None), upgraded or "the measures changed")
    if differing := differing - {"tables", "revision", "file"}:
        since = always if "terms" in differing else min(differing)
        rows = slice(int(market.days.searchsorted(np.datetime64(since))), None)
        for entry in (book, *_live(ledger, portfolio.name, config)):
            entry.outdate(rows, upgraded or "the portfolio changed")
    return upgraded


def _terms(portfolio: Portfolio) -> dict[str, Any]:
    return {key: value for key, value in vars(portfolio).items() if key not in _NOT_TERMS}


def _follow_changes(
    ledger: Ledger,
    portfolio: Portfolio,
    config: Config,
    market: Market,
    changes: Sequence[Change],
    filled: bool,
) -> None:
    book = ledger.entry(portfolio.name, BOOK)
    # Each of these reads every holding, and a wide book has as many changes as holdings.
    tickers, underlyings = portfolio.tickers, portfolio.underlyings
    uses_closes, at = portfolio.uses_closes, market.columns([*tickers])
    gaps = cache(lambda: np.flatnonzero(~(market.adj_close[:, at] > 0).all(axis=1)))
    firsts = (own.statements[0] for own in portfolio.leaves)
    undated = max((s.as_of for s in firsts if not s.start and s.as_of), default=None)
    horizon = config.measures_of(portfolio.name).horizon[-1]
    margin = horizon + MAX_CARRY + 2
    for change in changes:
        if change.kind in ("close", "split") and not uses_closes:
            book.outdate(slice(max(market.row(change.first), 0), None), change.reason)
            continue
        if change.kind == "vol" and change.ticker not in underlyings:
            continue
        first = int(market.days.searchsorted(np.datetime64(change.first)))
        last = market.row(change.last)
        marks = change.kind in ("vol", "rate") and underlyings
        valued = marks or change.kind in ("returns", "close", "split")
        if valued and undated and change.first <= undated:
            first = 0  # its amounts are that later day's
        # Outcomes that end on a changed day, or waited for it in a gap, are earlier days' rows.
        book.outdate(slice(max(first - horizon - MAX_CARRY, 0), None), change.reason)
        ledger.entry(portfolio.name, EXPLAIN).outdate(slice(first, None), change.reason)
        if not book.done[first:].any():  # a new day, as on most evenings
            continue
        remembers = filled or uses_closes or change.kind == "rate"
        remembers |= any(own.held for own in portfolio.leaves) or change.ticker not in tickers
        for name in config.model_names(portfolio.name):
            entry, reach = ledger.entry(portfolio.name, MODEL + name), config.models[name].reach
            stop = len(market) if remembers or reach is None else last + reach + margin
            if stop < len(market):  # a window passes over gaps, and so reaches further back
                stop += int((gaps() >= last).sum()) * (horizon + 1)
            entry.outdate(slice(first, stop), change.reason)


def _follow_bars(
    ledger: Ledger,
    portfolio: Portfolio,
    config: Config,
    market: Market,
    changes: Mapping[str | None, Sequence[Change]],
) -> None:
    """What outdates only the models that use bars. Their long means never quite forget a day."""
    held, names = portfolio.tickers, bar_models(config, portfolio.name)
    for ticker in sorted(held | {market.index, market.volatility}) if names else ():
        for change in changes.get(ticker, ()):
            if ticker in held or change.kind == "returns":
                rows = slice(int(market.days.searchsorted(np.datetime64(change.first))), None)
                for name in names:
                    ledger.entry(portfolio.name, MODEL + name).outdate(rows, change.reason)


def _add_request(models: Mapping[str, Entry], name: str, inputs: Inputs, market: Market) -> None:
    request, config = inputs.request, inputs.config
    if request.portfolios and name not in request.portfolios:
        return
    first, last = market.row(inputs.start), market.row(inputs.end)
    for model, entry in models.items():
        if request.models and model not in request.models:
            continue
        if request.flow == "daily":
            first = _first_daily_row(entry, last, first_run_days(config, name))
        rows = slice(first, last + 1)
        entry.todo[rows] |= ~entry.done[rows]
        if request.force:
            entry.outdate(rows, "forced")


def _first_daily_row(entry: Entry, last: int, back: int) -> int:
    """The day after the latest earlier result; for a series with none at all, a window back."""
    known = entry.done | entry.todo
    if not known.any():
        return max(last - back, 0)
    earlier = np.flatnonzero(known[:last])
    return int(earlier[-1]) + 1 if earlier.size and not known[last] else last


def first_run_days(config: Config, portfolio: str) -> int:
    """How far a first daily run goes back, so that each horizon has a full backtest window."""
    return config.backtest.window + config.measures_of(portfolio).horizon[-1] - 1


def _retry_unfinished(con: Connection, ledger: Ledger, config: Config) -> None:
    for name, model, days in con.execute(statement("unfinished")).fetchall():
        if name in config.portfolios and model in (None, *config.model_names(name)):
            entry = ledger.entry(name, MODEL + model if model else BOOK)
            # A pending outcome can only change with its market, which has then marked the book.
            if model or entry.todo.any():
                rows = np.isin(ledger.days, np.array(days, "M8[D]"))
                entry.outdate(rows, "data that was missing arrived")


def _grouping(portfolio: Portfolio) -> tuple[object, ...]:
    """What splits the risk without changing it."""
    members = [(own.name, [leaf.name for leaf in own.leaves]) for own in portfolio.members]
    return members, [labels for labels in portfolio.all_labels if labels]


def _complete(
    ledger: Ledger, portfolio: Portfolio, config: Config, since: dt.date, has_curve: bool
) -> None:
    """Add the work that follows from the forecasts: their books, explanations and backtests.

    What only explanations use has changed from the day `since`.
    """
    name = portfolio.name
    models = _live(ledger, name, config)
    book, explain, backtest = (ledger.entry(name, part) for part in (BOOK, EXPLAIN, BACKTEST))
    terms = (config.stress, config.model_names(name), config.headline(name), has_curve)
    _follow(explain, _digest(*terms, *_grouping(portfolio)), "")
    redo = ledger.days >= np.datetime64(since)
    wanted = np.any([entry.done | entry.todo for entry in models], axis=0)
    if config.explain.dates != "all":
        wanted &= np.cumsum(wanted[::-1])[::-1] <= config.explain.dates
    forecast = np.any([entry.todo for entry in models], axis=0)
    explain.done &= wanted
    explain.todo = wanted & (explain.todo | ~explain.done | forecast | redo)
    for entry in models:  # an explanation splits the very numbers that it is computed with
        entry.todo |= explain.todo & entry.done
    book.todo |= forecast | explain.todo
    if backtest.fingerprint != backtest_fingerprint(config, name):
        backtest.fingerprint = REDO_ALL
