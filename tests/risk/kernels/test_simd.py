import numba
import numpy as np

from risk.kernels import simd


@numba.njit
def both(x, y):
    return np.array([simd.exp(v) for v in x]), np.array([simd.log(v) for v in y])


def test_exp_and_log_agree_with_the_c_library():
    rng = np.random.default_rng(1)
    x = np.concatenate([rng.uniform(-700, 700, 5000), rng.normal(0, 0.3, 5000), [0.0]])
    exp, log = both(x, np.exp(x))
    np.testing.assert_allclose(exp, np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(log, np.log(np.exp(x)), rtol=1e-15)
