"""The settings that say where data is and how to read it."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from risk.market.futures.contracts import Root
from risk.settings import Day, Number, Settings, Whole, as_list
from storage.sources.futures.settings import OwnRoots, roots_with
from storage.sources.minor_units import quoted_currency
from storage.sources.symbols import normal_ticker

FUNCTION_KEYS = ("prices", "fx", "curves", "spreads")  # of `data`: those that take a function


class FileSource(Settings):
    """A file, folder or glob, with what settles anything that the reader cannot tell.

    In the configuration it is a path alone, or a mapping with `path`.
    """

    path: str = Field(min_length=1)
    columns: dict[str, str] = Field(default_factory=dict)  # our name → the file's header
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    ticker: str | None = None  # for a file of one ticker whose name does not give it
    duplicates: Literal["first", "last"] | None = None
    unit: Literal["percent", "fraction"] | None = None
    currency: Annotated[str, AfterValidator(quoted_currency)] | None = None  # of its prices
    # The configuration's folder. It is kept apart because its own name may look like a glob.
    folder: Path = Field(default=Path(), exclude=True)

    @model_validator(mode="after")
    def _known_encoding(self) -> "FileSource":
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(
                f"the encoding {self.encoding!r} is unknown; use one such as utf-8 or cp1252"
            ) from None
        return self

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str | Path):
            value = {"path": str(value)}
        if isinstance(value, dict) and info.context:
            value = {**value, "folder": info.context["folder"]}
        return value


class QuoteSource(FileSource):
    """Option quotes, which vendors often save without their date."""

    date: Day | None = None


class LevelSource(FileSource):
    """Exchange rates, yields or spreads."""

    unit: Literal["percent", "fraction", "basis_points"] | None = None  # type: ignore[assignment]
    currency: Annotated[str, Field(pattern="^[A-Za-z]{3}$")] | None = None  # a curve's


class Returned(LevelSource):
    """A table that the user's function returned, which is read like a Parquet file."""

    content: bytes = Field(repr=False)


class FunctionSource(Settings):
    """The user's own code, as FILE.py:NAME, with a file's settings for the table it returns."""

    function: str
    columns: dict[str, str] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    duplicates: Literal["first", "last"] | None = None
    unit: Literal["percent", "fraction", "basis_points"] | None = None
    currency: Annotated[str, AfterValidator(quoted_currency)] | None = None
    folder: Path = Field(default=Path(), exclude=True)
    _configured: str = PrivateAttr("")

    @field_validator("function")
    @classmethod
    def _file_and_name(cls, text: str) -> str:
        path, _, name = (part.strip() for part in text.rpartition(":"))  # C:\\ has a colon too
        if not path.lower().endswith(".py") or "\0" in path or not name.isidentifier():
            raise ValueError("give a Python file and a function in it, such as vendor.py:prices")
        return f"{path}:{name}"

    @property
    def name(self) -> str:
        """What the store and its messages call it."""
        return self.function

    @property
    def file(self) -> Path:
        path = os.path.expanduser(self.function.rpartition(":")[0])  # noqa: PTH111, never raises
        return Path(os.path.realpath(self.folder / path))

    @property
    def attribute(self) -> str:
        return self.function.rpartition(":")[2]

    @property
    def configured(self) -> str:
        """Where the configuration names it, to end a sentence with."""
        return self._configured

    def locate(self, where: str) -> None:
        self._configured = f" in {where}"

    def digest(self) -> str:
        """A hash of its settings and of its file's text."""
        digest = hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode())
        with suppress(OSError):
            digest.update(self.file.read_bytes())
        return digest.hexdigest()[:16]

    def reply(self, content: bytes) -> Returned:
        settings = self.model_dump(exclude={"function"})
        return Returned(path=self.attribute, content=content, **settings)


def _source(value: Any, info: ValidationInfo) -> Any:
    value = "yahoo" if value in ("Yahoo", "YAHOO") else value
    if value == "yahoo" or (isinstance(value, int | float) and info.field_name == "rates"):
        return value
    return FileSource.model_validate(value, context=info.context)


def _function(value: Any, info: ValidationInfo) -> FunctionSource | None:
    if isinstance(value, dict) and "function" in value:
        folder = {"folder": info.context["folder"]} if info.context else {}
        return FunctionSource.model_validate(value | folder)
    if isinstance(value, str) and re.search(r"(?i)\.py:\w+$", value):
        raise ValueError(f"to run this code, write {{function: {value}}}")
    return value if isinstance(value, FunctionSource) else None


def _price_source(value: Any, info: ValidationInfo) -> Any:
    return _function(value, info) or _source(value, info)


def _level_source(value: Any, info: ValidationInfo) -> Any:
    if value in ("yahoo", "Yahoo", "YAHOO"):
        if info.field_name == "spreads":
            raise ValueError("Yahoo has no credit spreads; give a file")
        return "yahoo"
    return _function(value, info) or LevelSource.model_validate(value, context=info.context)


_LevelSources = Annotated[
    tuple[
        Annotated[Literal["yahoo"] | LevelSource | FunctionSource, BeforeValidator(_level_source)],
        ...,
    ],
    BeforeValidator(as_list),
]


_Source = Annotated[Literal["yahoo"] | FileSource, BeforeValidator(_source)]
_PriceSource = Annotated[
    Literal["yahoo"] | FileSource | FunctionSource, BeforeValidator(_price_source)
]


CurrencyCode = Annotated[
    str, Field(pattern="^[A-Z]{3}$", description="a currency's code, such as EUR")
]
_Interest = Annotated[Number, Field(gt=-0.1, lt=0.5, description="a fraction: 0.02 is 2%")]


class DownloadSettings(Settings):
    """How often a failed download is tried again, and after how long."""

    retries: Annotated[Whole, Field(ge=0, le=10)] = 3
    backoff: Annotated[Number, Field(ge=0, le=300)] = 5.0  # seconds before the first retry

    @property
    def delays(self) -> list[float]:
        """The seconds to wait before each retry: three times the last, up to five minutes."""
        return [min(self.backoff * 3.0**retry, 300.0) for retry in range(self.retries)]


class MarketSettings(Settings):
    """The tickers that stand for the whole market, which are read like any other."""

    index: Annotated[str, Field(min_length=1), AfterValidator(normal_ticker)] | None = None
    volatility: Annotated[str, Field(min_length=1), AfterValidator(normal_ticker)] | None = None


class DataSettings(Settings):
    """The `data` section of the configuration."""

    start: Day | None = None
    end: Day | None = None  # for a project on fixed history: no run goes past it
    currency: str = "USD"
    prices: Annotated[tuple[_PriceSource, ...], BeforeValidator(as_list), Field(min_length=1)] = (
        "yahoo",
    )
    rates: Annotated[Literal["yahoo"] | FileSource | Number, BeforeValidator(_source)] = "yahoo"
    implied_vols: Annotated[tuple[FileSource, ...], BeforeValidator(as_list)] = ()
    option_quotes: Annotated[tuple[QuoteSource, ...], BeforeValidator(as_list)] = ()
    fx: _LevelSources = ()
    curves: _LevelSources = ()
    spreads: _LevelSources = ()
    cash_rates: dict[CurrencyCode, _Interest] = Field(default_factory=dict)  # of foreign cash
    splits: FileSource | None = None
    overrides: FileSource | None = None
    symbols: FileSource | None = None  # identifier, ticker
    futures: OwnRoots = Field(default_factory=dict)
    download: DownloadSettings = Field(default_factory=DownloadSettings)
    market: MarketSettings = Field(default_factory=MarketSettings)

    @property
    def downloaded(self) -> dict[str, FunctionSource | None]:
        """The sources of prices that are no files, in order and by name. None is Yahoo."""
        found: dict[str, FunctionSource | None] = {}
        for source in self.prices:
            if isinstance(source, FunctionSource):
                found.setdefault(source.name, source)
            elif source == "yahoo":
                found[source] = None
        return found

    @property
    def index(self) -> str | None:
        """`market.index`, or in dollars SPY, unless it is set to nothing."""
        given = "index" in self.market.model_fields_set or self.currency.upper() != "USD"
        return self.market.index if given else "SPY"

    @property
    def volatility(self) -> str | None:
        """`market.volatility`, or in dollars ^VIX, unless it is set to nothing."""
        given = "volatility" in self.market.model_fields_set or self.currency.upper() != "USD"
        return self.market.volatility if given else "^VIX"

    @property
    def roots(self) -> dict[str, Root]:
        """Those of futures that are built in, with `futures` laid over them."""
        return roots_with(self.futures, self.currency.upper())

    def sources_of(
        self, setting: str
    ) -> tuple[Literal["yahoo"] | LevelSource | FunctionSource, ...]:
        """Those of `fx`, `curves` or `spreads`. Yahoo is a default only where it serves prices."""
        usual = setting not in (*self.model_fields_set, "spreads") and "yahoo" in self.prices
        return ("yahoo",) if usual else getattr(self, setting)

    @field_validator("rates")
    @classmethod
    def _a_fraction(cls, value: Any) -> Any:
        if isinstance(value, int | float) and not -0.1 <= value < 1:
            raise ValueError(f"a constant rate is a fraction: write {value:g}% as {value / 100:g}")
        return value
