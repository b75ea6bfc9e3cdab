"""Figures from MATLAB's Risk Management Toolbox documentation and the Basel Committee's tables."""

import numpy as np
import pytest

from risk.backtests import frequency, independence
from tests.risk.backtests.samples import of_exceptions

# 57 exceptions in 1,043 days, the first on day 58, with four adjacent pairs: MATLAB's example.
MATLAB = [*range(57, 57 + 53 * 10, 10), 58, 68, 78, 88]


@pytest.mark.parametrize(
    ("test", "n", "days", "confidence", "statistic", "p_value"),
    [
        ("kupiec_pof", 1043, MATLAB, 0.95, 0.461466, 0.496939),
        ("kupiec_pof", 1043, range(17), 0.99, 3.511813, 0.060933),
        ("kupiec_pof", 250, range(3), 0.99, 0.094940, 0.757988),
        ("binomial", 1043, range(17), 0.99, 2.044587, 0.040896),
        ("kupiec_tuff", 1043, MATLAB, 0.95, 1.735355, 0.187728),
        ("christoffersen_independence", 1043, MATLAB, 0.95, 0.258663, 0.611040),
        ("christoffersen_coverage", 1043, MATLAB, 0.95, 0.720130, 0.697631),
        # Closed forms: −2·250·ln 0.99, −2·250·ln 0.01, and a rate that is exactly right.
        ("kupiec_pof", 250, [], 0.99, 5.025168, 0.024982),
        ("kupiec_pof", 250, range(250), 0.99, 2302.585093, 0),
        ("kupiec_pof", 20000, range(1000), 0.95, 0, 1),
        # Counts 245, 1, 1 and 2, by hand.
        ("christoffersen_independence", 250, [9, 10, 11], 0.99, 15.651076, 7.6169e-5),
    ],
)
def test_statistics(test, n, days, confidence, statistic, p_value):
    found = of_exceptions(n, days, confidence)[test]
    assert found[:2] == pytest.approx((statistic, p_value), abs=1e-6)
    assert found[2] == ("reject" if p_value < 0.05 else "accept")


@pytest.mark.parametrize(
    ("x", "confidence", "zone", "probability"),
    [(57, 0.95, "green", 0.779127), (17, 0.99, "amber", 0.979910), (22, 0.99, "amber", 0.999516)],
)
def test_traffic_light(x, confidence, zone, probability):
    statistic, _, verdict = of_exceptions(1043, range(x), confidence)["traffic_light"]
    assert (statistic, verdict) == (pytest.approx(probability, abs=1e-6), zone)


def test_basel_table():
    x = np.arange(12)
    percent = [8.11, 28.58, 54.32, 75.81, 89.22, 95.88, 98.63, 99.60, 99.89, 99.97, 99.99, 100]
    assert 100 * frequency.cumulative(250, x, 0.99) == pytest.approx(percent, abs=0.005)
    assert frequency.zone(250, x, 0.99).tolist() == [0] * 5 + [1] * 5 + [2] * 2
    assert frequency.basel_multiplier(x).tolist() == [3] * 5 + [3.4, 3.5, 3.65, 3.75, 3.85, 4, 4]
    assert frequency.frtb_multiplier(x).tolist() == [1.5] * 5 + [1.7, 1.76, 1.83, 1.88, 1.92, 2, 2]


def test_no_exception_is_green_and_has_no_times_to_test():
    found = of_exceptions(250, [], 0.99)
    assert found["traffic_light"][2] == "green"
    assert found["christoffersen_independence"][0] == 0
    for test in ("kupiec_tuff", "duration", "es_z1", "es_residual"):
        assert found[test][2] == "not_applicable"
    # Even where no exception has a probability above 95%.
    assert of_exceptions(3, [], 0.99)["traffic_light"][2] == "green"


def test_transitions_do_not_run_from_one_sample_into_the_next():
    # 0 0 1 | 0 0 0 1 1 | 1 0
    counts = independence.transitions(np.array([3, 5, 2]), np.array([1, 2, 1]), np.r_[3.0, 4, 5, 1])
    assert np.column_stack(counts).tolist() == [[1, 1, 0, 0], [2, 1, 0, 1], [0, 0, 1, 0]]
