"""MSEs to second order, and intervals that allow for the error in the variance parameters.

The intervals are those of the Fay-Herriot model, for a matrix: the MSE is moved to where the effects'
covariance is expected to be, given that it cannot be negative, and has Satterthwaite's degrees of freedom.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sae_dash.core.numerics import Progress
from sae_dash.core.results import positive_moments

from ._blocks import Effects
from ._cells import inner, transposed
from ._model import Model

# With neighbours g3 takes quadratic time, and beyond this size it no longer shows.
SECOND_ORDER_MOST = 5000
# Derivatives of g1 + g2 are differences over this share of a standard error.
_STEP = 1e-5
_LEAST_FREEDOM = 3


class Uncertainty(NamedTuple):
    """Of the variance parameters: `root` times its transpose is their covariance J."""

    root: np.ndarray
    bias: np.ndarray

    def plain(self) -> dict[str, Any]:
        return {"root": self.root.tolist(), "bias": self.bias.tolist()}

    @classmethod
    def of(cls, plain: Mapping[str, Any]) -> Uncertainty:
        return cls(np.array(plain["root"]), np.array(plain["bias"]))


class PanelMse(NamedTuple):
    """Each is a block for each area, or a value for each weighted sum of cells.

    Attributes:
        wide: The MSE that the intervals use.
        shifts: How that moves with one standard error, in each independent direction of the parameters.
    """

    mse: np.ndarray
    wide: np.ndarray
    shifts: np.ndarray

    def freedom(self, pick: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
        """The degrees of freedom of what `pick` takes linearly from each block."""
        wide = pick(self.wide)
        noise = sum((pick(shift) / np.where(wide > 0, wide, np.inf)) ** 2 for shift in self.shifts) / 2
        return 1 / np.clip(noise, 1e-9, 1 / _LEAST_FREEDOM)


def _inverse_root(information: np.ndarray) -> np.ndarray:
    """Without the directions that the data say nothing about, such as a correlation without variance."""
    known = information.diagonal() > 0
    scale = known / np.sqrt(np.where(known, information.diagonal(), 1))
    values, vectors = np.linalg.eigh((information + information.T) / 2 * np.outer(scale, scale))
    kept = values > 1e-9 * values.max()
    return scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])


def parameter_errors(model: Model, progress: Progress | None = None) -> tuple[Uncertainty, np.ndarray | None]:
    """From the information ½ tr(PG_j PG_k); and each area's block of g3, unless that is too much work."""
    V, F = model.V, model.F @ model.root
    moved = V.derivatives(F)
    low_rank = np.array([inner(F, each) for each in moved])
    if model.effects.spatial is not None and len(F) > SECOND_ORDER_MOST:
        columns = np.dstack(V.derivatives(model.Py))  # the average information stands in
        second, traces = None, inner(columns, model.project(columns))
    else:
        second, solved = V.second_order(progress), [V.solve(each) for each in moved]
        cross = np.array([[np.vdot(first, other) for other in solved] for first in moved])
        traces = second.traces - 2 * cross + np.einsum("jpq,kqp->jk", low_rank, low_rank)
    root = _inverse_root(traces / 2)
    J = root @ root.T
    bias = -0.5 * J @ np.einsum("jpp->j", low_rank) * (not model.cells.restricted)
    return Uncertainty(root, bias), second.g3(J) if second else None


class PanelMseEstimator:
    """The errors of a model's estimates, or of weighted sums of them."""

    def __init__(self, model: Model, uncertainty: Uncertainty) -> None:
        self.model, self.uncertainty = model, uncertainty

    def of_areas(self, g3: np.ndarray | None) -> PanelMse:
        plain = self.model.leading() + (0 if g3 is None else g3 + transposed(g3))
        return self._errors(plain, None, lambda mse: (np.linalg.eigvalsh(mse)[:, :1] > 0)[:, :, None])

    def of_sums(self, weights: np.ndarray) -> PanelMse:
        """For (areas, cells, sums) weights."""
        V, root = self.model.V, self.uncertainty.root
        moved = np.array(V.derivatives(weights - V.on_residuals(weights)))
        g3 = np.zeros(weights.shape[-1])
        for direction in root.T:
            column = np.tensordot(direction, moved, 1)
            g3 += np.einsum("itn,itn->n", column, V.solve(column))
        return self._errors(self.model.leading(weights) + 2 * g3, weights, lambda mse: mse > 0)

    def _errors(
        self, mse: np.ndarray, weights: np.ndarray | None, positive: Callable[[np.ndarray], np.ndarray]
    ) -> PanelMse:
        model, (root, bias) = self.model, self.uncertainty
        if bias.any():
            corrected = mse - self._slope(model.effects, model.leading(weights), bias, weights)
            mse = np.where(positive(corrected), corrected, mse)
        lifted = model.effects._replace(block=model.effects.block + self._lift)
        base = Model(model.cells, lifted).leading(weights)
        further = Model(model.cells, lifted._replace(block=lifted.block + _STEP * self._lift)).leading(
            weights
        )
        shifts = np.array([self._slope(lifted, base, direction, weights) for direction in root.T])
        return PanelMse(mse, mse + (further - base) / _STEP, shifts)

    def _slope(
        self, effects: Effects, base: np.ndarray, direction: np.ndarray, weights: np.ndarray | None
    ) -> np.ndarray:
        # The standard error of rho has no limit as its variance nears 0.
        step = _STEP / (1 if effects.spatial is None else max(1, abs(direction[-1]) / 10))
        return (Model(self.model.cells, effects.moved(step * direction)).leading(weights) - base) / step

    @cached_property
    def _lift(self) -> np.ndarray:
        """Raises each eigenvalue of an area's covariance to its mean, given its error and its sign."""
        block, slopes, spatial = self.model.effects
        if spatial is not None:
            block, slopes = block + spatial[0], np.array([*slopes, np.ones_like(block), np.zeros_like(block)])
        values, vectors = np.linalg.eigh(block)
        moves = np.einsum("te,jts,se->ej", vectors, slopes, vectors) @ self.uncertainty.root
        lifts = [
            positive_moments(value, error)[0] - value if error > 0 else 0
            for value, error in zip(np.maximum(values, 0), np.linalg.norm(moves, axis=1), strict=True)
        ]
        return (vectors * lifts) @ vectors.T
