"""The `backtest` section of the configuration, and each portfolio's charges."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from risk.settings import Number, Settings, Whole

ALL, LATEST = "all", "latest"


def _own_name(name: Any) -> Any:
    text = str(name).strip()
    if text.lower() in (ALL, LATEST) or re.fullmatch(r"\d{4}", text):
        raise ValueError(
            f"the name {text!r} is taken: all, latest and each year are always reported; "
            "choose another, such as crisis_2008"
        )
    if not text:
        raise ValueError("a period needs a name, such as crisis")
    return name


def _two_dates(span: Any) -> Any:
    # pydantic would read the number 2008 as seconds since 1970.
    if not (
        isinstance(span, list | tuple)
        and len(span) == 2
        and all(isinstance(day, date) or re.match(r"\d{4}-", str(day)) for day in span)
    ):
        raise ValueError("a period is its first and last date, such as [2008-01-01, 2009-12-31]")
    return span


def _in_order(span: tuple[date, date]) -> tuple[date, date]:
    if span[1] < span[0]:
        raise ValueError(f"the end {span[1]} is before the start {span[0]}; put the start first")
    return span


_Name = Annotated[str, BeforeValidator(_own_name)]
_Span = Annotated[tuple[date, date], BeforeValidator(_two_dates), AfterValidator(_in_order)]


class BacktestSettings(Settings):
    """`window` counts outcomes. A period holds the as-of dates from its start to its end."""

    window: Annotated[Whole, Field(ge=2, le=100_000)] = 250
    periods: dict[_Name, _Span] = Field(default_factory=dict)


class PortfolioCharges(Settings):
    """Money: added to capital, and taken from each trading day's P&L for RAROC."""

    specific_risk_charge: Annotated[Number, Field(ge=0)] = 0.0
    daily_costs: Annotated[Number, Field(ge=0)] = 0.0
    daily_expected_loss: Annotated[Number, Field(ge=0)] = 0.0
