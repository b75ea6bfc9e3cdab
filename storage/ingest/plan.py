"""What to ask Yahoo and the user's functions for, given what is stored."""

import datetime as dt
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from storage.ingest.calls import call_function
from storage.ingest.downloads import Downloaded, Job, RateLimit, Request
from storage.ingest.feeds import OVERLAP, YAHOO, Feed, Feeds, read_feeds
from storage.ingest.futures import expired, price_sources, yahoo_symbols
from storage.ingest.history import History
from storage.ingest.intake import Intake
from storage.ingest.price_tables import histories, stored_splits
from storage.ingest.provisional import is_due, provisional_days
from storage.ingest.quality import SPLIT_ERROR
from storage.ingest.rates import RATE_SYMBOL
from storage.ingest.steps import MISSED_SPLIT
from storage.warehouse.tables import select

_SESSION = dt.timedelta(hours=6, minutes=30)
_RECENT_PRICES = """
    SELECT date, ticker, close, adj_close FROM prices JOIN tickers USING (ticker)
    WHERE list_contains($sources, tickers.source) AND prices.source = tickers.source
      AND date >= last_date - $overlap
"""


def plan_downloads(intake: Intake) -> dict[str, Job]:
    """The jobs for prices, rates and vols, of those that have something to ask.

    They must run in this order: a source is not asked for what an earlier one has delivered.
    """
    data, calendar = intake.data, intake.calendar
    if not len(intake.closed) or not (data.downloaded or data.rates == YAHOO):
        return {}
    start, day = intake.closed[[0, -1]].tolist()
    row, feeds, limit = calendar.on_or_before(day), read_feeds(intake.con), RateLimit()
    closes = [close.item().replace(tzinfo=dt.UTC) for close in calendar.closes[row : row + 2]]
    jobs: dict[str, Job] = {}
    for name, requests in _price_requests(intake, feeds).items():
        earlier = tuple(job.result for job in jobs.values())
        result = Downloaded("prices", day, source=name)
        job = Job(requests, start, intake.today, closes[0], limit, result, earlier)
        if function := data.downloaded[name]:
            ask = partial(call_function, function, intake)
            jobs[f"prices from {name}"] = replace(job, limit=RateLimit(), ask=ask)
        else:
            jobs["prices"] = job
    rates, vols = [], []
    # Once trading resumes, the chain is another day's.
    if YAHOO in data.prices and intake.now < closes[-1] - _SESSION:
        vols = _chain_requests(intake, day)
    if data.rates == YAHOO:
        rates = _rate_requests(intake, feeds.get(None, Feed()))
    return jobs | {
        kind: Job(requests, start, intake.today, closes[0], limit, Downloaded(kind, day))
        for kind, requests in (("rates", rates), ("vols", vols))
        if requests
    }


def _price_requests(intake: Intake, feeds: Feeds) -> dict[str, list[Request]]:
    """By source, in their order."""
    requests: dict[str, list[Request]] = {name: [] for name in intake.data.downloaded}
    if not requests:
        return {}
    sources, overlaps, needs = price_sources(intake), _overlaps(intake), intake.needs
    tickers, spelt, over = list(sources), yahoo_symbols(intake), expired(intake) - needs.tickers
    # Yahoo mends a split that it got wrong within days, and too far back for the overlap to show.
    query = "SELECT ticker FROM data_issues WHERE kind IN (?, ?) AND NOT accepted"
    broken = {t for (t,) in intake.con.execute(query, [SPLIT_ERROR, MISSED_SPLIT]).fetchall()}
    unsettled = provisional_days(intake.con)
    # The stalest go first, so that a rate limit does not starve the same tickers every evening.
    tickers.sort(key=lambda t: feeds.get(t, Feed()).last_date or dt.date.min)
    for ticker in sorted(tickers, key=lambda t: t in intake.needs.optional):
        feed, overlap = feeds.get(ticker, Feed()), overlaps.get(ticker)
        due = dt.date.min if ticker in over else _due(intake.at(feed.exchange))
        optional = ticker not in needs.tickers and ticker not in needs.underlyings
        for name in sources[ticker]:
            known = feed.origin == name and ticker not in over
            whole = Request(ticker, known, optional=optional, asked_as=spelt.get(ticker))
            if (
                overlap is None
                or feed.reload_due(intake, name, ticker)
                or (name == YAHOO and feed.exchange != intake.exchange(ticker, feed.currency))
                or (ticker in broken and feed.reloaded_on != intake.today)
            ):
                requests[name].append(whole)
            elif feed.error or (feed.last_date or dt.date.min) < due or ticker in unsettled:
                since = overlap.dates[0].item()
                # A provisional close may change without the rest being in doubt.
                firm = overlap.take(overlap.dates != unsettled.get(ticker, np.datetime64("NaT")))
                requests[name].append(replace(whole, since=since, overlap=firm, feed=feed))
            else:
                break
    return {name: asked for name, asked in requests.items() if asked}


def _overlaps(intake: Intake) -> dict[str, History]:
    """Each downloaded ticker's last stored days, with the splits among them."""
    values = {"overlap": OVERLAP.days, "sources": list(intake.data.downloaded)}
    overlaps = histories(select(intake.con, _RECENT_PRICES, values))
    splits = stored_splits(intake.con)
    for ticker, overlap in overlaps.items():
        overlap.splits.update((d, r) for d, r in splits[ticker].items() if d >= overlap.dates[0])
    return overlaps


def _due(intake: Intake) -> dt.date:
    return intake.expected[-1].item() if len(intake.expected) else dt.date.min


def _rate_requests(intake: Intake, feed: Feed) -> list[Request]:
    [(last,)] = intake.con.execute("SELECT max(date) FROM rates").fetchall()
    if last is None or feed.reload_due(intake):
        return [Request(RATE_SYMBOL, known=True)]
    due = last < intake.closed[-1].item() or is_due(intake, None)
    return [Request(RATE_SYMBOL, True, last - OVERLAP)] if due else []


def _chain_requests(intake: Intake, day: dt.date) -> list[Request]:
    taken = select(intake.con, "FROM internal.chain_snapshots WHERE date = ?", [day])["ticker"]
    quoted = intake.files.vols.filter(pl.col("date") == day)["ticker"]
    query = "SELECT DISTINCT ticker, expiry FROM internal.chain_quotes WHERE date = ?"
    expiring = {(contract.underlying, contract.expiry) for contract in intake.needs.contracts}
    early = {t for t, on in provisional_days(intake.con).items() if on == np.datetime64(day)}
    firm = {chain for chain in intake.con.execute(query, [day]).fetchall() if chain[0] not in early}
    lacking = sorted(expiring - firm)
    requests = []
    for ticker in sorted(intake.needs.underlyings):
        expiries = tuple(expiry for held, expiry in lacking if held == ticker and expiry > day)
        snapshot = (ticker not in taken or ticker in early) and ticker not in quoted
        if expiries or snapshot:
            requests.append(Request(ticker, expiries=expiries, snapshot=snapshot))
    return requests
