"""The base of every group of settings: immutable, with no unknown key and no NaN."""

import datetime as dt
import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

# Strict, so that `true` and "5" are not taken for numbers.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]


def _day(value: Any) -> Any:
    """pydantic alone would take a number for seconds since 1970."""
    if not isinstance(value, dt.date) and not re.match(r"\d{4}-\d\d-\d\d", str(value)):
        raise ValueError("write a date as year-month-day, such as 2020-03-16")
    return value


Day = Annotated[dt.date, BeforeValidator(_day)]


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
