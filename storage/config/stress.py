"""The section `stress`."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from risk.market.curve import years_of
from risk.measures.stress import Episode, Scenario, Shock
from risk.settings import Day, Number, Settings, as_list
from storage.config.fields import Name, Ticker
from storage.sources.levels.names import tenor_of
from storage.sources.spec import CurrencyCode

_HINT = Field(description="a fraction: -0.2 is a fall of 20%")
_Fraction = Annotated[Number, Field(ge=-1, le=5), _HINT]
_UnlessOpen = Annotated[_Fraction | None, _HINT]


def _tenor(text: Any) -> str:
    if not (tenor := tenor_of(str(text))):
        raise ValueError(f"{text} is not a tenor: write one such as 3M or 10Y")
    return tenor


def _by_tenor(value: Any) -> Any:
    """Shifts are flat beyond the tenors that are given, so any one stands for all."""
    return value if isinstance(value, dict) else {"10Y": value}


_Tenor = Annotated[str, BeforeValidator(_tenor)]
_Points = Annotated[Number, Field(ge=-0.2, le=0.2, description="0.01 adds one point")]


def _shares(shares: tuple[float, ...]) -> tuple[float, ...]:
    if not all(0 < share <= 1 for share in shares):
        raise ValueError("give fractions above 0 and up to 1: 0.1 is 10% of the fund")
    return tuple(sorted(set(shares)))


class ScenarioSettings(Settings):
    """A past range of dates, or shocks."""

    start: Day | None = None
    end: Day | None = None
    market: _UnlessOpen = None  # of the index; whatever else is not given follows by beta
    prices: _Fraction = 0.0
    tickers: dict[Ticker, _Fraction] = Field(default_factory=dict)  # instead of `prices`
    volatility: _UnlessOpen = None
    rate: _Points = 0.0
    yields: Annotated[dict[_Tenor, _Points], BeforeValidator(_by_tenor)] = Field(
        default_factory=dict
    )
    currencies: dict[CurrencyCode, Annotated[_Fraction, Field(gt=-1)]] = Field(default_factory=dict)

    def scenario(self, name: str) -> Scenario:
        if self.start and self.end:
            return Episode(name, self.start, self.end)
        shock = Shock(name, self.prices, tuple(self.tickers.items()), self.volatility, self.rate)
        yields = tuple((years_of(tenor), shift) for tenor, shift in self.yields.items())
        currencies = tuple(self.currencies.items())
        return replace(shock, yields=yields, currencies=currencies, market=self.market)


def _range_as_mapping(value: Any) -> Any:
    is_range = isinstance(value, list) and len(value) == 2
    return {"start": value[0], "end": value[1]} if is_range else value


def _one_kind(s: ScenarioSettings) -> ScenarioSettings:
    shocks = s.model_fields_set - {"start", "end"}
    if empty := [key for key in sorted(shocks) if getattr(s, key) is None]:
        raise ValueError(f"{empty[0]} has no value; give a fraction, such as -0.2")
    if {"market", "prices"} <= shocks:
        raise ValueError("market and prices each move every price; give one, and any tickers")
    if (s.start is None) != (s.end is None) or bool(s.start) == bool(shocks):
        raise ValueError("give [start, end], or shocks such as {market: -0.2, volatility: 0.5}")
    if s.start and s.end and s.end <= s.start:
        raise ValueError(f"the end {s.end} is not after the start {s.start}; put the start first")
    return s


class StressSettings(Settings):
    proxy: Ticker | None = None  # stands in, scaled by beta, for a stock with no prices then
    scenarios: dict[
        Name,
        Annotated[ScenarioSettings, BeforeValidator(_range_as_mapping), AfterValidator(_one_kind)],
    ] = Field(default_factory=dict)
    reverse: Annotated[
        tuple[Number, ...], BeforeValidator(as_list), Field(max_length=20), AfterValidator(_shares)
    ] = (0.05, 0.1, 0.2, 0.5)

    def series(self, currency: str) -> set[str]:
        """The curve that funds need a beta to, if a scenario moves yields."""
        return {f"yield:{currency}" for scenario in self.scenarios.values() if scenario.yields}
