"""The scales that a model can be fitted on, and the way back from each."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
import scipy
from numpy.polynomial import hermite_e

Z_95 = NormalDist().inv_cdf(0.975)

Transformation = Literal["log", "arcsin", "logit"]
Backtransformation = Literal["bc", "bc_crude", "bc_sm", "naive"]

_Map = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ModelScale:
    """A transformation.

    Attributes:
        slope: The derivative of `forward`, for variances by the delta method.
        mean: E inverse(N(t, v)), from t and v.
        mse: The MSE on the original scale, from the estimate there, and from t and its MSE on this one.
        span: The range of `forward`.
        support: The range of `inverse`.
    """

    forward: _Map
    inverse: _Map
    slope: _Map
    mean: Callable[[np.ndarray, np.ndarray], np.ndarray]
    mse: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    span: tuple[float, float] = (-np.inf, np.inf)
    support: tuple[float, float] = (-np.inf, np.inf)

    def back(self, t: np.ndarray) -> np.ndarray:
        return self.inverse(np.clip(t, *self.span))


def logit_moments(t: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of expit N(t, variance), by Gauss-Hermite quadrature."""
    spread, centre = np.sqrt(variance), scipy.special.expit(t)
    nodes, weights = hermite_e.hermegauss(int(np.clip(12 + 16 * np.nanmax(variance, initial=0), 12, 150)))
    first, second = np.zeros(np.shape(t)), np.zeros(np.shape(t))
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        distance = scipy.special.expit(t + node * spread) - centre
        first += weight * distance
        second += weight * distance**2
    return np.clip(centre + first, 0, 1), np.maximum(second - first**2, 0)


SCALES: dict[str | None, ModelScale] = {
    None: ModelScale(np.asarray, np.asarray, np.ones_like, lambda t, v: t, lambda estimate, t, M: M),
    "log": ModelScale(
        np.log,
        np.exp,
        np.reciprocal,
        lambda t, v: np.exp(t + v / 2),
        lambda estimate, t, M: estimate**2 * M,
        support=(0, np.inf),
    ),
    "arcsin": ModelScale(
        lambda y: np.arcsin(np.sqrt(y)),
        lambda t: np.sin(t) ** 2,
        lambda y: 0.5 / np.sqrt(y * (1 - y)),
        lambda t, v: (1 - np.exp(-2 * v) * np.cos(2 * t)) / 2,
        lambda estimate, t, M: -np.expm1(-4 * M) * (1 - np.exp(-4 * M) * np.cos(4 * t)) / 8,
        span=(0, np.pi / 2),
        support=(0, 1),
    ),
    "logit": ModelScale(
        lambda y: scipy.special.logit(y),
        lambda t: scipy.special.expit(t),
        lambda y: 1 / (y * (1 - y)),
        lambda t, v: logit_moments(t, v)[0],
        lambda estimate, t, M: logit_moments(t, M)[1],
        support=(0, 1),
    ),
}


def back_transform(
    transformation: Transformation | None,
    kind: Backtransformation | None,
    t: np.ndarray,
    g1: np.ndarray,
    M: np.ndarray,
) -> np.ndarray:
    """Estimates on the original scale, from t, its conditional variance g1 and its MSE M."""
    scale = SCALES[transformation]
    if kind in (None, "naive"):
        return scale.back(t)
    return scale.mean(np.clip(t, *scale.span), M if kind == "bc_crude" else g1)


def coefficient_of_variation(estimate: np.ndarray, mse: np.ndarray) -> np.ndarray:
    """NaN where the estimate is 0."""
    return np.sqrt(mse) / np.where(estimate == 0, np.nan, np.abs(estimate))
