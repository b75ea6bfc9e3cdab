"""Cuts the ledger's work into chunks: enough to keep the workers busy, each of bounded memory."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from flows.pipeline.plan import weightings_of
from risk.books.portfolio import Portfolio
from risk.instruments import kind_class
from risk.market.market import Market
from risk.measures.stress import standard_scenarios
from risk.results.chunk import Chunk, Piece, Terms
from storage.config.project import Config
from storage.warehouse.ledger import BOOK, EXPLAIN, MODEL, Ledger

# Work is counted in forecasts of one small book, one model and one date.
_LEAST_WORK, _AMPLE_WORK, _MOST_WORK = 4_000, 20_000, 60_000
_SETTING_UP, _EXPLAINING = 30, 40
_ANY_CURVED = 6  # with an option, filtered methods take each factor on its own
_CHUNKS_A_WORKER = 6
_CELLS_AT_ONCE = 20_000_000  # tickers times days; a chunk takes about 100 bytes for each
_A_TICKER = 200  # a chunk prepares each one's history afresh, so should do this much with it


def terms_of(config: Config, portfolio: str) -> Terms:
    own = {name: settings.scenario(name) for name, settings in config.stress.scenarios.items()}
    standard = {each.name: each for each in standard_scenarios(config.data.currency)}
    scenarios = tuple((standard | own).values())
    m = config.measures_of(portfolio)
    rest = (config.data.currency, config.models, scenarios, config.stress.proxy)
    explained = (config.headline(portfolio), config.stress.reverse)
    return Terms(m.horizon, np.array(m.confidence), m.days_per_year, *rest, *explained)


def group_work(
    ledger: Ledger, config: Config, portfolios: Mapping[str, Portfolio], workers: int
) -> list[list[Piece]]:
    """The pieces of each chunk."""
    whole = [_piece(ledger, config, portfolio) for portfolio in portfolios.values()]
    costed = [(piece, _work(piece)) for piece in whole if len(piece.rows)]
    total = sum(work.sum() for _, work in costed)
    # Each chunk costs a task and a write to every table, so a short run has two for each worker.
    share = max(total / (workers * _CHUNKS_A_WORKER), min(total / (2 * workers), _AMPLE_WORK))
    # With a little over, no scrap is left for a chunk of its own.
    budget = np.clip(np.ceil(1.03 * share), _LEAST_WORK, _MOST_WORK)
    groups: list[list[Piece]] = []
    room = 0.0
    for piece, work in costed:
        parts = int(np.ceil(work.sum() / max(budget, _A_TICKER * len(piece.portfolio.tickers))))
        ends = np.cumsum(work).searchsorted(work.sum() * np.arange(1, parts) / parts)
        for part in filter(len, np.split(np.arange(len(work)), ends)):
            if work[part].sum() > room:
                groups.append([])
                room = budget
            groups[-1].append(_part_of(piece, part))
            room -= work[part].sum()
    return groups


def chunks(groups: Sequence[Sequence[Piece]], market: Market) -> Iterator[Chunk]:
    """Each with its own tickers' data, which is copied only when its turn comes."""
    for number, pieces in enumerate(groups):
        tickers = {ticker for piece in pieces for ticker in piece.portfolio.tickers}
        tickers |= {piece.terms.proxy for piece in pieces if piece.terms.proxy}
        yield Chunk(number, market.select(sorted(tickers)), tuple(pieces))


def most_at_once(groups: Sequence[Sequence[Piece]], market: Market) -> int:
    """How many chunks may be in memory together, by the widest book's history."""
    widest = max((len(piece.portfolio.tickers) for group in groups for piece in group), default=0)
    return max(_CELLS_AT_ONCE // max(widest * len(market), 1), 1)


def _piece(ledger: Ledger, config: Config, portfolio: Portfolio) -> Piece:
    name = portfolio.name
    rows = np.flatnonzero(ledger.entry(name, BOOK).todo)
    forecast = {m: ledger.entry(name, MODEL + m).todo[rows] for m in config.model_names(name)}
    explain = ledger.entry(name, EXPLAIN).todo[rows]
    return Piece(
        portfolio, terms_of(config, name), rows, forecast, explain, weightings_of(config, name)
    )


def _part_of(piece: Piece, at: np.ndarray) -> Piece:
    forecast = {model: wanted[at] for model, wanted in piece.forecast.items()}
    return replace(piece, rows=piece.rows[at], forecast=forecast, explain=piece.explain[at])


def _size(portfolio: Portfolio) -> float:
    statements = portfolio.statements
    holdings = max(len(s.holdings) for s in statements)
    curved = max(sum(not kind_class(h.kind).linear for h in s.holdings) for s in statements)
    curved += len(portfolio.options)
    return max(1, holdings / 10) + curved + _ANY_CURVED * bool(curved)


def _work(piece: Piece) -> np.ndarray:
    """For each row. It stands for both the time taken and the rows that come back."""
    size, terms = sum(map(_size, piece.portfolio.leaves)), piece.terms
    models = np.sum(list(piece.forecast.values()), axis=0)
    series = max(1, len(terms.horizons) * len(terms.confidence) / 4)
    work = size * series * (0.2 + models * (1 + _EXPLAINING * piece.explain))
    work[0] += _SETTING_UP * len(piece.forecast)
    return work
