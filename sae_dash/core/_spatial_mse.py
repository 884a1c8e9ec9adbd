"""The analytical MSE of the spatial model (Singh, Shukla and Kundu 2005)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from ._columns import places
from ._fit import Progress
from ._gls import blocks
from ._parallel import in_threads
from ._problem import Mse, Problem, Solution
from ._sar import SpatialCovariance, by_row
from ._spatial import covariance_at
from ._standard import analytical_mse

# The terms of order 1/m take quadratic time, and beyond this size they no longer show.
_SECOND_ORDER_MOST = 5000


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
    lattice = V.effects.lattice
    slope = 2 * V.effects.rho * lattice.square - lattice.linear
    terms = by_blocks_of_areas(V, partial(_column_terms, V, slope), progress)
    gained, prior = A * _symmetric(terms[0:3]), A * _symmetric(terms[3:6])
    slopes, bend = A * terms[6:8], A * terms[8]
    traces = _symmetric(terms[9:12].sum(axis=1))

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
    # These terms grow without limit as A nears 0 or ρ nears ±1, where the expansion behind them fails.
    added = 2 * g3 + correction
    unsound = ~(np.abs(added) < leading)
    bounded = np.where(added > 0, leading, np.clip(2 * g3, 0, leading))
    note = (
        "The spatial correlation is too poorly determined for the analytical MSE of "
        f"{places(problem.ids, unsound)}, which is only a rough figure. Choose a bootstrap MSE."
    )
    return Mse(leading + np.where(unsound, bounded, added), (note,) if unsound.any() else ())
