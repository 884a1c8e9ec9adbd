"""The analytical MSE of the spatial model (Singh, Shukla and Kundu 2005)."""

from functools import partial

import numpy as np

from ._fit import Progress
from ._gls import blocks
from ._parallel import in_threads
from ._problem import Mse, Problem, Solution
from ._sar import SpatialCovariance, by_row
from ._spatial import covariance_at
from ._standard import analytical_mse, positive_mse

# The terms of order 1/m take quadratic time, and beyond this size they no longer show.
_SECOND_ORDER_MOST = 5000


def unit_columns(size: int, block: slice) -> np.ndarray:
    """Some columns of the identity matrix."""
    return np.eye(size, block.stop - block.start, -block.start)


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", first, second)


def _column_terms(V: SpatialCovariance, block: slice) -> np.ndarray:
    """For some areas, the diagonals of the matrix products in the MSE, as (12, areas).

    Parameters are (log A, ρ), so that A·Q_j is −R or R_ρ. Every product is free of units, and the
    caller restores the factor A. See `spatial_mse` for the rows.
    """
    effects, weights = V.effects, V.A * V.weights
    E = unit_columns(len(weights), block)
    c = V.factor.solve(E)
    by_variance, by_rho = by_row(weights, c) - E, effects.slope(c)  # Q_j C
    prior = -c, effects.factor.solve(by_rho)  # G Q_j C
    # (G − C) Q_j C = CΨ⁻¹G Q_j C, which does not cancel when A is small.
    gained = [V.factor.solve(by_row(weights, column)) for column in prior]
    pairs = ((by_variance, 0), (by_variance, 1), (by_rho, 1))
    tail = effects.slope(effects.factor.solve(E))  # Q_ρ G
    lagged = effects.lattice.W @ c
    own = weights[block]
    return np.array(
        [
            *(_dots(left, gained[k]) for left, k in pairs),
            *(_dots(left, prior[k]) for left, k in pairs),
            _dots(c, by_variance),
            _dots(c, by_rho),
            2 * _dots(lagged, lagged),
            -own * gained[0][block].diagonal(),
            -own * gained[1][block].diagonal(),
            own * _dots(gained[1], tail),
        ]
    )


def _symmetric(three: np.ndarray) -> np.ndarray:
    return three[[[0, 1], [1, 2]]]


def spatial_mse(problem: Problem, solution: Solution, progress: Progress | None = None) -> Mse:
    A, S, areas = solution.sigma2_u, solution.S, len(problem.y)
    if A == 0:  # ρ drops out, and the model is the standard one
        return analytical_mse(problem, solution)
    leading = solution.g1 + solution.g2
    if areas > _SECOND_ORDER_MOST:
        note = (
            f"With more than {_SECOND_ORDER_MOST:,} areas, the MSE leaves out the small terms for "
            "the uncertainty of the variance and of the spatial correlation."
        )
        return Mse(leading, (note,))
    V = covariance_at(problem, A, solution.rho)
    parts = list(blocks(areas, areas, 400_000))
    terms = np.hstack(list(in_threads(partial(_column_terms, V), parts, progress)))
    gained, prior = A * _symmetric(terms[0:3]), A * _symmetric(terms[3:6])  # C Q_j (G−C) Q_k C, C Q_j G Q_k C
    slopes, bend = A * terms[6:8], A * terms[8]  # C Q_j C, C Q_ρρ C
    traces = _symmetric(terms[9:12].sum(axis=1))  # tr(V⁻¹V_j V⁻¹V_k)

    F = V.solve(problem.X)
    moved = [scale * each for scale, each in zip((A, 1), V.derivatives(F), strict=True)]
    low_rank = [S @ F.T @ each for each in moved]
    for j, k in np.ndindex(2, 2):
        traces[j, k] += np.sum(low_rank[j] * low_rank[k].T) - 2 * np.sum((moved[j] @ S) * V.solve(moved[k]))
    J = np.linalg.pinv(traces / 2, hermitian=True)

    # The estimator is taken as unbiased for A itself, so Q_AA is 2Q/A², as in the published formula.
    second = _symmetric(np.array([-2 * slopes[0], -slopes[1], bend]))
    g3 = np.tensordot(J, gained)
    correction = -np.tensordot(J, prior - second / 2)
    if problem.control.method == "ml":
        correction += -0.5 * J @ [np.trace(each) for each in low_rank] @ slopes
    return positive_mse(problem, leading + 2 * g3 + correction, leading + 2 * g3)
