"""The stored market data as the arrays that the models work on."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from risk.arrays import Dates, Floats
from risk.market.market import Market, Quotes, VolSource
from storage.calendar import Calendar
from storage.conversion import converted, dated_by, listing_of, on_the_clock
from storage.ingest.bar_checks import judged
from storage.ingest.price_tables import SPIN_OFFS, stored_histories, stored_splits
from storage.ingest.quality import NO_CLOSE, OTHER_CURRENCY
from storage.ingest.series.loading import stored_series
from storage.ingest.sourcing import may_pass
from storage.warehouse.schema import has_column, has_table
from storage.warehouse.tables import registered, select

_BARS_AT_ONCE = 250  # tickers; reading a history takes several times the memory that is kept


def load_market(
    con: DuckDBPyConnection,
    tickers: Iterable[str],
    calendar: Calendar,
    first: dt.date | None,
    last: dt.date,
    index: str | None = None,
    volatility: str | None = None,
    currency: str = "USD",
    bars: Collection[str] = (),
) -> Market:
    """Rows run from `first` or the first quote of a ticker or needed series, through `last`.

    The columns are in the order of `tickers`, or sorted if that is a set. Prices are converted to
    `currency`. Only the tickers among `bars` get their ranges and volume.
    """
    names = tuple(
        sorted(tickers) if isinstance(tickers, set | frozenset) else dict.fromkeys(tickers)
    )
    held, names = names, tuple(dict.fromkeys([*names, *filter(None, [index, volatility])]))
    wanted = pl.DataFrame({"ticker": pl.Series(names, dtype=pl.String)}).with_row_index("i")
    with registered(con, "incoming", wanted):

        def read(table: str, columns: str) -> pl.DataFrame:
            query = f"SELECT i, {columns} FROM {table} JOIN incoming USING (ticker)"
            return select(con, query)

        about = read("tickers", "tickers.*")
        prices = read("prices", "date, close, adj_close")
        splits = read("splits", "date, ratio")
        vols = read("implied_vols", "date, implied_vol, source = 'yahoo' AS snapshot")
        issues = read("data_issues", "date, end_date, kind, suspect AND NOT accepted AS doubted")
        doubts = read("data_issues", "kind, detail, accepted").filter(kind=OTHER_CURRENCY)

    stored = [stored_series(con)]
    stop = calendar.on_or_before(last) + 1
    earliest = min([first or last, *about["first_date"].drop_nulls()])
    earliest = min([earliest, *(day for series in stored for day in series.first)])
    start = max(min(calendar.on_or_after(earliest), stop - 1), 0)
    days = calendar.days[start:stop]
    shape = (len(days), len(names))
    # A published store has no exchanges until its first run under this version.
    exchanges = {r["i"]: r["exchange"] for r in about.to_dicts() if r.get("exchange")}
    prices, splits = on_the_clock(prices, splits, exchanges, days)

    adj_close, close = _grids(prices, days, len(names), np.nan, "adj_close", "close")
    as_traded = close > 0
    as_traded[:, about.filter(close_basis="assumed")["i"].to_numpy()] = False
    for i, since, until in issues.filter(kind=NO_CLOSE).select("i", "date", "end_date").rows():
        as_traded[(days >= np.datetime64(since)) & (days <= np.datetime64(until)), i] = False
    implied_vol, snapshot = _grids(vols, days, len(names), np.nan, "implied_vol", "snapshot")
    vol_source = np.zeros(shape, np.int8)
    vol_source[snapshot == 0], vol_source[snapshot == 1] = VolSource.FILE, VolSource.YAHOO

    suspects: dict[str, list[tuple[dt.date, str]]] = defaultdict(list)
    for i, since, until, kind, _ in issues.filter("doubted").sort("date", "kind").rows():
        # With both ends listed, a window that holds any part of a short stretch holds one.
        suspects[names[i]] += [(day, kind) for day in sorted({since, until}) if day <= last]
    errors = {names[i]: error for i, error in about.select("i", "error").rows() if error}
    barred = {ticker: i for i, ticker in enumerate(held) if ticker in bars}
    ranges, volume = _bars(con, barred, exchanges, days, len(names))

    def column(ticker: str) -> Floats:
        return adj_close[:, names.index(ticker)].copy()  # a view would keep every other column

    market = Market(
        days=calendar.days[start:],
        first_number=start - calendar.zero,
        tickers=names,
        adj_close=adj_close,
        close=np.where(as_traded, close, adj_close),
        as_traded=as_traded,
        splits=_grids(splits, days, len(names), 1.0, "ratio")[0],
        rate=_rate(con, days),
        implied_vol=implied_vol,
        vol_source=vol_source,
        index_close=column(index) if index else np.full(len(days), np.nan),
        index=index or "",
        volatility=volatility or "",
        volatility_close=column(volatility) if volatility else None,
        ranges=ranges,
        volume=volume,
        last_quote=int(np.flatnonzero((adj_close > 0).any(axis=1)).max(initial=-1)),
        unavailable=errors,
        awaited=frozenset(ticker for ticker, error in errors.items() if may_pass(error)),
        quotes=_quotes(con, held, days),
        suspects={ticker: found for ticker, found in suspects.items() if found},
        spin_offs={t: sorted(on) for t, on in stored_splits(con, [SPIN_OFFS]).items()},
        currency=currency,
    )
    for series in stored:
        market = series.into(market, con)
    notes = dict(doubts.filter(accepted=False).select("i", "detail").rows())
    listings = {
        names[i]: listing_of(quoted_in, exchanges.get(i), notes.get(i, ""), currency, calendar)
        for i, quoted_in in about.sort("i").select("i", "currency").rows()
        if names[i] != volatility or volatility in (*held, index)
    }
    return converted(market, listings).narrowed(held)


def _grids(rows: pl.DataFrame, days: Dates, width: int, fill: float, *columns: str) -> list[Floats]:
    """Each column as a (days, width) array. Rows on other dates are left out."""
    if rows.is_empty():
        return [np.broadcast_to(fill, (len(days), width))] * len(columns)
    grids = [np.full((len(days) + 1, width), fill) for _ in columns]  # the spare row takes those
    if len(days):
        numbers = days.view(np.int64) - days.view(np.int64)[0] + 1
        row_of = np.full(numbers[-1] + 2, len(days))
        row_of[numbers] = np.arange(len(days))
        offsets = rows["date"].to_physical().to_numpy() - days.view(np.int64)[0] + 1
        cells = row_of.take(offsets, mode="clip") * width + rows["i"].to_numpy()
        for grid, column in zip(grids, columns, strict=True):
            grid.reshape(-1)[cells] = rows[column].to_numpy()
    return [grid[:-1] for grid in grids]


def _bars(
    con: DuckDBPyConnection,
    columns: Mapping[str, int],
    exchanges: Mapping[int, str],
    days: Dates,
    width: int,
) -> list[Floats | None]:
    """Ranges and volume. A bar is judged among its own exchange's sessions, and never carried."""
    if not columns or not len(days) or not has_column(con, "prices", "volume"):
        return [None, None]
    parts, names = [], list(columns)
    for first in range(0, len(names), _BARS_AT_ONCE):
        for ticker, history in stored_histories(con, names[first : first + _BARS_AT_ONCE]).items():
            if history.bars is None:
                continue
            dates, bars = judged(history)
            own = {"date": dates, "session": dates, "ranges": bars.ranges, "volume": bars.volume}
            parts.append(pl.DataFrame(own).with_columns(i=pl.lit(columns[ticker], pl.UInt32)))
    if not parts:
        return [None, None]
    rows = pl.concat(parts)
    if exchanges:
        rows = dated_by(rows, exchanges, days).unique(["i", "session"], keep="first")
    grids = _grids(rows, days, width, np.nan, "ranges", "volume")
    return [None if np.isnan(grid).all() else grid for grid in grids]


def _quotes(con: DuckDBPyConnection, tickers: Iterable[str], days: Dates) -> dict[str, Quotes]:
    if not has_table(con, "option_quotes"):
        return {}
    query = "SELECT DISTINCT ticker FROM option_quotes WHERE list_contains(?, ticker) ORDER BY 1"
    quoted, found = con.execute(query, [list(tickers)]).fetchall(), {}
    query = """SELECT date, expiry, strike, type = 'call' AS is_call, price
               FROM option_quotes WHERE ticker = ?"""
    for (ticker,) in quoted:
        rows = select(con, query, [ticker]).filter(pl.col("date").is_in(pl.Series(days).implode()))
        if len(rows):
            date, *terms = (c.to_numpy(writable=True) for c in rows.sort(rows.columns[:4]))
            found[ticker] = Quotes(np.searchsorted(days, date), *terms)
    return found


def _rate(con: DuckDBPyConnection, days: Dates) -> Floats:
    quotes = select(con, "SELECT date, rate FROM rates ORDER BY date")
    known = np.searchsorted(quotes["date"].to_numpy(), days, side="right")
    return np.append(np.nan, quotes["rate"].to_numpy())[known]
