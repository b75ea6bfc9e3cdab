"""From a chunk of work to the rows of every table that depends on the books."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from risk.arrays import Floats
from risk.books.building import in_runs, new_positions
from risk.books.known import sharing_fills
from risk.books.rollup import build_any, build_books
from risk.kernels.draws import draws
from risk.kernels.simd import exp_in_place
from risk.market.market import Market
from risk.measures.var import date_blocks
from risk.results.calibrations import add_book_calibrations
from risk.results.chunk import Chunk, Piece, Subject, Terms
from risk.results.explanations import (
    add_diagnostics,
    add_explanations,
    add_stress_and_exposures,
    add_stress_grid,
    add_stressed_risk,
)
from risk.results.figures import add_pnl, add_risk
from risk.results.labels import add_labels
from risk.results.members import add_members
from risk.results.positions import add_positions
from risk.results.rows import Rows


@dataclass(frozen=True)
class Results:
    number: int  # the chunk's
    tables: dict[str, pa.Table]


def load_ahead() -> None:
    """What the first chunk would load, for a process that has time to spare."""
    exp_in_place(np.zeros(1))  # numba sets itself up at the first kernel
    draws(1, 1, 0, "sobol", None)


def compute_chunk(chunk: Chunk) -> Results:
    rows, proxy = Rows(), None
    for piece in chunk.pieces:
        terms = piece.terms
        if terms.proxy and proxy is None:
            proxy = chunk.market.select([terms.proxy])
        market = chunk.market.narrowed(tuple(sorted(piece.portfolio.tickers)))
        with np.errstate(all="ignore"):
            _add_piece(rows, piece, market, terms, proxy)
            _add_unchanged_books(rows, piece, market, terms)
    return Results(chunk.number, rows.tables())


def _add_piece(
    rows: Rows, piece: Piece, market: Market, terms: Terms, proxy: Market | None
) -> None:
    name = piece.portfolio.name
    fill = any(terms.models[model].fill_history for model in piece.forecast)
    built = list(build_any(piece.portfolio, market, piece.rows, terms.days_per_year))
    for each in built:
        add_positions(rows, name, each, terms.currency)
    add_labels(rows, piece.portfolio, market, piece.rows[piece.explain], terms.days_per_year)
    runs = (Subject(name, *run, terms) for run in in_runs(built))
    for subject in (run.take(dates) for run in runs for dates in sharing_fills(run.books)):
        books, remarks = subject.books, subject.remarks
        at = np.searchsorted(piece.rows, books.rows)
        add_pnl(rows, subject)
        add_book_calibrations(rows, subject, piece.weightings)
        headline = _add_models(rows, piece, market, subject)
        explained = np.flatnonzero(piece.explain[at])
        add_stress_and_exposures(rows, subject, explained, proxy, fill, headline)
        add_stress_grid(rows, subject, explained)
        add_stressed_risk(rows, subject, explained, fill)
        add_diagnostics(rows, name, books, explained[remarks.usable[explained]], fill)


def _add_models(rows: Rows, piece: Piece, market: Market, subject: Subject) -> dict[int, Floats]:
    """Models take a block of dates in turn, and share what its books remember.

    Returns what `add_explanations` does.
    """
    headline: dict[int, Floats] = {}
    for block in map(subject.take, date_blocks(subject.books, None, 0)):
        at = np.searchsorted(piece.rows, block.books.rows)
        wanted = {model: dates[at] for model, dates in piece.forecast.items() if dates[at].any()}
        risks = {model: block.take(dates).forecast(model) for model, dates in wanted.items()}
        for model, risk in risks.items():
            part = block.take(wanted[model])
            add_risk(rows, part, model, risk)
            explained = np.flatnonzero(piece.explain[at][wanted[model]])
            headline |= add_explanations(rows, part, model, risk, explained)
            add_members(rows, piece.portfolio, market, part, model, risk, explained)
    return headline


def _add_unchanged_books(rows: Rows, piece: Piece, market: Market, terms: Terms) -> None:
    """On days with new positions, what the old ones would have risked: see `risk_changes`."""
    changed = piece.rows[new_positions(piece.portfolio, market, piece.rows)]
    for books, remarks in build_books(piece.portfolio, market, changed, terms.days_per_year, lag=1):
        subject = Subject(piece.portfolio.name, books, remarks, terms)
        for model, wanted in piece.forecast.items():
            which = wanted[np.searchsorted(piece.rows, books.rows)]
            if which.any():
                var, dates = subject.take(which).forecast(model).var, books.dates[which, None]
                key = {"portfolio": subject.portfolio, "model": model, **terms.series}
                rows.add("internal.unchanged_books", **key, date=dates, var=var)
