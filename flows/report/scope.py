"""How much of a large project the page holds, so that its size and cost are bounded."""

from collections.abc import Sequence
from dataclasses import dataclass

# A point is one day of one series of forecasts.
EVERYTHING_POINTS, EVERYTHING_PORTFOLIOS = 2_050_000, 40
WHOLE_POINTS, WHOLE_PORTFOLIOS = 260_000, 10
HEADLINE_POINTS, HEADLINE_PORTFOLIOS = 130_000, 100
FINE_POINTS = 1_000_000  # past this many on the page, curves of VaR and ES lose a digit


@dataclass(frozen=True)
class Size:
    portfolio: str
    series: int
    days: int


@dataclass(frozen=True)
class Scope:
    """Portfolios in neither list have the tables of their headline series, and no history."""

    whole: list[str]  # every series, every period and the market data
    headline: list[str]  # the history of the headline series


def choose(sizes: Sequence[Size]) -> Scope:
    """`sizes` has the portfolios that need attention first."""
    points = sum(size.series * size.days for size in sizes)
    if points <= EVERYTHING_POINTS and len(sizes) <= EVERYTHING_PORTFOLIOS:
        return Scope([size.portfolio for size in sizes], [])
    whole: list[str] = []
    headline: list[str] = []
    whole_left, headline_left = WHOLE_POINTS, HEADLINE_POINTS
    for size in sizes:
        if not size.days:
            continue
        if len(whole) < WHOLE_PORTFOLIOS and size.series * size.days <= whole_left:
            whole.append(size.portfolio)
            whole_left -= size.series * size.days
        elif len(headline) < HEADLINE_PORTFOLIOS and size.days <= headline_left:
            headline.append(size.portfolio)
            headline_left -= size.days
    return Scope(whole, headline)
