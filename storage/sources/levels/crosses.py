"""From pairs of any currencies to each currency's worth in the project's."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from storage.sources.levels.files import LEVELS
from storage.sources.levels.yahoo import PROVISIONAL


def home_rates(sources: Sequence[pl.DataFrame], home: str) -> pl.DataFrame:
    """Each day's rate is from the earliest `sources` that give one, through the fewest pairs."""
    every = pl.concat([LEVELS.to_frame(), *sources])
    days = every["date"].unique().sort()
    labels = [*every["source"].unique().sort()]
    labels.sort(key=lambda label: label.endswith(PROVISIONAL))  # a cross takes the later label
    rates = {home: np.ones(len(days))}
    origins = {home: np.full(len(days), -1)}
    links = []
    for rows in sources:
        for (pair,), part in sorted(rows.partition_by("name", as_dict=True).items()):
            value, origin = np.full(len(days), np.nan), np.full(len(days), -1)
            at = days.search_sorted(part["date"]).to_numpy()
            value[at] = part["value"].to_numpy()
            origin[at] = part["source"].cast(pl.Enum(labels)).to_physical().to_numpy()
            links += [(pair[:3], pair[3:], value, origin), (pair[3:], pair[:3], 1 / value, origin)]
        grown = True
        while grown:
            known, grown = dict(rates), False
            for base, quote, value, origin in links:
                if quote in known:
                    have, found = rates.get(base, np.nan), value * known[quote]
                    if (new := np.isnan(have) & ~np.isnan(found)).any():
                        rates[base], grown = np.where(new, found, have), True
                        through = np.maximum(origin, origins[quote])
                        origins[base] = np.where(new, through, origins.get(base, -1))
    names = pl.Series(labels, dtype=pl.String)
    found_rows = [
        pl.DataFrame({"date": days, "value": rate, "source": names.gather(origins[code])})
        .filter(pl.col("value").is_not_nan())
        .select("date", pl.lit(f"fx:{code}").alias("name"), "value", "source")
        for code, rate in rates.items()
        if code != home
    ]
    return pl.concat([LEVELS.to_frame(), *found_rows])
