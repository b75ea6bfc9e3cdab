import numpy as np
import pytest

from benchmarks.pricing_error import converged, converged_delta, grid, quantlib
from tests.risk.instruments.prices import greeks, price

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
either_style = pytest.mark.parametrize("american", [False, True])


def random_options(n=20_000):
    rng = np.random.default_rng(3)
    maturity, vol = np.exp(rng.uniform(-6, 1.1, n)), np.exp(rng.uniform(-3, 0.4, n))
    spot = 100 * np.exp(rng.uniform(-3, 3, n) * vol * np.sqrt(maturity))
    dividend_yield = rng.uniform(0, 0.08, n) * rng.integers(0, 2, n)
    rate, is_call = rng.uniform(-0.02, 0.12, n), rng.integers(0, 2, n)
    return np.array([spot, np.full(n, 100.0), maturity, rate, vol, dividend_yield, is_call])


def moved(options, row, step):
    options = options.copy()
    options[row] += step
    return options


def test_hulls_figures():
    # Hull, Options, Futures, and Other Derivatives: his examples, recomputed to six places.
    both = price(42, 40, 0.5, 0.1, 0.2, 0, [True, False], False)
    assert both == pytest.approx([4.759422, 0.808599], abs=5e-7)
    call = (49, 50, 0.3846, 0.05, 0.2, 0, True, False)
    assert price(*call) == pytest.approx(2.400461, abs=5e-7)
    expected = [0.521602, 0.065545, 0.121052, -4.305390, 0.089066]
    assert np.array(greeks(*call)) == pytest.approx(expected, abs=5e-7)


def test_european_prices_and_greeks_equal_quantlibs():
    options = grid([1, 91, 1095])
    theirs = [
        (o.NPV(), o.delta(), o.gamma(), o.vega() / 100, o.theta(), o.rho() / 100)
        for o in (quantlib(terms, "european") for terms in options.T)
    ]
    ours = np.column_stack([price(*options, False), *greeks(*options, False)])
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize(("days", "limit"), [(30, 0.01), (365, 0.05), (1095, 0.09)])
def test_american_prices_are_within_the_stated_error(days, limit):
    options = grid([days])
    assert np.abs(price(*options, True) - converged(options)).max() < limit


def test_american_greeks_are_near_quantlibs():
    options = grid([182], spots=(85, 100, 115), vols=(0.25, 0.5))
    ours = greeks(*options, True)

    def slope(row, step):
        up, down = (converged(moved(options, row, move)) for move in (step, -step))
        return (up - down) / (2 * step)

    up, down = (converged_delta(moved(options, 0, move)) for move in (0.1, -0.1))
    np.testing.assert_allclose(ours.delta, converged_delta(options), atol=0.003)
    np.testing.assert_allclose(ours.gamma, (up - down) / 0.2, rtol=0.05, atol=1e-4)
    np.testing.assert_allclose(ours.vega, slope(4, 1e-3) / 100, atol=0.003)
    np.testing.assert_allclose(ours.theta, -slope(2, 1 / 365), atol=0.08)
    rated = options[3] > 0  # at zero, a put's price has a kink in the rate
    np.testing.assert_allclose(ours.rho[rated], slope(3, 1e-4)[rated] / 100, atol=0.005)


def test_two_exercise_boundaries_give_a_close_lower_bound():
    rates = (-0.005, -0.03)
    options = grid([365], spots=(60, 90, 100, 140), rates=rates, vols=(0.15,), yields=rates)
    ours, exact = price(*options, True), converged(options, "tree")
    assert (ours > price(*options, False) + 0.1).any()
    assert (ours < exact + 0.02).all()
    assert (ours > exact * np.exp(-0.005) - 0.02).all()


def test_put_call_parity():
    *terms, _ = spot, strike, maturity, rate, _, dividend_yield, _ = random_options()
    forward = spot * np.exp(-dividend_yield * maturity) - strike * np.exp(-rate * maturity)
    difference = price(*terms, True, False) - price(*terms, False, False)
    np.testing.assert_allclose(difference, forward, rtol=1e-13, atol=1e-12)


def test_american_bounds():
    options = spot, strike, maturity, rate, _, dividend_yield, is_call = random_options()
    american, european = price(*options, True), price(*options, False)
    assert (american >= european).all()
    assert (american >= np.where(is_call, spot - strike, strike - spot)).all()
    # Exercise gains at most the carry on what is received and the negative carry on what is paid.
    interest, dividends = -np.expm1(-rate * maturity), -np.expm1(-dividend_yield * maturity)
    most = np.where(is_call, dividends - np.minimum(interest, 0), np.maximum(interest, 0))
    assert (american - european <= most * np.where(is_call, spot, strike) + 1e-11).all()


@pytest.mark.parametrize(
    ("is_call", "rate", "dividend_yield"),
    [(True, 0.05, 0), (True, 0, 0), (False, 0, 0), (False, 0, 0.03), (False, -0.01, 0)],
)
def test_american_equals_european_where_exercise_never_pays(is_call, rate, dividend_yield):
    terms = (np.linspace(60, 150, 10), 100, 1, rate, 0.3, dividend_yield, is_call)
    np.testing.assert_array_equal(price(*terms, True), price(*terms, False))
    np.testing.assert_array_equal(greeks(*terms, True), greeks(*terms, False))


@either_style
def test_greeks_are_the_derivatives_of_the_price(american):
    options = spot, _, maturity, _, vol, _, _ = random_options(2000)
    ours = greeks(*options, american)

    def slope(row, step, of=price):
        up, down = (of(*moved(options, row, move), american) for move in (step, -step))
        return (up - down) / (2 * step)

    step = 1e-4 * spot * vol * np.sqrt(maturity)
    np.testing.assert_allclose(ours.delta, slope(0, step), atol=1e-4)
    np.testing.assert_allclose(ours.vega, slope(4, 1e-6) / 100, atol=1e-5)
    np.testing.assert_allclose(ours.theta, -slope(2, 1e-6 * maturity), rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(ours.rho, slope(3, 1e-7) / 100, atol=1e-5)
    gamma = slope(0, step, lambda *terms: greeks(*terms).delta)
    # Gamma jumps at the exercise boundary, and the odd option lies within a step of it.
    assert (~np.isclose(ours.gamma, gamma, rtol=1e-3, atol=1e-6)).sum() <= 2 * american


def test_american_prices_have_the_right_shape():
    options = random_options()
    ours = greeks(*options, True)
    delta = np.where(options[6], ours.delta, -ours.delta)
    assert delta.min() >= 0 and delta.max() <= 1 + 1e-6
    assert ours.gamma.min() >= -1e-9 and ours.vega.min() >= -1e-9 and ours.theta.max() <= 1e-6


def test_the_american_price_meets_the_payoff_smoothly():
    spot = np.linspace(60, 100, 40_001)
    put = price(spot, 100, 1, 0.06, 0.25, 0, False, True)
    assert put[0] == 40 and put[-1] > 0
    assert np.abs(np.diff(put, 2)).max() / 0.001**2 < 0.04  # gamma is 2rK/(σS*)² ≈ 0.033 there


@either_style
@pytest.mark.parametrize("maturity", [0, -0.1])
def test_an_expired_option_is_its_payoff(american, maturity):
    terms = ([105, 100, 95], 100, maturity, 0.05, 0.2, 0.02, [[True], [False]], american)
    assert price(*terms).tolist() == [[5, 0, 0], [0, 0, 5]]
    delta, *others = greeks(*terms)
    assert delta.tolist() == [[1, 0.5, 0], [0, -0.5, -1]]
    assert not np.any(others)


def test_a_worthless_stock():
    terms = (0, 100, 2, 0.05, 0.3, 0.02)
    assert price(*terms, False, [False, True]) == pytest.approx([100 * np.exp(-0.1), 100])
    assert greeks(*terms, False, [False, True]).delta == pytest.approx([-np.exp(-0.04), -1])
    assert not price(*terms, True, [False, True]).any()


def test_no_volatility_gives_the_best_discounted_payoff():
    options = grid([3650], vols=(0,), yields=(-0.02, 0, 0.02, 0.06))
    spot, strike, maturity, rate, _, dividend_yield, is_call = options
    t = np.linspace(0, 1, 2001)[:, None] * maturity
    gain = (2 * is_call - 1) * (spot * np.exp(-dividend_yield * t) - strike * np.exp(-rate * t))
    np.testing.assert_allclose(price(*options, False), gain[-1].clip(0), atol=1e-12)
    np.testing.assert_allclose(price(*options, True), gain.max(axis=0).clip(0), atol=1e-5)


@either_style
def test_extreme_terms_give_finite_bounded_values(american):
    spot, maturity, rate, vol, dividend_yield, is_call = np.meshgrid(
        [0, 1e-9, 1, 99.9999, 100, 1e4, 1e12],
        [0, 1e-12, 1e-4, 1, 30],
        [-0.05, -1e-9, 0, 1e-15, 1e-9, 0.03, 0.5],
        [-0.0, 1e-12, 2e-6, 1e-3, 0.3, 0.8, 4, 20],
        [-0.02, 0, 1e-9, 0.03, 0.5],
        [True, False],
    )
    terms = (spot, 100, maturity, rate, vol, dividend_yield, is_call, american)
    most = np.where(
        is_call,
        spot * np.exp(-dividend_yield * maturity).clip(1),
        100 * np.exp(-rate * maturity).clip(1),
    )
    prices = price(*terms)
    assert (prices >= 0).all() and (prices <= most * (1 + 1e-12)).all()
    assert np.isfinite(greeks(*terms)).all()


@either_style
@pytest.mark.parametrize("maturity", [0, 1])
@pytest.mark.parametrize(
    ("row", "bad"), [*((row, np.nan) for row in range(6)), (0, -1), (1, -1), (4, -0.2), (0, np.inf)]
)
def test_a_bad_term_gives_nan_for_its_option_alone(american, maturity, row, bad):
    terms = [90, 100, maturity, 0.05, 0.2, 0.01]
    terms[row] = [terms[row], bad]
    results = np.array([price(*terms, False, american), *greeks(*terms, False, american)])
    assert np.isfinite(results[:, 0]).all() and np.isnan(results[:, 1]).all()


def test_arguments_broadcast():
    spot = np.arange(80.0, 120.0)[::10, None]
    spot.flags.writeable = False
    style = np.array([True, False])
    prices = price(spot, 100, 1, 0.05, 0.2, 0, False, style)
    singly = [[price(s, 100, 1, 0.05, 0.2, 0, False, a) for a in style] for s in spot[:, 0]]
    np.testing.assert_allclose(prices, singly, rtol=1e-14)
    assert greeks(spot, 100, 1, 0.05, 0.2, 0, False, style).rho.shape == (4, 2)
    assert greeks(90, 100, 1, 0.05, 0.2, 0, False, True).delta.shape == ()
    empty = (np.zeros((3, 0)), 100, 1, 0.05, 0.2, 0, False, True)
    assert price(*empty).shape == greeks(*empty).gamma.shape == (3, 0)
