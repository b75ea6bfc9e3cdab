import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from risk.measures.diagnostics import diagnose


@pytest.mark.parametrize(("n", "dof"), [(20, 30), (250, 30), (1260, 4)])
def test_agrees_with_scipy_and_statsmodels(n, dof):
    x = 0.001 + 0.01 * np.random.default_rng(n).standard_t(dof, n)
    box = acorr_ljungbox((x - x.mean()) ** 2, lags=[10]).iloc[0]
    expected = [
        n,
        stats.skew(x),
        stats.skewtest(x).pvalue,
        stats.kurtosis(x),
        stats.kurtosistest(x).pvalue,
        *stats.normaltest(x),
        *stats.jarque_bera(x),
        box.lb_stat,
        box.lb_pvalue,
    ]
    (row,) = diagnose(x)
    assert list(row.values()) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("x", [[], [0.01, 0.02], np.zeros(300), np.full(300, 0.1), [np.nan] * 50])
def test_too_little_to_test_gives_only_the_count(x):
    (row,) = diagnose(np.array(x))
    assert {key: value for key, value in row.items() if value is not None} == {
        "observations": np.isfinite(x).sum()
    }


def test_returns_of_one_size_are_not_normal_and_have_no_clustering_to_test():
    (row,) = diagnose(np.tile([0.01, -0.01], 200))
    assert row["excess_kurtosis"] == pytest.approx(-2)
    assert row["kurtosis_p_value"] < 1e-9
    assert row["clustering"] is None


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_neither_the_unit_nor_missing_returns_matter(unit):
    x = np.random.default_rng(0).standard_normal(100)
    assert diagnose(np.r_[np.nan, x * unit, np.inf])[0] == pytest.approx(diagnose(x)[0])
