"""The base of every group of settings: immutable, with no unknown key and no NaN."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

# Strict, so that `true` and "5" are not taken for numbers.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]


def _day(value: Any) -> Any:
    """pydantic alone would take a number for seconds since 1970."""
    if isinstance(value, dt.date):
        return value
    found = re.fullmatch(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(\D.*)?", str(value))
    if not found:
        raise ValueError("write a date as year-month-day, such as 2020-03-16")
    return f"{found[1]}-{found[3]:0>2}-{found[4]:0>2}{found[5] or ''}"


Day = Annotated[dt.date, BeforeValidator(_day)]


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _forgive(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {key: _meant(value, cls.model_fields.get(key)) for key, value in given.items()}


def _meant(value: Any, field: FieldInfo | None) -> Any:
    """Among a few words, `Put` is `put`. A mapping with every line commented out is empty."""
    if field and value is None and field.default_factory is dict:
        return {}
    if field and isinstance(value, str) and value.lower() in _choices(field.annotation):
        return value.lower()
    return value


def _choices(annotation: Any) -> list[Any]:
    parts = get_args(annotation)
    return (
        list(parts)
        if get_origin(annotation) is Literal
        else [c for p in parts for c in _choices(p)]
    )
