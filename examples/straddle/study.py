"""Backtest a short straddle on the sample prices, print the results, and draw them."""

import argparse
import datetime as dt
import logging
import shutil
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from ruamel.yaml import YAML

import tailwatch
from examples.pages import markdown, with_tables
from examples.straddle.figure import figure

HERE = Path(__file__).parent
START = dt.date(2005, 1, 3)  # the sample's first day with five years behind it


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--figure", type=Path, default=Path("straddle.svg"), help="where the figure goes")
    add("--update", type=Path, metavar="PAGE", help="also replace the table in this page")
    given = parser.parse_args(arguments)
    with TemporaryDirectory() as folder:
        table, svg = results(backfilled(Path(folder), START))
    print(table)
    given.figure.write_text(svg, encoding="utf-8")
    if given.update:
        page = with_tables(given.update.read_text(encoding="utf-8"), {"straddle": table})
        given.update.write_text(page, encoding="utf-8")


def backfilled(folder: Path, start: dt.date) -> Path:
    """Make the project in an empty folder, run it, and return its configuration's path."""
    shutil.copytree(str(files("storage") / "sample"), folder / "data")
    settings, config = YAML().load(HERE / "tailwatch.yaml"), folder / "tailwatch.yaml"
    shocks = {f"move {percent}": {"prices": percent / 100} for percent in range(-20, 21)}
    settings["stress"] = {"scenarios": shocks}
    YAML().dump(settings, config)
    summary = tailwatch.backfill(start, config=config, direct=True)
    if not summary.ok:
        raise SystemExit("\n".join(summary.problems))
    return config


def results(config: Path) -> tuple[str, str]:
    """The table in Markdown, and the figure in SVG."""
    curves, methods = (
        tailwatch.sql((HERE / f"{name}.sql").read_text(encoding="utf-8"), config=config)
        for name in ("curves", "methods")
    )
    return markdown(methods.drop("rate")), figure(curves, dict(methods["method", "rate"].rows()))


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("tailwatch").setLevel(logging.INFO)
    main()
