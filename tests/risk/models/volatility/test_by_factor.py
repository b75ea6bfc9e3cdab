"""Sizes by rank must not jump when two days change places."""

import numpy as np
import pytest

from risk.instruments.holding import RollingOption
from risk.models.volatility.by_factor import _by_rank
from tests.risk.markets import market_of, portfolio_of, random_prices, risk_of


def test_values_that_are_apart_take_their_sizes_and_a_tie_shares_them():
    values, sizes = np.array([[3.0, -2, 0, -2]]), np.array([[-5.0, -3, 1, 4]])
    np.testing.assert_allclose(_by_rank(values, sizes), [[4, -4, 1, -4]])
    np.testing.assert_allclose(_by_rank(values, np.sort(values)), values)


@pytest.mark.parametrize(("moved", "other"), ["AB", "BA"])
def test_the_risk_of_a_book_with_options_is_continuous_as_two_bad_days_swap(moved, other):
    """A is the underlying, and B the rest. One's fall on day 100 grows past its own on day 200."""
    returns = {t: np.diff(np.log(p)) for t, p in random_prices(301, "AB").items()}
    returns[other][100], returns[moved][200] = -0.07, -0.07
    book = portfolio_of({"A": 5000, "B": 5000}, options=(RollingOption("A", "put", 1, 1, 0.1),))
    model, found = {"method": "garch", "distribution": "t", "window": 300}, []
    for fall in np.linspace(0.06, 0.08, 201):
        returns[moved][100] = -fall
        prices = {t: 50 * np.exp(np.cumsum(np.append(0, r))) for t, r in returns.items()}
        found.append(risk_of(model, book, market_of(prices), None, [1], [0.9966]).es.item())
    assert np.abs(np.diff(np.log(found))).max() < 0.01
