"""Whether daily returns are normal, and whether their volatility clusters."""

import math

import numpy as np
from scipy.special import chdtrc

from risk.arrays import Floats

_LAGS = 10
_FEWEST = 20  # below this the approximation behind the kurtosis test fails
_COLUMNS = (
    "observations",
    "skew",
    "skew_p_value",
    "excess_kurtosis",
    "kurtosis_p_value",
    "dagostino_pearson",
    "dagostino_pearson_p_value",
    "jarque_bera",
    "jarque_bera_p_value",
    "clustering",
    "clustering_p_value",
)


def diagnose(returns: Floats) -> list[dict[str, float | None]]:
    """One row of the table `diagnostics`, without its key. Missing returns are left out."""
    x = np.asarray(returns, dtype=float)
    x = x[np.isfinite(x)]
    n = len(x)
    row: dict[str, float | None] = dict.fromkeys(_COLUMNS)
    row["observations"] = n
    if n < _FEWEST or np.ptp(x) <= 1e-12 * np.abs(x).max():
        return [row]

    x = x / np.abs(x).max()  # so that no unit overflows a fourth power
    x -= x.mean()
    squares = x * x
    variance = squares.mean()
    skew = float(squares @ x / n / variance**1.5)
    kurtosis = float(squares @ squares / n / variance**2)
    z_skew, z_kurtosis = _skew_z(skew, n), _kurtosis_z(kurtosis, n)
    omnibus = z_skew**2 + z_kurtosis**2
    jarque_bera = n / 6 * (skew**2 + (kurtosis - 3) ** 2 / 4)
    row.update(
        skew=skew,
        skew_p_value=math.erfc(abs(z_skew) / math.sqrt(2)),
        excess_kurtosis=kurtosis - 3,
        kurtosis_p_value=math.erfc(abs(z_kurtosis) / math.sqrt(2)),
        dagostino_pearson=omnibus,
        dagostino_pearson_p_value=math.exp(-omnibus / 2),
        jarque_bera=jarque_bera,
        jarque_bera_p_value=math.exp(-jarque_bera / 2),
    )
    if np.ptp(squares) > 1e-9 * variance:
        clustering = _ljung_box(squares - variance)
        row.update(clustering=clustering, clustering_p_value=float(chdtrc(_LAGS, clustering)))
    return [row]


def _skew_z(skew: float, n: int) -> float:
    """D'Agostino (1970): the sample skew as a standard normal."""
    y = skew * math.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w2 = math.sqrt(2 * (beta - 1)) - 1
    return math.asinh(y * math.sqrt((w2 - 1) / 2)) / math.sqrt(math.log(w2) / 2)


def _kurtosis_z(kurtosis: float, n: int) -> float:
    """Anscombe and Glynn (1983): the sample kurtosis as a standard normal."""
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    x = (kurtosis - 3 * (n - 1) / (n + 1)) / math.sqrt(variance)
    skew = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skew *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / skew * (2 / skew + math.sqrt(1 + 4 / skew**2))
    # Tails thinner than the fitted distribution allows are as far from normal as can be.
    base = max(1 + x * math.sqrt(2 / (a - 4)), 1e-9)
    return (1 - 2 / (9 * a) - math.cbrt((1 - 2 / a) / base)) / math.sqrt(2 / (9 * a))


def _ljung_box(centred: Floats) -> float:
    n, total = len(centred), centred @ centred
    terms = ((centred[k:] @ centred[:-k] / total) ** 2 / (n - k) for k in range(1, _LAGS + 1))
    return float(n * (n + 2) * sum(terms))
