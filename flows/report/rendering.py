"""Fills the template. The first screen is plain HTML; scripts draw the rest from packed data."""

import datetime as dt
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from flows.report.detail import read_detail
from flows.report.today import read_today
from storage.config.project import Config
from storage.warehouse.published import PUBLISHED, open_published

_PAGE = Path(__file__).parent / "page"
_SYMBOLS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}


def render(config: Config, now: dt.datetime) -> str:
    currency = config.data.currency
    symbol = _SYMBOLS.get(currency, f"{currency}\N{NO-BREAK SPACE}")
    values: dict[str, Any] = {"today": None, "detail": None}
    if (config.file.store / PUBLISHED).exists():
        with open_published(config.file.store) as con:
            values["today"] = today = read_today(con, now)
            if today.store["date"]:
                values["detail"] = read_detail(con, today)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"money": partial(_money, symbol), "percent": _percent}
    return environment.get_template("report.html").render(
        values,
        now=now,
        currency=currency,
        settings={"currency": currency, "symbol": symbol, "year": config.measures.days_per_year},
        version=version("tailwatch"),
        source=lambda name: (_PAGE / name).read_text(encoding="utf-8"),
        plotly=_plotly,
    )


def _plotly() -> str:
    """Found without importing the package, which is slow."""
    package = find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return script.read_text(encoding="utf-8")


def _sign(text: str, number: float, signed: bool) -> str:
    if not text.strip("0.,"):
        return ""
    return "−" if number < 0 else "+" if signed else ""


def _money(symbol: str, amount: float, var: float | None, signed: bool = False) -> str:
    """Cents show if the portfolio's VaR is small, and where a number would pass for zero."""
    small = (var is not None and abs(var) < 1000) or 0 < abs(amount) < 1
    text = f"{abs(amount):,.{2 if small else 0}f}"
    return f"{_sign(text, amount, signed)}{symbol}{text}"


def _percent(fraction: float, digits: int = 1, signed: bool = False) -> str:
    text = f"{abs(fraction) * 100:,.{digits}f}"
    return f"{_sign(text, fraction, signed)}{text}%"
