"""The base of every group of settings: immutable, with no unknown key and no NaN."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

# Strict, so that `true` and "5" are not taken for numbers.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
