"""Maximising the likelihood over a few bounded parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sae_dash.core.numerics import Progress

_MOST_STEPS = 500
# Of the log-likelihood. Peaks closer than this are the same, and the simpler model is kept.
NEGLIGIBLE = 1e-6

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From a point to the criterion and its derivatives."""


class Peak(NamedTuple):
    point: np.ndarray
    height: float
    converged: bool


def local_maximum(objective: Objective, start: np.ndarray, bounds: np.ndarray, areas: int) -> Peak:
    """The nearest peak. A coordinate that ends on a bound equals it exactly."""
    from scipy.optimize import minimize

    size = areas / 3  # brings the curvature near 1, where the first step assumes it is
    base: list[float] = []

    def descent(point: np.ndarray) -> tuple[float, np.ndarray]:
        height, slope = objective(point)
        base[:] = base or [height]
        return (base[0] - height) / size, -slope / size

    options = {"maxiter": _MOST_STEPS, "gtol": 1e-7, "ftol": 1e-13, "maxcor": 30, "maxls": 12}
    point, converged = np.clip(start, *bounds.T), False
    # A curved ridge can stall the search, which then goes on once it has forgotten its curvature.
    for _ in range(3):
        found = minimize(descent, point, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        point = found.x
        if converged := bool(np.abs(np.clip(point - found.jac, *bounds.T) - point).max() < 1e-4):
            break
    return Peak(point, base[0] - found.fun * size, converged)


class Stages:
    """Reports a search of unknown length as the first half of the work, and the MSEs as the second."""

    def __init__(self, progress: Progress | None) -> None:
        self.progress, self.steps = progress, 0

    def searching(self) -> None:
        self.steps += 1
        if self.progress:
            self.progress(50 * self.steps // (self.steps + 20), 100)

    def finishing(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(50 + 50 * done // total, 100)
