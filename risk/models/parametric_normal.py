"""Correlated GBMs, with a normal P&L that has their exact mean and variance."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from risk.books.book import Books
from risk.distributions.losses import Normal
from risk.market.calibration import factor_correlations, factor_gbms
from risk.models.base import Calibrated, Forecast


class ParametricNormal(Calibrated):
    """mean = Σ(g_i − e_i), variance = ΣΣ g_i g_j (e^(ρ_ij σ_i σ_j T) − 1), g_i = e_i·e^(μ_i T).

    Gamma keeps that form. For a growth factor X, ½Γ(X − 1)² = ½Γ(X² − 1) − Γ(X − 1), and X² is
    one more lognormal, whose log is twice that of X.
    """

    method: Literal["parametric_normal"] = "parametric_normal"
    correlates: ClassVar[bool] = True

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        window = self.look_back(books)
        gbms = factor_gbms(window, self.weighting, books.days_per_year)
        correlation = factor_correlations(window, self.weighting)
        e, gamma = books.sensitivities()
        factor, power = np.arange(e.shape[1]), np.ones(e.shape[1])
        if (squared := np.flatnonzero(gamma.any(axis=0))).size:
            e = np.hstack([e - gamma, gamma[:, squared] / 2])
            factor, power = np.append(factor, squared), np.append(power, [2.0] * len(squared))
            correlation = correlation[:, factor][:, :, factor]

        forecasts = []
        for horizon in horizons:
            years = horizon / books.days_per_year
            m, s = (power * moment[:, factor] for moment in gbms.log_move(years))
            gain = e * np.expm1(m + s * s / 2)
            g = e + gain
            s = s[: len(correlation)]
            covariance = np.expm1(correlation * s[:, :, None] * s[:, None, :])
            variance = (g[:, None, :] @ covariance @ g[:, :, None])[:, 0, 0]
            mean = gain.sum(axis=1) + books.decay(horizon) + books.carry(horizon)
            forecasts.append(Forecast(Normal(mean, np.sqrt(np.maximum(variance, 0))), window))
        return forecasts
