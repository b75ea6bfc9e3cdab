"""A GJR fit on 1,260 days beside arch's: the time, the likelihood and the standard errors.

The 200 windows are of real stocks: two thirds single ones, the rest ten-stock books. arch gets
returns in percent, and our pre-sample variance, so that both maximise the same function.
"""

import time
import warnings
from typing import Any

import numpy as np
from arch import arch_model

from benchmarks.stocks import daily_returns, stock_prices
from risk.arrays import Floats
from risk.models.volatility import SIZE, likelihood
from risk.models.volatility.fit import Shape, Spec, fit
from risk.models.volatility.inference import describe

WINDOWS, DAYS = 200, 1260
_ARCH_SHAPES: dict[str, Any] = {"normal": "normal", "t": "t", "skew_t": "skewt"}


def windows() -> list[Floats]:
    returns = daily_returns(stock_prices()).drop("date").to_numpy()
    rng, found = np.random.default_rng(2), []
    for i in range(WINDOWS):
        start = rng.integers(len(returns) - DAYS)
        stocks = rng.choice(returns.shape[1], 1 if i % 3 else 10, replace=False)
        found.append(100 * returns[start : start + DAYS, stocks].mean(axis=1))
    return found


def peer_likelihood(x: Floats, peer: Any) -> float:
    """arch's own figure, unless its optimiser stepped a little beyond a persistence of 1."""
    omega, alpha, gamma, beta = peer.params.to_numpy()[:4]
    if alpha + gamma / 2 + beta <= 1:
        return float(peer.loglikelihood)
    tail = 1 / peer.params.iloc[4] if len(peer.params) > 4 else 0.0
    skew = peer.params.get("lambda", 0.0)
    params = np.array([0, omega, alpha, alpha + gamma, 1 - alpha - gamma / 2, tail, skew])
    scratch = np.empty((likelihood.ROWS, len(x))), np.empty(SIZE), np.empty((SIZE, SIZE))
    return likelihood.evaluate(x, params, 0.0, False, *scratch)


def compare(series: list[Floats], shape: Shape) -> str:
    spec = Spec(asymmetric=True, distribution=shape)
    names = ["omega", "alpha", "gamma", "beta", "dof", "skew"]
    fit(series[0], spec)
    ours = theirs = 0.0
    leads, errors = [], []
    for x in series:
        start = time.process_time()
        own = fit(x, spec)
        middle = time.process_time()
        model = arch_model(x, mean="zero", o=1, dist=_ARCH_SHAPES[shape], rescale=False)
        peer = model.fit(disp="off", backcast=float(np.mean(x * x)), show_warning=False)
        ours, theirs = ours + middle - start, theirs + time.process_time() - middle
        leads.append((own.log_likelihood or -np.inf) - peer_likelihood(x, peer))
        row = describe(x, spec, own)
        found = [row[f"{name}_se"] for name in names[: len(peer.params)]]
        # On a bound the two differ by design: arch ignores the bound.
        inside = None not in found and row["long_run_volatility"] and row["alpha"] + row["gamma"]
        if inside and abs(leads[-1]) < 1e-4:
            errors.append(np.abs(np.array(found) / peer.std_err.to_numpy() - 1).max())
    lead, error = np.array(leads), 100 * np.array(errors)
    return (
        f"{shape:8}{1e3 * ours / len(series):8.3f}{1e3 * theirs / len(series):9.1f}"
        f"{theirs / ours:7.0f}x{(lead < -1e-4).sum():8}{(abs(lead) <= 1e-4).sum():6}"
        f"{(lead > 1e-4).sum():8}{len(error):12}{np.median(error):8.2f}%"
        f"{np.quantile(error, 0.95):8.2f}%{error.max():8.2f}%"
    )


def main() -> None:
    warnings.simplefilter("ignore")
    series = windows()
    print(
        f"{'':8}{'CPU ms a fit':>17}{'':8}{'our likelihood':>22}{'largest gap in std. errors':>39}"
    )
    print(
        "shape       ours     arch   ratio   lower  same  higher"
        "    compared   median      95%    worst"
    )
    for shape in ("normal", "t", "skew_t"):
        print(compare(series, shape), flush=True)


if __name__ == "__main__":
    main()
