"""Diagonals of the dense matrix products in the spatial MSEs, a block of columns at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from ._fit import Progress
from ._gls import blocks
from ._parallel import in_threads
from ._sar import SpatialCovariance, by_row


def by_blocks_of_areas(
    V: SpatialCovariance, work: Callable[[np.ndarray, np.ndarray], np.ndarray], progress: Progress | None
) -> np.ndarray:
    """Call work(areas, their columns of the identity) until all are done, and join along the last axis."""
    order = V.pattern.order  # areas that are eliminated together are quicker to solve for together

    def run(block: slice) -> np.ndarray:
        areas = order[block]
        E = np.zeros((len(order), len(areas)))
        E[areas, np.arange(len(areas))] = 1
        return work(areas, E)

    parts = list(blocks(len(order), 1, 128))
    return np.concatenate(list(in_threads(run, parts, progress)), axis=-1)[..., V.pattern.place]


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", first, second)


def _column_terms(
    V: SpatialCovariance, slope: sparse.csr_array, areas: np.ndarray, E: np.ndarray
) -> np.ndarray:
    """For some areas, the diagonals of the matrix products in the MSE, as (12, areas).

    The parameters are (log A, ρ), so A·Q_j is −R or `slope`. Every product is then free of units, and
    the caller restores the factor A. Pairs (j, k) are in the order AA, Aρ, ρρ.
    """
    effects, weights = V.effects, V.A * V.weights
    c = V.factor.solve(E)
    weighted, by_rho = by_row(weights, c), slope @ c  # Q_A C is `weighted` − E
    prior = effects.factor.solve(by_rho)  # G Q_ρ C
    gained = V.factor.solve(by_row(weights, prior))  # (G − C) Q_ρ C, in a form that does not cancel
    own = areas, np.arange(len(areas))
    squares = _dots(c, weighted)
    slopes, lagged = [squares - c[own], _dots(c, by_rho)], effects.lattice.W @ c
    return np.array(
        [
            # C Q_j (G − C) Q_k C
            squares - V.factor.forms(weighted),
            _dots(weighted, gained) - gained[own],
            _dots(by_rho, gained),
            # C Q_j G Q_k C
            -slopes[0],
            -slopes[1],
            _dots(by_rho, prior),
            # C Q_j C and C Q_ρρ C
            *slopes,
            2 * _dots(lagged, lagged),
            # V⁻¹V_j V⁻¹V_k
            weights[areas] * squares,
            -weights[areas] * gained[own],
            weights[areas] * _dots(gained, slope @ effects.factor.solve(E)),
        ]
    )


def second_order_terms(V: SpatialCovariance, progress: Progress | None) -> np.ndarray:
    """The rows of `_column_terms` for all areas."""
    lattice = V.effects.lattice
    slope = 2 * V.effects.rho * lattice.square - lattice.linear
    return by_blocks_of_areas(V, partial(_column_terms, V, slope), progress)
