"""The pseudolinear MSE of a robust fit: that of the estimates Hy, with H held fixed (Warnholz 2016)."""

import numpy as np

from ._fit import Progress
from ._gls import row_forms
from ._problem import Mse, Problem, Solution
from ._robust import covariance_at, residual_weights, shrinkage_of
from ._sar import SpatialCovariance
from ._spatial_terms import by_blocks_of_areas


def pseudo_mse(problem: Problem, solution: Solution, progress: Progress | None = None) -> Mse:
    X, A = problem.X, solution.sigma2_u
    psi, synthetic = np.where(problem.sampled, problem.psi, 0), X @ solution.beta
    V = covariance_at(problem, A, solution.rho)
    weighted = V.solve(X).T * residual_weights(problem, V, problem.y - synthetic)
    T = np.linalg.solve(weighted @ X, weighted)
    U = shrinkage_of(problem, V, solution.beta)
    L = X - U.times(X)  # H = U + LT

    if isinstance(V, SpatialCovariance):
        effects = V.effects

        def rows(areas: np.ndarray, E: np.ndarray) -> np.ndarray:
            H = U.times(E, transposed=True) + T.T @ L[areas].T
            return A * effects.factor.forms(H - E) + psi @ H**2

        mse = by_blocks_of_areas(V, rows, progress)
    else:
        own, through_beta = U.own_weights(), np.einsum("ip,pi->i", L, T)
        mse = A * (1 - own) ** 2 + psi * own**2 + 2 * through_beta * (psi * own - A * (1 - own))
        mse += row_forms(L, (T * (A + psi)) @ T.T)

    if problem.control.method == "reblupbc":
        reach = problem.control.mult_constant * np.sqrt(psi)
        clipped = problem.sampled & (np.abs(synthetic + U.effects - problem.y) > reach)
        mse = np.where(clipped, _clipped_mse(problem, solution, psi, V.effect_variances), mse)
    return Mse(mse)


def _clipped_mse(
    problem: Problem, solution: Solution, psi: np.ndarray, effect_variances: np.ndarray | float
) -> np.ndarray:
    """A clipped estimate counts as a multiple of y.

    That has no meaning where y is near 0, or on a transformed scale, whose origin is arbitrary. There
    it counts as y plus a constant, which is the limit of the same formula far from the origin.
    """
    shift = solution.estimate - problem.y
    multiple = (np.abs(shift) < np.abs(problem.y)) & (not problem.transformed)
    excess = shift / np.where(multiple, problem.y, np.inf)
    as_multiple = (1 + excess) ** 2 * psi + excess**2 * (effect_variances + (problem.X @ solution.beta) ** 2)
    return np.where(multiple, as_multiple, psi + shift**2)
