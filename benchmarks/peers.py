"""What a competent user would write instead: numpy for each date, plain draws, arch and pandas."""

from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri

from risk.arrays import Floats

WINDOW, PATHS, REFIT = 1260, 10_000, 21
HORIZONS, CONFIDENCE = (1, 5), np.array([0.975, 0.99])


def tail(losses: Floats) -> Floats:
    var = np.quantile(losses, CONFIDENCE, method="weibull")
    return np.array([var, [losses[losses >= cut].mean() for cut in var]])


def monte_carlo(logs: Floats, money: Floats, horizon: int, rng: np.random.Generator) -> Floats:
    factor = np.linalg.cholesky(horizon * np.cov(logs.T, bias=True))
    moves = horizon * logs.mean(axis=0) + rng.standard_normal((PATHS, len(money))) @ factor.T
    return tail(-np.expm1(moves) @ money)


def _parametric(logs: Floats, money: Floats, horizon: int) -> list[Floats]:
    value, z = money.sum(), ndtri(1 - CONFIDENCE)
    book = np.log1p(np.expm1(logs) @ money / value)
    m, s = horizon * book.mean(), np.sign(value) * horizon**0.5 * book.std()
    growth = [np.exp(m + s * z), np.exp(m + s * s / 2) * ndtr(z - s) / (1 - CONFIDENCE)]
    covariance = horizon * np.cov(logs.T, bias=True)
    g = money * np.exp(horizon * logs.mean(axis=0) + np.diag(covariance) / 2)
    sd, density = np.sqrt(g @ np.expm1(covariance) @ g), np.exp(-z * z / 2) / (2 * np.pi) ** 0.5
    normal = sd * np.array([-z, density / (1 - CONFIDENCE)]) - (g - money).sum()
    return [value * (1 - np.array(growth)), normal]


def _filtered(x: Floats, garch: Any, draw: Any, rng: np.random.Generator) -> list[Floats]:
    """`draw` makes the paths' shocks; without it they are the past residuals."""
    omega, alpha, gamma, beta = garch
    news = omega + (alpha + gamma * (x < 0)) * x * x
    variances = np.append(x.var(), lfilter([1], [1, -beta], news, zi=[beta * x.var()])[0])
    residuals = x / np.sqrt(variances[:-1])
    shape = (max(HORIZONS), PATHS)
    variance, total, found = variances[-1], 0.0, []
    for day, z in enumerate(draw(shape) if draw else rng.choice(residuals, shape), 1):
        move = np.sqrt(variance) * z
        total, variance = (
            total + move,
            omega + (alpha + gamma * (move < 0)) * move**2 + beta * variance,
        )
        if day in HORIZONS:
            found.append(tail(-total if draw or day > 1 else -residuals * variances[-1] ** 0.5))
    return found


def backfill(prices: Floats, money: Floats, rows: range) -> list[Floats]:
    """The five default models on each of some consecutive rows of one book."""
    rng, results, gross = np.random.default_rng(0), [], np.abs(money).sum()
    for row in rows:
        logs = np.diff(np.log(prices[row - WINDOW : row + 1]), axis=0)
        x = 100 * np.expm1(logs) @ money / gross
        if (row - rows[0]) % REFIT == 0:
            model = arch_model(x, mean="zero", o=1, dist="skewt", rescale=False)
            fit = model.fit(disp="off", show_warning=False).params.to_numpy()
            draw = model.distribution.simulate(fit[4:])
        members = [(fit[:4], None), ((0, 0.06, 0, 0.94), None), (fit[:4], draw)]
        results += list(gross / 100 * np.mean([_filtered(x, *m, rng) for m in members], axis=0))
        for h in HORIZONS:
            seen = prices[row - WINDOW - h + 1 : row + 1]
            results += [tail(-(seen[h:] / seen[:-h] - 1) @ money), *_parametric(logs, money, h)]
            results.append(monte_carlo(logs, money, h, rng))
    return results


def rolling_historical(losses: Floats, window: int) -> tuple[Floats, Floats]:
    """99% VaR and ES."""
    rolling, size = pd.Series(losses).rolling(window), window * 0.01

    def shortfall(some: Floats) -> float:
        worst = np.sort(some)[::-1]
        return (worst[: int(size)].sum() + worst[int(size)] * (size % 1)) / size

    var = rolling.apply(lambda some: np.quantile(some, 0.99, method="weibull"), raw=True)
    return var.to_numpy(), rolling.apply(shortfall, raw=True).to_numpy()
