"""Their settings and draws, and how a draw moves a price."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from risk.arrays import Floats
from risk.distributions.ranks import Quantile
from risk.kernels.draws import Draws, Sampling, draws
from risk.kernels.simd import exp_in_place
from risk.models.base import Calibrated, Paths, Seed
from risk.settings import Number


class Simulated(Calibrated):
    paths: Paths = 8192
    seed: Seed = 0
    sampling: Sampling = "sobol"
    distribution: Literal["normal", "t"] = "normal"
    dof: Annotated[Number, Field(gt=2)] | None = None
    quantile: Quantile = "unbiased"

    @model_validator(mode="after")
    def _dof_needs_t(self) -> "Simulated":
        if self.dof and self.distribution != "t":
            raise ValueError("dof has no effect on normal draws; add distribution: t")
        return self

    def draws(self, size: int) -> Draws:
        dof = (self.dof or 5.0) if self.distribution == "t" else None
        return draws(size, self.paths, self.seed, self.sampling, dof)

    def growth(self, m: Floats, s: Floats, x: Floats) -> Floats:
        """Of a price whose log return has mean m and deviation s, for draws x of unit variance.

        A log-t has no mean, so the t drives the simple return, floored at −100%.
        """
        m, s = m[..., None], s[..., None]
        if self.distribution == "normal":
            return exp_in_place(np.add(m, s * x, order="C"))
        return np.maximum(np.exp(m + s * s / 2) + s * x, 0.0)
