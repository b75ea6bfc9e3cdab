"""A panel's evidence in each period, put together from years that may have been stored."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from risk.arrays import Dates, Ints
from risk.backtests import ranking, tally
from risk.backtests.dynamic_quantile import LAGS
from risk.backtests.panel import Panel, Zones, last_of
from risk.backtests.settings import ALL, LATEST, BacktestSettings
from risk.measures.capital import MEAN_DAYS

Part = tuple[str, int]  # `all` or a named period, and a year: their dates in common


@dataclass(frozen=True)
class Evidence:
    tally: tally.Tally
    losses: ranking.Losses


def years_of(days: Dates) -> Ints:
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def is_closed(name: str, settings: BacktestSettings, first_year: int) -> bool:
    """Whether a named period ended before the years that are being redone."""
    return settings.periods[name][1].year < first_year


def columns(days: Dates, period: str, settings: BacktestSettings) -> slice:
    """Those of `all`, a year or a named period."""
    if period == ALL:
        return slice(0, len(days))
    if period in settings.periods:
        first, last = np.array(settings.periods[period], dtype="datetime64[D]")
        return slice(*np.searchsorted(days, [first, last + 1]).tolist())
    return slice(*np.searchsorted(years_of(days), [int(period), int(period) + 1]).tolist())


def parts(
    panel: Panel, zone: Zones, settings: BacktestSettings, first_year: int
) -> dict[Part, Evidence]:
    """The evidence of each year from `first_year` on, whole and within each named period."""
    found = {}
    years, everyone = years_of(panel.days), np.ones(len(panel.var), dtype=np.int64)
    for period in (ALL, *settings.periods):
        span = columns(panel.days, period, settings)
        for year in np.unique(years[span][years[span] >= first_year]).tolist():
            start, stop = np.searchsorted(years[span], [year, year + 1]) + span.start
            found[period, year] = _evidence(panel, zone, start * everyone, stop * everyone)
    return found


def periods(
    panel: Panel,
    zone: Zones,
    settings: BacktestSettings,
    first_year: int,
    known: Mapping[Part, Evidence],
) -> dict[str, Evidence]:
    """Every period that reaches `first_year`. `known` has the parts of all years, closed or not."""
    end = np.full(len(panel.var), len(panel.days))
    found = {LATEST: _evidence(panel, zone, last_of(panel.observed, settings.window, end), end)}
    for name in (ALL, *(n for n in settings.periods if not is_closed(n, settings, first_year))):
        years = [known[part] for part in sorted(known) if part[0] == name]
        found[name] = Evidence(
            tally.join([year.tally for year in years], len(end)),
            ranking.join([year.losses for year in years], panel.portfolio),
        )
    for (name, year), evidence in known.items():
        if name == ALL and year >= first_year:
            found[str(year)] = evidence
    return found


def resume_columns(panel: Panel, window: int, stops: Ints) -> Ints:
    """(stop, series): the first column that any result from `stop` on can depend on.

    The latest window reaches back over `window` outcomes, and its first zone over as many again.
    """
    stop, observed = stops[:, None], panel.observed
    lags = last_of(observed & panel.tested, LAGS, last_of(observed, window, stop))
    zones = last_of(observed, 2 * window + panel.horizon, stop)
    return np.minimum.reduce([lags, zones, last_of(~np.isnan(panel.var), MEAN_DAYS, stop)])


def _evidence(panel: Panel, zone: Zones, start: Ints, stop: Ints) -> Evidence:
    counted = tally.tally(panel, zone, start, stop)
    return Evidence(counted, ranking.losses(panel, start, stop, counted.count(tally.OUTCOMES) > 0))
