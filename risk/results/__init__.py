"""From a chunk of work to the rows of every table that depends on the books."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from risk.books.building import build_books, new_positions
from risk.market.market import Market
from risk.measures.var import forecast_risk
from risk.results.calibrations import add_book_calibrations
from risk.results.chunk import Chunk, Piece, Terms
from risk.results.explanations import add_contributions, add_diagnostics, add_fits, add_stress
from risk.results.forecasts import add_risk
from risk.results.positions import add_pnl, add_positions
from risk.results.rows import Rows


@dataclass(frozen=True)
class Results:
    number: int  # the chunk's
    tables: dict[str, pa.Table]


def compute_chunk(chunk: Chunk) -> Results:
    rows, terms = Rows(), chunk.terms
    proxy = chunk.market.select([terms.proxy]) if terms.proxy else None
    for piece in chunk.pieces:
        market = chunk.market.select(sorted(piece.portfolio.tickers))
        with np.errstate(all="ignore"):
            _add_piece(rows, piece, market, terms, proxy)
            _add_unchanged_books(rows, piece, market, terms)
    return Results(chunk.number, rows.tables())


def _add_piece(
    rows: Rows, piece: Piece, market: Market, terms: Terms, proxy: Market | None
) -> None:
    name = piece.portfolio.name
    for books, remarks in build_books(piece.portfolio, market, piece.rows, terms.days_per_year):
        at = np.searchsorted(piece.rows, books.rows)
        add_positions(rows, name, books, remarks)
        add_pnl(rows, name, books, remarks, terms.horizons)
        add_book_calibrations(rows, name, books, remarks, piece.weightings)
        for label, wanted in piece.forecast.items():
            if not wanted[at].any():
                continue
            model, part, said = (
                terms.models[label],
                books.take(wanted[at]),
                remarks.take(wanted[at]),
            )
            risk = forecast_risk(model, part, said, terms.horizons, terms.confidence)
            add_risk(rows, name, label, part, said, risk, terms)
            explained = np.flatnonzero(piece.explain[at][wanted[at]])
            add_contributions(rows, name, label, part, risk, explained, terms)
            add_fits(rows, name, label, part, risk, explained, terms)
        explained = np.flatnonzero(piece.explain[at])
        add_stress(rows, name, books, remarks, explained, terms, proxy)
        add_diagnostics(rows, name, books, explained[remarks.usable[explained]])


def _add_unchanged_books(rows: Rows, piece: Piece, market: Market, terms: Terms) -> None:
    """On days with new positions, what the old ones would have risked: see `risk_changes`."""
    changed = piece.rows[new_positions(piece.portfolio, market, piece.rows)]
    for books, remarks in build_books(piece.portfolio, market, changed, terms.days_per_year, lag=1):
        for label, wanted in piece.forecast.items():
            which = wanted[np.searchsorted(piece.rows, books.rows)]
            if which.any():
                part, said = books.take(which), remarks.take(which)
                risk = forecast_risk(
                    terms.models[label], part, said, terms.horizons, terms.confidence
                )
                key = {"portfolio": piece.portfolio.name, "model": label, **terms.series}
                rows.add("internal.unchanged_books", **key, date=part.dates[:, None], var=risk.var)
