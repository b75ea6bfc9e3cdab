"""Series that cannot be what their file calls them. They are left out, never guessed at."""

import datetime as dt
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from risk.arrays import Floats, Ints
from risk.market.curve import years_of
from storage.sources.levels.layouts import Setting

_REFUSED = {"name": str, "first": pl.Date, "last": pl.Date, "kind": str, "why": str}
# Wide bounds on what one dollar has bought since this year.
_SINCE = 1995
_PER_DOLLAR = {"USD": (1.0, 1.0), "JPY": (70, 400), "HKD": (4, 9), "CNY": (3, 10)}
_PER_DOLLAR |= {"SEK": (3.5, 16), "NOK": (4, 16), "DKK": (4, 13), "SGD": (1.1, 2.6)}
_PER_DOLLAR |= {"KRW": (400, 2200), "TWD": (22, 45), "MXN": (2.5, 40), "ZAR": (2, 30)}
_PER_DOLLAR |= {"PLN": (1.9, 6), "CZK": (14, 45), "HUF": (100, 600), "ILS": (2.5, 5.5)}
_PER_DOLLAR |= {"THB": (20, 60), "MYR": (2, 6), "PHP": (20, 90), "IDR": (1500, 30000)}
_PER_DOLLAR |= {"INR": (7, 200), "EUR": (0.6, 1.25), "GBP": (0.45, 0.98), "CHF": (0.7, 1.9)}
_PER_DOLLAR |= {"CAD": (0.9, 1.7), "AUD": (0.9, 2.2), "NZD": (1.1, 2.7)}
# Near parity those fit both ways. The years in which a pair kept clear of it, and its bounds then.
_ERAS = (
    ("EURUSD", 1.01, 1.65, 2003, 2021), ("EURUSD", 1.01, 1.65, 2023, 2026),
    ("EURUSD", 0.8, 0.98, 2001, 2001), ("GBPUSD", 1.02, 2.7, 1970, 2026),
    ("EURGBP", 0.55, 0.99, 1999, 2026), ("USDCAD", 1.05, 1.7, 2014, 2026),
    ("USDCAD", 1.05, 1.7, 1980, 2006), ("AUDUSD", 0.45, 0.96, 2014, 2026),
    ("AUDUSD", 0.45, 0.96, 1984, 2007), ("NZDUSD", 0.38, 0.9, 1982, 2026),
    ("USDCHF", 0.7, 0.98, 2023, 2026), ("USDCHF", 1.08, 3, 1979, 2006),
    ("USDBRL", 1.4, 9, 2000, 2026), ("USDTRY", 1.1, 100, 2005, 2026),
)  # fmt: skip
# Throughout these, the US 13-week bill paid over 0.5%.
DEAR_MONEY = (
    ("1970-01-01", "2008-02-29"),
    ("2017-04-01", "2020-02-28"),
    ("2022-05-01", "2025-12-31"),
)


def misquoted(rows: pl.DataFrame, setting: Setting) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The sound rows, and the reasons for the rest. Each file is judged by itself."""
    # A curve's unit shows in its long tenors, so all of them go together.
    rows = rows.with_columns(whole=pl.col("name").str.replace(r"^(yield:\w+):.*", "$1"))
    refused, kept = [], [rows.clear()]
    for (file,), own in rows.partition_by("source", as_dict=True).items():
        parts = {name: part for (name,), part in own.partition_by("whole", as_dict=True).items()}
        faults = dict(_wrong_pairs(parts)) if setting == "fx" else {}
        for name, part in parts.items():
            if fault := faults.get(name) if setting == "fx" else _wrong_unit(name, part):
                span = part["date"].min(), part["date"].max()
                refused.append((name, *span, fault[0], f"{file}: {fault[1]}"))
            else:
                kept.append(part)
    return pl.concat(kept).drop("whole"), pl.DataFrame(refused, _REFUSED, orient="row")


def _bounds(pair: str, years: Ints) -> tuple[Floats, Floats]:
    base, quote = pair[:3], pair[3:]
    low, high = np.zeros(len(years)), np.full(len(years), np.inf)
    if base in _PER_DOLLAR and quote in _PER_DOLLAR:
        low[years >= _SINCE] = _PER_DOLLAR[quote][0] / _PER_DOLLAR[base][1]
        high[years >= _SINCE] = _PER_DOLLAR[quote][1] / _PER_DOLLAR[base][0]
    for name, least, most, first, last in _ERAS:
        if name in (pair, quote + base):
            then = (years >= first) & (years <= last)
            low[then], high[then] = (least, most) if name == pair else (1 / most, 1 / least)
    return low, high


def _wrong_pairs(parts: Mapping[str, pl.DataFrame]) -> Iterator[tuple[str, tuple[str, str]]]:
    inverted, unproven = [], []
    for pair, rows in parts.items():
        values, base, quote = rows["value"].to_numpy(), pair[:3], pair[3:]
        low, high = _bounds(pair, rows["date"].dt.year().to_numpy())
        fits, flipped = ((rate >= low) & (rate <= high) for rate in (values, 1 / values))
        right, wrong = (fits & ~flipped).sum(), (flipped & ~fits).sum()
        said = f"{pair} is about {np.median(values):.4g}, too {{}} to be the {quote} for one {base}"
        said = said.format("low" if (values < low).any() else "high")
        if wrong > max(9 * right, len(values) / 10):
            inverted.append(pair)
            yield pair, ("inverted", f"{said}. It is the other way round: name it {quote}{base}")
        elif ((values < low / 5) | (values > high * 5)).mean() > 0.9:
            yield pair, ("unit_error", f"{said}. Give the rate for one unit")
        elif right <= wrong:
            unproven.append(pair)
    for pair in unproven if inverted else ():
        yield pair, ("inverted", f"{pair} may be the other way round, as {inverted[0]} is")


def _wrong_unit(group: str, rows: pl.DataFrame) -> tuple[str, str] | None:
    if rows["stated"].all():
        return None
    size = np.abs(rows["value"].to_numpy())
    typical = float(np.median(size))
    if typical > (25 if group == "yield:USD" or group.startswith("spread") else 60):
        unit, like = "basis_points", "basis points"
    elif 0 < size.max() < 0.25 and _too_small(group, rows, typical):
        unit, like = "fraction", "fractions"
    else:
        return None
    said = f"figures such as {typical:g} look like {like}, not percent"
    return "rate_unit", f"{said}. Set `unit: {unit}`, or `unit: percent` if they are right"


def _too_small(group: str, rows: pl.DataFrame, typical: float) -> bool:
    """Bills, and Japanese and German bonds, have yielded next to nothing for years on end."""
    if group.startswith("spread"):
        return typical < 0.12
    longest = max(years_of(name.rpartition(":")[2]) for name in rows["name"].unique())
    if group == "yield:USD":
        spans = ((dt.date.fromisoformat(a), dt.date.fromisoformat(b)) for a, b in DEAR_MONEY)
        dear = any(rows["date"].is_between(a, b).any() for a, b in spans)
        return dear or (longest >= 5 and typical < 0.17)
    moves = rows.sort("date").select(pl.col("value").diff().over("name").abs())["value"]
    still = np.mean(moves.drop_nulls().to_numpy()) < 0.002 if moves.count() else True
    return longest >= 20 or (longest >= 2 and bool(still))
