"""Results that belong to a ticker rather than a portfolio, and explanations no longer kept."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from risk.books.building import one_stock
from risk.market.calibration import Weighting
from risk.market.market import Market
from risk.results.calibrations import add_ticker_calibrations
from risk.results.chunk import Piece
from risk.results.explanations import add_diagnostics
from risk.results.rows import Rows
from storage.config.project import Config
from storage.ingest.changes import Change
from storage.results.forecasts import EXPLANATIONS, Slices, slices_of
from storage.warehouse.ledger import EXPLAIN, Ledger
from storage.warehouse.published import Connection
from storage.warehouse.tables import delete_slices, insert, registered

_TICKERS_AT_ONCE = 200


def write_tickers(
    con: Connection, market: Market, pieces: Sequence[Piece], days_per_year: int
) -> None:
    """Calibrate and diagnose each ticker on the dates on which a book that holds it is."""
    dates: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, len(market)), bool))
    weightings: dict[str, dict[Weighting, int]] = defaultdict(dict)
    for piece in pieces:
        for ticker in piece.portfolio.tickers:
            dates[ticker][0, piece.rows] = dates[ticker][1, piece.rows[piece.explain]] = True
            fewest = weightings[ticker]
            for weighting, needed in piece.weightings.items():
                fewest[weighting] = min(needed, fewest.get(weighting, needed))
    tickers = sorted(dates)
    for first in range(0, len(tickers), _TICKERS_AT_ONCE):
        rows = Rows()
        calibrated: Slices = []
        diagnosed: Slices = []
        for ticker in tickers[first : first + _TICKERS_AT_ONCE]:
            wanted, explained = (np.flatnonzero(mask) for mask in dates[ticker])
            stock = one_stock(market, ticker, wanted, days_per_year)
            add_ticker_calibrations(rows, stock, weightings[ticker])
            add_diagnostics(rows, None, stock, np.flatnonzero(dates[ticker][1, stock.rows]))
            diagnosed += slices_of(market.days, explained, ticker=ticker)
            for weighting in weightings[ticker]:
                calibrated += slices_of(
                    market.days, wanted, ticker=ticker, weighting=weighting.label
                )
        delete_slices(con, "calibrations", calibrated, only="t.portfolio IS NULL")
        delete_slices(con, "diagnostics", diagnosed)
        for table, fresh in rows.tables().items():
            insert(con, table, fresh)


def forget_changed_tickers(con: Connection, changes: Sequence[Change]) -> None:
    """Drop what rests on returns that changed. Whatever a portfolio still needs is redone."""
    slices = [
        {"ticker": change.ticker, "first": change.first, "last": change.last.max}
        for change in changes
        if change.kind == "returns"
    ]
    delete_slices(con, "calibrations", slices, only="t.portfolio IS NULL")
    delete_slices(con, "diagnostics", slices)


def forget_other_weightings(con: Connection, used: Iterable[Weighting]) -> None:
    labels = sorted({weighting.label for weighting in used})
    con.execute("DELETE FROM calibrations WHERE NOT list_contains(?, weighting)", [labels])


def prune_explanations(con: Connection, ledger: Ledger, config: Config) -> None:
    """Keep the explanations of configured portfolios, from their first explained date on."""
    firsts: dict[str, Any] = {}
    for name in config.portfolios:
        entry = ledger.entry(name, EXPLAIN)
        firsts |= dict.fromkeys([name], *ledger.days[entry.done | entry.todo][:1].tolist())
    kept = pa.table({"portfolio": list(firsts), "first": pa.array(firsts.values(), pa.date32())})
    with registered(con, "kept", kept):
        for table in EXPLANATIONS:
            con.execute(
                f"DELETE FROM {table} t WHERE NOT EXISTS (FROM kept k WHERE t.date >= k.first "
                "AND (t.portfolio = k.portfolio OR t.portfolio IS NULL))"
            )
