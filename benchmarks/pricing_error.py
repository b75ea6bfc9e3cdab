"""The American approximation's error, against QuantLib's converged Andersen-Lake-Offengenden."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import QuantLib as ql  # type: ignore[import-untyped]

from risk.arrays import Floats
from risk.instruments.option import pricing

STRIKE = 100.0
DAYS = (7, 30, 91, 182, 365, 730, 1095)
SPOTS = (50, 70, 80, 90, 95, 100, 105, 110, 120, 140, 200)
RATES = (-0.01, 0.0, 0.02, 0.05, 0.08)
YIELDS = (0.0, 0.02, 0.06)
VOLS = (0.1, 0.2, 0.4, 0.8)


def grid(
    days: Sequence[int],
    spots: Sequence[float] = SPOTS,
    rates: Sequence[float] = RATES,
    vols: Sequence[float] = VOLS,
    yields: Sequence[float] = YIELDS,
) -> Floats:
    """Calls and puts, a column each. The rows are the first seven arguments of `price`."""
    years = [day / 365 for day in days]
    return np.array(list(product(spots, [STRIKE], years, rates, vols, yields, (1, 0))), float).T


def quantlib(terms: Sequence[float], engine: str) -> Any:
    """A QuantLib option, priced as "european", or as American by "integral" or "tree"."""
    spot, strike, maturity, rate, vol, dividend_yield, is_call = terms
    today, basis = ql.Date(2, 1, 2020), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    expiry = today + round(maturity * 365)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, dividend_yield, basis)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, basis)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), vol, basis)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if is_call else ql.Option.Put, strike)
    if engine == "european":
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(expiry))
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return option
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, expiry))
    option.setPricingEngine(
        ql.BinomialVanillaEngine(process, "lr", 1001)
        if engine == "tree"
        else ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme())
    )
    return option


def converged(options: Floats, engine: str = "integral") -> Floats:
    return np.array([quantlib(terms, engine).NPV() for terms in options.T])


def converged_delta(options: Floats) -> Floats:
    step = np.zeros_like(options)
    step[0] = 0.01
    return (converged(options + step) - converged(options - step)) / 0.02


def _report(label: str, options: Floats) -> None:
    american, european = (pricing.Terms.of(*options, style) for style in (True, False))
    exact = converged(options)
    error = np.abs(pricing.price(american) - exact)
    delta = np.abs(pricing.greeks(american).delta - converged_delta(options))
    print(
        f"| {label} | {np.sqrt(np.mean(error**2)):.4f} | {error.max():.4f}"
        f" | {(error[exact >= 1] / exact[exact >= 1]).max():.2%} | {delta.max():.4f}"
        f" | {np.abs(pricing.price(european) - exact).max():.2f} |"
    )


def main() -> None:
    print(f"Strike {STRIKE:.0f}; {grid([1]).shape[1]:,} calls and puts at each maturity.\n")
    print("| Days | RMS | Largest | Largest, of a price over 1 | Largest in delta | As European |")
    print("|---|---|---|---|---|---|")
    for days in DAYS:
        _report(str(days), grid([days]))
    _report("365, volatility 2% and 5%", grid([365], vols=(0.02, 0.05)))
    _report("365, volatility 150% and 250%", grid([365], vols=(1.5, 2.5)))
    _report("365, rate 15% and 25%", grid([365], rates=(0.15, 0.25)))
    _report("3650", grid([3650]))


if __name__ == "__main__":
    main()
