import subprocess
import sys

import numpy as np
import pytest

from tests.risk.instruments.prices import price, revalue

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
either_vol = pytest.mark.parametrize("vol_risk", [False, True])
BY_OPTION = ("underlying", "dividend_yield", "is_call", "american")


def book(vol_risk, dates=30, options=16, n=601):
    rng = np.random.default_rng(5)
    shape = (dates, options)
    return {
        "spot_growth": np.exp(rng.normal(0, 0.2, (dates, 3, n))),
        "vol_growth": np.exp(rng.normal(0, 0.3, (dates, 3, n))) if vol_risk else None,
        "underlying": rng.integers(0, 3, options),
        "units": rng.uniform(-1, 1, shape),
        "spot": rng.uniform(50, 150, shape),
        "strike": rng.uniform(50, 150, shape),
        "maturity": rng.uniform(-0.2, 2, shape),
        "rate": rng.choice([-0.01, 0, 1e-5, 0.02, 0.07], dates),
        "vol": rng.uniform(0.05, 0.9, shape),
        "dividend_yield": rng.choice([-0.02, 0, 0.02, 0.05], options),
        "is_call": np.arange(options) % 2 == 0,
        "american": np.arange(options) % 4 < 2,
    }


def plain(b):
    at = b["underlying"]
    spot = b["spot"][..., None] * b["spot_growth"][:, at]
    vol = b["vol"][..., None] * (1 if b["vol_growth"] is None else b["vol_growth"][:, at])
    terms = (b["strike"][..., None], b["maturity"][..., None], b["rate"][:, None, None], vol)
    prices = price(spot, *terms, *(b[name][:, None] for name in BY_OPTION[1:]))
    return (b["units"][..., None] * prices).sum(axis=1)


def assert_agrees(b):
    """Where volatility moves, an American option's exercise boundary is interpolated."""
    exact = {"rtol": 1e-13, "atol": 1e-10}
    moved = exact if b["vol_growth"] is None else {"rtol": 1e-3, "atol": 0.01}
    for american, error in (b["american"] & False, exact), (b["american"], moved):
        each = b | {"american": american}
        np.testing.assert_allclose(revalue(**each), plain(each), **error)


@either_vol
def test_it_is_the_sum_of_the_prices(vol_risk):
    assert_agrees(book(vol_risk))


@either_vol
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("vol", vol) for vol in (0, 1e-9, 1e-4, 3e-3, 5)),
        *(("maturity", maturity) for maturity in (0, 1e-17, 1e-6, 30)),
        *(("spot", spot) for spot in (0, 1e-6, 1e4)),
        ("strike", 0),
    ],
)
def test_extreme_terms(vol_risk, name, value):
    b = book(vol_risk, dates=10, n=300)
    b["strike"][::2] = b["spot"][::2]
    b["spot_growth"][..., :4] = [0, 1, 1e-12, 50]
    b[name][:] = value
    assert np.isfinite(revalue(**b)).all()
    assert_agrees(b)


def test_volatility_shocked_to_nothing():
    b = book(True, dates=5)
    b["vol_growth"][..., 0] = 0
    assert_agrees(b)


@pytest.mark.parametrize("american", [False, True])
@pytest.mark.parametrize("bad", [np.nan, -1])
@pytest.mark.parametrize("name", ["spot_growth", "vol_growth", "spot", "vol"])
def test_a_bad_number_spoils_only_what_it_enters(american, bad, name):
    b = book(True, dates=4)
    b["american"][:] = american
    b["rate"][:] = 0.03
    b[name][(1, 0, 7)[: b[name].ndim]] = bad
    assert np.isnan(revalue(**b)).sum() == (1 if b[name].ndim == 3 else 601)
    assert_agrees(b)


@either_vol
def test_blocks_of_dates_change_no_bit(vol_risk):
    b = book(vol_risk)
    b["vol"][3, 1] = 0

    def part(dates):
        return {k: v if k in BY_OPTION or v is None else v[dates] for k, v in b.items()}

    parts = [revalue(**part(dates)) for dates in np.s_[:1, 1:8, 8:]]
    np.testing.assert_array_equal(np.concatenate(parts), revalue(**b))


def test_an_option_that_is_not_held_is_not_priced():
    b = book(True)
    b["units"][:, 2] = 0
    expected = revalue(**b)
    b["vol"][:, 2] = np.nan
    np.testing.assert_allclose(revalue(**b), expected, atol=1e-10)


def test_read_only_and_strided_arrays():
    b = book(True)
    awkward = {name: np.repeat(array, 2, axis=-1)[..., ::2] for name, array in b.items()}
    for array in awkward.values():
        array.flags.writeable = False
    np.testing.assert_array_equal(revalue(**awkward), revalue(**b))
    assert b["spot_growth"].flags.writeable


@pytest.mark.parametrize(("dates", "options", "n"), [(0, 4, 5), (3, 0, 5), (3, 4, 0)])
def test_empty_arguments(dates, options, n):
    result = revalue(**book(True, dates, options, n))
    assert result.shape == (dates, n) and not result.any()


def test_an_underlying_out_of_range_is_refused():
    b = book(False)
    b["underlying"][0] = 3
    with pytest.raises(IndexError):
        revalue(**b)


@pytest.mark.outside
def test_european_options_compile_nothing_american():
    script = """
import numpy as np
from risk.instruments.option.pricing import Terms, greeks, premium, price, revalue, scenarios
one = np.ones((1, 1))
put = Terms.of(1, 1, 1, 0.05, 0.2, 0, False, False)
price(put), greeks(put)
assert not scenarios._add_european.signatures
revalue(one[None], None, [0], one, put)
assert len(scenarios._add_european.signatures) == 1
assert not (premium.solve.signatures or scenarios._add_american.signatures)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
