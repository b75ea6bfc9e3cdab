"""Which quotes give a price, and why the others do not."""

import polars as pl

CONTRACT = ("ticker", "expiry", "type", "strike")
KEY = ("date", *CONTRACT)
SCHEMA = pl.Schema(
    {"date": pl.Date, "ticker": pl.String, "expiry": pl.Date, "type": pl.String}
    | dict.fromkeys(("strike", "bid", "ask", "price", "spot"), pl.Float64)
    | {"source": pl.String}
)
# With no bid, half the ask is a fair price only for an option that is worth next to nothing.
_SMALL_ASK, _SMALL_SHARE_OF_STRIKE = 0.5, 0.001


def judged(rows: pl.DataFrame) -> pl.DataFrame:
    """With `price`, and `fault`: null for a sound quote, or else what kind of quote it is.

    `rows` has KEY, root, adjusted, bid and ask; and `stated`, a price to use where there is no
    bid and ask, with `stale` if it is an earlier day's.
    """
    bid, ask, stated = pl.col("bid"), pl.col("ask"), pl.col("stated")
    quoted = ((bid >= 0) & (ask > 0)).fill_null(False)
    small = pl.max_horizontal(_SMALL_ASK, _SMALL_SHARE_OF_STRIKE * pl.col("strike"))
    faults = {
        "on adjusted contracts": pl.col("adjusted"),
        "expired": pl.col("expiry") < pl.col("date"),
        "crossed": quoted & (bid > ask),
        "with a large ask and no bid": quoted & (bid == 0) & (ask > small),
        "empty": ~quoted & ~(stated > 0).fill_null(False),
        "with only a stale last trade": ~quoted & pl.col("stale"),
    }
    return rows.with_columns(
        bid=pl.when(quoted).then(bid),
        ask=pl.when(quoted).then(ask),
        price=pl.when(quoted).then((bid + ask) / 2).otherwise(stated),
        fault=pl.coalesce(pl.when(found).then(pl.lit(name)) for name, found in faults.items()),
    )


def one_root(rows: pl.DataFrame) -> pl.DataFrame:
    """SPX and SPXW may list the same terms. The shorter root is the one that most people hold."""
    fault, length = pl.col("fault"), pl.col("root").str.len_chars()
    second = length > pl.when(fault.is_null()).then(length).min().over(KEY)
    return rows.with_columns(fault.fill_null(pl.when(second).then(pl.lit("under a second root"))))


def tally(faults: pl.Series) -> str:
    """Such as "12 empty, 1 crossed"."""
    counts = faults.drop_nulls().alias("fault").value_counts()
    counts = counts.sort("count", "fault", descending=[True, False])
    return ", ".join(f"{count:,} {fault}" for fault, count in counts.rows())
