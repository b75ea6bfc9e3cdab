"""The settings that say where data is and how to read it."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from risk.settings import Day, Number, Settings, Whole, as_list
from storage.sources.minor_units import quoted_currency
from storage.sources.symbols import normal_ticker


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


def _level_source(value: Any, info: ValidationInfo) -> Any:
    if value in ("yahoo", "Yahoo", "YAHOO"):
        if info.field_name == "spreads":
            raise ValueError("Yahoo has no credit spreads; give a file")
        return "yahoo"
    return LevelSource.model_validate(value, context=info.context)


_LevelSources = Annotated[
    tuple[Annotated[Literal["yahoo"] | LevelSource, BeforeValidator(_level_source)], ...],
    BeforeValidator(as_list),
]


def _source(value: Any, info: ValidationInfo) -> Any:
    value = "yahoo" if value in ("Yahoo", "YAHOO") else value
    if value == "yahoo" or (isinstance(value, int | float) and info.field_name == "rates"):
        return value
    return FileSource.model_validate(value, context=info.context)


_Source = Annotated[Literal["yahoo"] | FileSource, BeforeValidator(_source)]


_Code = Annotated[str, Field(pattern="^[A-Z]{3}$", description="a currency's code, such as EUR")]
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
    prices: Annotated[tuple[_Source, ...], BeforeValidator(as_list), Field(min_length=1)] = (
        "yahoo",
    )
    rates: Annotated[Literal["yahoo"] | FileSource | Number, BeforeValidator(_source)] = "yahoo"
    implied_vols: Annotated[tuple[FileSource, ...], BeforeValidator(as_list)] = ()
    option_quotes: Annotated[tuple[QuoteSource, ...], BeforeValidator(as_list)] = ()
    fx: _LevelSources = ()
    curves: _LevelSources = ()
    spreads: _LevelSources = ()
    cash_rates: dict[_Code, _Interest] = Field(default_factory=dict)  # of foreign cash
    splits: FileSource | None = None
    overrides: FileSource | None = None
    symbols: FileSource | None = None  # identifier, ticker
    download: DownloadSettings = Field(default_factory=DownloadSettings)
    market: MarketSettings = Field(default_factory=MarketSettings)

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

    def sources_of(self, setting: str) -> tuple[Literal["yahoo"] | LevelSource, ...]:
        """Those of `fx`, `curves` or `spreads`. Yahoo is a default only where it serves prices."""
        usual = setting not in (*self.model_fields_set, "spreads") and "yahoo" in self.prices
        return ("yahoo",) if usual else getattr(self, setting)

    @field_validator("rates")
    @classmethod
    def _a_fraction(cls, value: Any) -> Any:
        if isinstance(value, int | float) and not -0.1 <= value < 1:
            raise ValueError(f"a constant rate is a fraction: write {value:g}% as {value / 100:g}")
        return value
