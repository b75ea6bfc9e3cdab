"""Fills the template. The first screen is plain HTML; scripts draw the rest from packed data."""

import datetime as dt
from functools import cache, partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from flows.report.attention import Attention
from flows.report.detail import read_detail
from flows.report.firms import read_firms
from flows.report.today import read_today
from flows.report.wording import clipped, day, doubts, left_out, money, percent, unbroken
from storage.config.project import Config
from storage.warehouse.published import open_published, published_path

_PAGE = Path(__file__).parent / "page"
_FILTERS = (percent, day, clipped, doubts, left_out, unbroken)
_SYMBOLS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}


def render(config: Config, now: dt.datetime) -> str:
    currency = config.data.currency
    symbol = _symbol(currency)
    values: dict[str, Any] = {"today": None, "detail": None}
    if published_path(config.file.store).exists():
        with open_published(config.file.store) as con:
            includes = {name: own.includes for name, own in config.portfolios.items()}
            summed = [
                n for n, own in config.portfolios.items() if own.includes and not own.actual_pnl
            ]
            values["today"] = today = read_today(con, now, summed)
            values["attention"] = Attention(today, includes, symbol)
            values["firms"] = read_firms(con, today, includes)
            if today.store["date"]:
                values["detail"] = read_detail(con, today)
    return template(currency).render(
        values,
        now=now,
        currency=currency,
        settings={"currency": currency, "symbol": symbol, "year": config.measures.days_per_year},
        version=version("tailwatch"),
        source=lambda name: (_PAGE / name).read_text(encoding="utf-8"),
        plotly=_plotly,
    )


@cache
def template(currency: str) -> jinja2.Template:
    """The page, with its parts compiled too."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {f.__name__: f for f in _FILTERS}
    environment.filters["money"] = partial(money, _symbol(currency))
    parts = {name: environment.get_template(name) for name in environment.list_templates(["html"])}
    return parts["report.html"]


def _symbol(currency: str) -> str:
    return _SYMBOLS.get(currency, f"{currency}\N{NO-BREAK SPACE}")


def _plotly() -> str:
    """Found without importing the package, which is slow."""
    package = find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return script.read_text(encoding="utf-8")
