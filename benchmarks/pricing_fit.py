"""Fit the five constants of the American premium afresh, and compare them with the shipped ones.

The formula is in risk/instruments/option/pricing/premium.py. The fit is by least squares, to
QuantLib's converged prices of random puts, and starts from zeros. A call is priced as a put.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from benchmarks.pricing_error import DAYS, STRIKE, converged, grid
from risk.arrays import Floats
from risk.instruments.option import pricing
from risk.instruments.option.pricing import early_exercise, european, premium
from risk.instruments.option.pricing.lanes import CHUNK

SHIPPED = np.array([0.61, 0.93, 1.72, -0.82, 0.5])  # of 1, s, s², c/√β and Z
PUTS = 20_000  # in each of the two sets


def random_puts(count: int, seed: int) -> Floats:
    """A column each, as in `grid`. Spots are within two standard deviations of the strike."""
    rng = np.random.default_rng(seed)
    maturity, vol = rng.integers(7, 1096, count) / 365, rng.uniform(0.1, 0.8, count)
    spot = STRIKE * np.exp(rng.uniform(-2, 2, count) * vol * np.sqrt(maturity))
    rate, dividend_yield = rng.uniform(0, 0.1, (2, count))
    strike, is_call = np.full(count, STRIKE), np.zeros(count)
    return np.array([spot, strike, maturity, rate, vol, dividend_yield, is_call])


def _boundaries(rows: Floats) -> Floats:
    """ln S*, A, −W/A, √β and λ from the pricer's own solver, which uses none of the constants."""
    wanted = premium._BOUNDARY, premium._HEIGHT, premium._SLOPE, premium._ROOT_BETA, premium._LAMBDA
    work, found = np.empty(premium.SIZE), []
    for start in range(0, rows.shape[1], CHUNK):
        chunk = rows[:, start : start + CHUNK].copy()
        premium.premiums(chunk, np.empty(n := chunk.shape[1]), work)
        found.append(np.array([work[row : row + n] for row in wanted]))
    return np.hstack(found)


def pricer(puts: Floats) -> Callable[[Floats], Floats]:
    """The prices of puts with positive rates, as a function of the constants."""
    o = pricing.Terms.of(*puts, True)
    a, b, h, yield_loss, _ = early_exercise.carry(o)
    log_spot, v, base = np.log(o.spot / o.strike), o.deviation, european.price(o)
    boundary, height, slope, root_beta, power = _boundaries(
        np.array([log_spot, v, a, b, h, yield_loss])
    )
    drift = 2 * (a - b) / v**2 - 1
    s = drift / np.sqrt(drift**2 + 8 * a / (h * v**2))
    x = log_spot - boundary
    z, c = x * root_beta, np.clip((slope - power) / root_beta, -1.0, 1.5)
    terms = np.array([np.ones(len(s)), s, s * s, c, z])

    def price(constants: Floats) -> Floats:
        exponent = np.where(x > 0, slope * x - z * z * (constants @ terms), -np.inf)
        share = np.exp(np.minimum(exponent, 20.0))  # the search tries wild constants too
        return np.maximum(base + o.strike * height * share, o.payoff)

    if not np.allclose(price(SHIPPED), pricing.price(o), rtol=0, atol=1e-9):
        raise AssertionError("the formula and the constants here are no longer the pricer's")
    return price


def fit(puts: Floats) -> Floats:
    price, exact = pricer(puts), converged(puts)
    return least_squares(lambda constants: price(constants) - exact, np.zeros(len(SHIPPED))).x


def main() -> None:
    each = {"Shipped": SHIPPED, "Refitted": fit(random_puts(PUTS, seed=1))}
    each["None"] = np.zeros(len(SHIPPED))
    on_grid = grid(DAYS, rates=(0.02, 0.05, 0.08))
    sets = [random_puts(PUTS, seed=2), on_grid[:, on_grid[6] == 0]]
    checks = [(pricer(puts), converged(puts)) for puts in sets]
    print(f"Strike {STRIKE:.0f}; fitted to {PUTS:,} random puts, with as many held out.")
    print(
        f"The grid is the {sets[1].shape[1]:,} puts of pricing_error that have a positive rate.\n"
    )
    print("| Constants | 1 | s | s² | c/√β | Z | RMS, held out | Largest | RMS, grid | Largest |")
    print("|---" * 10 + "|")
    for name, constants in each.items():
        cells = [name, *(f"{constant:.2f}" for constant in constants)]
        for price, exact in checks:
            error = np.abs(price(constants) - exact)
            cells += [f"{np.sqrt(np.mean(error**2)):.4f}", f"{error.max():.4f}"]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
