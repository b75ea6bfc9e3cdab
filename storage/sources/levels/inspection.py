"""How a file of exchange rates, yields or spreads is read, for a person to check."""

import re
from collections.abc import Sequence

import polars as pl

from storage.sources.levels import names
from storage.sources.levels.crosses import home_rates
from storage.sources.levels.files import read_levels
from storage.sources.levels.layouts import Setting
from storage.sources.levels.yahoo import LATE_SINCE
from storage.sources.spec import FileSource, LevelSource
from storage.sources.tables.dates import is_date
from storage.sources.tables.grid import Row
from storage.sources.tables.names import DATE, key

_SPREADS = r"(?i)(^|[\W_])(oas|spreads?)([\W_]|$)|^BAML|^[AB]AA10Y$"


def likely_settings(top: Sequence[Row], stem: str) -> list[Setting]:
    """The kinds that a dated file's first rows, or its name, point to."""
    cells = {cell for row in top for cell in row.filled[:200]}
    keys = set(map(key, cells))
    if not (keys.intersection(DATE) or any(map(is_date, cells))):
        return []
    labels = cells | set(re.split(r"[_\s]", stem))
    codes = names.CURRENCIES.intersection(top[0].cells)
    found: dict[Setting, object] = {
        "fx": any(map(names.pair_of, labels))
        or len(codes) > 2
        or ("currency" in keys and keys & {"rate", key("per_eur")} and "tenor" not in keys),
        "curves": "tenor" in keys
        or any(names.is_american(label) and label != "^IRX" for label in labels)
        or len(set(filter(None, map(names.tenor_of, top[0].cells)))) > 1,
        "spreads": any(re.search(_SPREADS, label) for label in labels),
    }
    # A file of prices may have a pair, a yield or the spread of its quotes among other columns.
    series = (names.pair_of, names.tenor_of)
    tickers = [c for c in top[0].cells if c.isupper() and key(c) not in DATE and c not in codes]
    if len(codes) < 3 and any(
        len(c) < 6 and not any(name_of(c) for name_of in series) and not re.search(_SPREADS, c)
        for c in tickers
    ):
        return []
    return [setting for setting, likely in found.items() if likely]


def described(source: FileSource, setting: Setting, home: str) -> tuple[list[str], pl.DataFrame]:
    """Remarks, and the rows: pairs as they are quoted, and the rest in percent."""
    levels = read_levels(LevelSource.model_validate(vars(source)), setting, home)
    remarks = [f"{len(levels.rows):,} rows are read."]
    if setting == "fx" and len(levels.rows):
        rates = home_rates([levels.rows], home).sort("name", "date").unique("name", keep="last")
        worth = [f"{name[3:]} {value:.6g}" for _, name, value, _ in rates.sort("name").rows()]
        remarks.append(
            f"On its last day, one unit is worth in {home}: {', '.join(worth)}."
            if worth
            else f"No pair has {home}, so another source must link them to it."
        )
    if levels.redated:
        remarks.append(
            f"Yahoo's rates are a day late since {LATE_SINCE}, and are moved to the weekday before."
        )
    if levels.passed_over:
        remarks.append(f"Passed over: {', '.join(levels.passed_over[:20])}.")
    remarks += [f"Left out: {why}." for why in levels.refused["why"]]
    figure = "rate" if setting == "fx" else "percent"
    return remarks, levels.rows.rename({"name": "ticker", "value": figure})
