"""Yahoo's exchange rates and yields, which do not mean quite what they seem to."""

import datetime as dt

import polars as pl

from storage.sources.levels.names import YAHOO_TENORS

# Since this day a close is the price at the start of its day: against the ECB's rates, the euro,
# the pound and the yen all change over within that week.
LATE_SINCE = dt.date(2010, 8, 9)
PROVISIONAL = " (provisional)"
_IN_DOLLARS = ("EUR", "GBP", "AUD", "NZD")  # the rest have more digits when quoted for one dollar


def symbols_of(group: str, home: str) -> list[str]:
    """What to ask for. Crosses go through the dollar, whose pairs have the longest histories."""
    kind, _, currency = group.partition(":")
    if kind == "fx":
        abroad = sorted({currency, home} - {"USD"})
        return [f"{code}USD=X" if code in _IN_DOLLARS else f"{code}=X" for code in abroad]
    return list(YAHOO_TENORS) if group == "yield:USD" else []


def dated_right(bars: pl.DataFrame) -> pl.DataFrame:
    """Give each late close to the weekday before. `bars` have date, name, value, open and source.

    The newest bar may be live: its open then ends the day before, and its close serves for its own
    day until the next bar comes.
    """
    date, value = pl.col("date"), pl.col("value")
    bars = bars.filter(value > 0).sort("name", "date")
    newest = date == date.max().over("name")
    back = date.dt.weekday().replace_strict({1: 3, 7: 2}, default=1)
    moved = bars.filter(date >= LATE_SINCE).with_columns(
        date=date - pl.duration(days=back),
        value=pl.when(newest & (pl.col("open") > 0)).then("open").otherwise(value),
    )
    live = bars.filter(newest, date >= LATE_SINCE)
    live = live.with_columns(source=pl.col("source") + PROVISIONAL)
    rows = pl.concat([moved, bars.filter(date < LATE_SINCE), live])
    return rows.unique(["name", "date"], keep="last", maintain_order=True)


def bond_equivalent(discount: pl.Expr) -> pl.Expr:
    """The yield of a 13-week bill from its discount rate, both in percent."""
    return 365 * discount / (360 - 91 * discount / 100)
