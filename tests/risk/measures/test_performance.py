import numpy as np
import pytest

from risk.measures import performance


def test_drawdowns_by_hand():
    # The value goes 0.9, 1.08, (missing), 0.54, 1.08, and the start is the first peak.
    returns = np.array([[-0.1, 0.2, np.nan, -0.5, 1.0]])
    assert performance.drawdowns(returns)[0] == pytest.approx([0.1, 0, 0, 0.5, 0])
    expected = [np.nanstd(returns) * 2, 0.5, 0.6 / 4]
    assert performance.describe(returns, np.array([4]))[0] == pytest.approx(expected)


def test_losing_more_than_everything_is_a_full_drawdown():
    assert performance.drawdowns(np.array([0.1, -1.5, -2, 0.3])).tolist() == [0, 1, 1, 1]


def test_raroc_needs_a_positive_var():
    found = performance.raroc(np.ones(3), np.array([4, 0, -4]))
    np.testing.assert_array_equal(found, [0.25, np.nan, np.nan])
