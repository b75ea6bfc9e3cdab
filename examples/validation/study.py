"""Backfill the validation project, and print each of its queries as a Markdown table."""

import argparse
import datetime as dt
import logging
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError

import tailwatch
from examples.pages import markdown, with_tables

HERE = Path(__file__).parent
DETAILED = 2  # how many of the portfolios, from the first, get the detailed tables


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--config", type=Path, default=HERE / "tailwatch.yaml", help="a project of your own")
    add("--prices", type=Path, help="a price file, in place of the project's source")
    add("--rates", type=Path, help="a file of T-bill rates, which only options and cash need")
    add("--store", type=Path, help="a folder for the results, in place of the project's")
    add("--update", type=Path, metavar="PAGE", help="also replace the tables in this page")
    given = parser.parse_args(arguments)
    try:
        settings = YAML().load(given.config)
        page = given.update.read_text(encoding="utf-8") if given.update else ""
        periods = _periods(settings, given.config)
        config = _with_overrides(settings, given.config, given.prices, given.rates, given.store)
        first = min(start for start, _ in periods.values())
        summary = tailwatch.backfill(first, config=config, direct=True)
        tables = query_tables(config, list(map(str, settings["portfolios"])), periods)
        print("\n\n".join(f"## {name}\n\n{table}" for name, table in tables.items()))
        for message in (*summary.warnings, *summary.problems):
            print(message, file=sys.stderr)
        if given.update and summary.ok:
            given.update.write_text(with_tables(page, tables), encoding="utf-8")
    except (tailwatch.TailwatchError, OSError, YAMLError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if type(error) is tailwatch.TailwatchError else 2
    return 0 if summary.ok else 1


def _periods(settings: Any, config: Path) -> dict[str, list[dt.date]]:
    try:
        named = settings["backtest"]["periods"]
        periods = {
            str(name): [dt.date.fromisoformat(str(day)) for day in (start, end)]
            for name, (start, end) in named.items()
        }
    except (AttributeError, KeyError, TypeError, ValueError):
        periods = {}
    if not {"whole", "decade"} <= periods.keys():
        raise tailwatch.InputError(
            f"{config}: backtest.periods needs the periods whole and decade, "
            "each such as [2012-01-01, 2021-12-31]."
        )
    return periods


def _with_overrides(
    settings: Any, config: Path, prices: Path | None, rates: Path | None, store: Path | None
) -> Path:
    """A copy with the changes, beside the project, so that its relative paths still hold."""
    if not (prices or rates or store):
        return config
    data = settings["data"] = settings.get("data") or {}
    if prices:
        data["prices"] = str(prices.absolute())
    books = (settings.get("portfolios") or {}).values()
    stocks_only = all(isinstance(b, Mapping) and not {"options", "positions"} & {*b} for b in books)
    if rates:
        data["rates"] = str(rates.absolute())
    elif prices and stocks_only:
        data["rates"] = 0  # no result depends on it, and so nothing is downloaded
    if store:
        settings["store"] = str(store.absolute())
    copy = config.with_suffix(".local.yaml")
    YAML().dump(settings, copy)
    return copy


def query_tables(
    config: Path, portfolios: Sequence[str], periods: Mapping[str, Sequence[dt.date]]
) -> dict[str, str]:
    """Every query reads the series that series.sql describes."""
    parameters = {
        "portfolios": portfolios,
        "detailed": DETAILED,
        "periods": [{"period": p, "first": a, "last": b} for p, (a, b) in periods.items()],
    }
    series = (HERE / "series.sql").read_text(encoding="utf-8")
    tables = {}
    for path in sorted((HERE / "queries").glob("*.sql")):
        query = f"WITH series AS ({series})\n{path.read_text(encoding='utf-8')}"
        tables[path.stem] = markdown(tailwatch.sql(query, parameters, config=config))
    return tables


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("tailwatch").setLevel(logging.INFO)
    sys.exit(main())
