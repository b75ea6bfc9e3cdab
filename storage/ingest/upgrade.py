"""The one download that gives bars to histories that were stored before Tailwatch kept any.

It comes after all others and changes no close, so a run is none the worse if it fails.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from storage.ingest.adjust import from_file, from_yahoo
from storage.ingest.calls import call_function
from storage.ingest.downloads import Downloaded, Job, RateLimit, Request
from storage.ingest.feeds import YAHOO, read_feeds
from storage.ingest.futures import price_sources, yahoo_symbols
from storage.ingest.history import among, much_shorter, shared_days
from storage.ingest.intake import Intake
from storage.ingest.sourcing import Sourced

BARS = "bars"  # the kind of download
_SAME_CLOSE = 1e-4


def plan_bars(intake: Intake, earlier: Sequence[Downloaded]) -> dict[str, Job]:
    """For each source, the tickers that it has neither given whole in this run nor failed on."""
    due = {t: feed.origin for t, feed in read_feeds(intake.con).items() if t and feed.bars_due}
    if not due or not len(intake.closed):
        return {}
    for got in (got for got in earlier if got.kind == "prices"):
        for ticker in (*got.errors, *(t for t, reply in got.charts.items() if reply.whole)):
            if due.get(ticker) == got.source:
                del due[ticker]
    start, day = intake.closed[[0, -1]].tolist()
    sources, spelt, jobs = price_sources(intake), yahoo_symbols(intake), {}
    limit = RateLimit.after(earlier)
    for name, function in intake.data.downloaded.items():
        requests = [
            Request(ticker, optional=ticker not in intake.needs.tickers, asked_as=spelt.get(ticker))
            for ticker, listed in sources.items()
            if due.get(ticker) == name and name in listed
        ]
        if requests:
            ask = partial(call_function, function, intake) if function else None
            result = Downloaded(BARS, day, source=name)
            job = Job(requests, start, intake.today, intake.now, limit, result, ask=ask, once=True)
            jobs[f"{BARS} from {name}"] = job
    return jobs


def with_past_bars(
    sourced: Sourced, ticker: str, downloads: Sequence[Downloaded], intake: Intake
) -> Sourced:
    """A day whose close the source has since changed waits for the weekly reload."""
    feed, stored = sourced.feed, sourced.history
    answers = (got.charts for got in downloads if (got.kind, got.source) == (BARS, feed.origin))
    if not feed.bars_due or not (reply := next(answers, {}).get(ticker)):
        return sourced
    if feed.origin == YAHOO:
        fresh = from_yahoo(reply.chart.bars, stored.splits).history
    else:
        fresh = from_file(reply.chart.bars, intake.files.splits.get(ticker, {})).history
    old, new = shared_days(stored, fresh)
    if new.bars is not None:
        same = new.take(np.abs(new.close / old.close - 1) < _SAME_CLOSE)
        bars = stored.bars_or_blank.copy()
        bars[among(stored.dates, same.dates)] = same.bars
        stored = replace(stored, bars=bars)
    lacking = much_shorter(new.dates, stored.priced().dates)
    return replace(sourced, history=stored, feed=replace(feed, bars_due=lacking))
