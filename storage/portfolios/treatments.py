"""Applies a portfolio's `treat` to a statement, and turns its weights into money."""

import datetime as dt
from dataclasses import replace

from risk.books.portfolio import Statement, Substitution
from risk.instruments.holding import CASH, Holding
from storage.config.portfolio import PortfolioSettings, Treatment
from storage.config.project import Config
from storage.portfolios.futures import settled, with_futures
from storage.sources.levels.names import class_of
from storage.sources.symbols import normal_ticker

_UNSIZED = "a derivative whose notional the file does not give: add `value:` to its treatment"


def treatments_of(settings: PortfolioSettings, day: dt.date | None) -> dict[str, Treatment]:
    """By ticker, those in force on a day; with None, before any date."""
    return {normal_ticker(name): how for name, how in settings.treat.items() if how.applies(day)}


def treatment_starts(
    settings: PortfolioSettings, statement: Statement, end: dt.date | None
) -> list[dt.date | None]:
    """The statement's start, and the days before `end` on which a treatment begins or has ended."""
    days = set()
    for name, how in settings.treat.items():
        dated = how.start or how.end
        if dated and any(
            normal_ticker(h.symbol) == normal_ticker(name) for h in statement.holdings
        ):
            days |= {how.start, how.end and min(how.end, dt.date(9999, 1, 1)) + dt.timedelta(1)}
    first, last = statement.start or dt.date.min, end or dt.date.max
    return [statement.start, *sorted(day for day in days if day and first < day < last)]


def treated(config: Config, name: str, statement: Statement, day: dt.date | None) -> Statement:
    """With the treatments that are in force on `day`."""
    settings = config.portfolios[name]
    treatments = treatments_of(settings, day)
    kept, substitutions = [], []
    statement = with_futures(statement, config.data)
    for h in statement.holdings:
        if h.amount == 0:
            continue
        if h.unit == "weight":
            if not settings.notional:
                raise config.file.error(("portfolios", name), "weights need a notional; add one")
            money = h.amount * settings.notional
            h = replace(h, unit="value", amount=money, value=money if h.kind == "other" else None)
        names = [h.symbol, *([h.model.symbol] if h.model else [])] if treatments else []
        how = next(filter(None, (treatments.get(normal_ticker(name)) for name in names)), None)
        if how is None:
            kept.append(_in_class(_modelled(h), settings.spread))
            continue
        size = _size(h, how)
        if how.action == "exclude":
            substitutions.append(Substitution(h, size, excluded=True))
        elif size is None:
            problem = f"the positions give no value for {h.symbol}; add `value:` to its treatment"
            raise config.file.error(("portfolios", name, "treat"), problem)
        elif how.proxy and h.derivative and not size:
            kept.append(replace(h, reason=_UNSIZED))
        else:
            substitutions.append(Substitution(h, size, proxy=how.proxy))
            worth = (h.stated_value or 0.0) if how.proxy and h.derivative else size
            if how.proxy:
                kept.append(Holding(how.proxy, "stock", "value", size))
            # A derivative is its notional in the proxy, less the money borrowed to buy that.
            if cash := worth - size if how.proxy else size:
                kept.append(Holding(CASH, "cash", "value", cash))
    return settled(replace(statement, holdings=tuple(kept), substitutions=tuple(substitutions)))


def _modelled(h: Holding) -> Holding:
    if h.model and h.model.unit == "weight":
        return replace(h.model, unit="value", amount=h.amount)
    return h.model or h


def _in_class(h: Holding, spread: str | None) -> Holding:
    """A portfolio's class is for the bonds with credit risk that name none."""
    bond = h.bond
    if not spread or not bond or bond.government or bond.spread or bond.feature == "floating":
        return h
    return replace(h, bond=replace(bond, spread=class_of(spread) or ""))


def _size(h: Holding, how: Treatment) -> float | None:
    """The money at stake. A given value serves where the file's is missing or says too little."""
    given = how.value if how.value is None or h.amount > 0 else -abs(how.value)
    stated = h.stated_value if h.unit == "value" else h.value
    if h.derivative and how.action != "cash":
        choices = (given, h.notional, stated)
    else:  # a treatment that starts on a date, such as a takeover's, knows better than the file
        choices = (given, stated, None) if how.start else (stated, given, None)
    return next((value for value in choices if value is not None), None)
