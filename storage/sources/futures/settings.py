"""`data.futures`: the user's own roots, and changes to those that are built in."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from risk.market.futures.contracts import MONTHS, Root
from risk.market.futures.expiry import Expiry
from risk.settings import Number, Settings, Whole
from storage.sources.futures.roots import ROOTS
from storage.sources.symbols import normal_ticker

_Upper = BeforeValidator(lambda text: text.upper() if isinstance(text, str) else text)
_Code = Annotated[str, Field(pattern=r"^[0-9A-Z]{1,5}$"), _Upper]
_Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$"), _Upper]
_Years = Annotated[Number, Field(ge=0, le=100)]


class ExpirySettings(Settings):
    day: (
        Literal["third friday", "third wednesday", "second friday", "last"]
        | Annotated[Whole, Field(ge=1, le=31)]
    ) = "last"
    days_before: Annotated[Whole, Field(ge=0, le=30)] = 0
    months_before: Annotated[Whole, Field(ge=0, le=3)] = 0


class RootSettings(Settings):
    """What is left out is that of the built-in root, or of the one that it is `like`."""

    multiplier: Annotated[Number, Field(gt=0)] | None = None
    currency: _Currency | None = None
    months: Annotated[str, Field(pattern=rf"^[{MONTHS}]+$"), _Upper] | None = None
    expiry: ExpirySettings | None = None
    yahoo: Annotated[str, Field(pattern=r"^[A-Z]{0,4}$"), _Upper] | None = None
    like: _Code | None = None
    index: Annotated[str, AfterValidator(normal_ticker)] | None = None
    maturity: _Years | None = None
    duration: _Years | None = None
    delivers: _Currency | None = None
    negative: bool | None = None


def roots_with(own: Mapping[str, RootSettings], currency: str) -> dict[str, Root]:
    """Raises ValueError."""
    roots = dict(ROOTS)
    for code, settings in sorted(own.items(), key=lambda item: item[1].like is not None):
        given = settings.model_dump(exclude_none=True)
        if settings.like and (settings.like not in roots or roots[settings.like].like):
            raise ValueError(f"{code} is like {settings.like}, which is no full-sized root")
        if settings.multiplier is None and code not in ROOTS:
            raise ValueError(f"{code} is not built in, so give its multiplier")
        usual = roots.get(settings.like or code) or Root(code, 1.0, currency)
        if settings.expiry:
            american = given.get("currency", usual.currency) == "USD"
            given["expiry"] = Expiry(**given["expiry"], american=american)
        if settings.index not in (None, usual.index):
            given["funds"] = ()
        roots[code] = replace(usual, code=code, **given)
    return roots


def _checked(own: dict[str, RootSettings]) -> dict[str, RootSettings]:
    roots_with(own, "")
    return own


OwnRoots = Annotated[dict[_Code, RootSettings], AfterValidator(_checked)]
