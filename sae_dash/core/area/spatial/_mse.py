"""The analytical MSE of the spatial model (Singh, Shukla and Kundu 2005)."""

import numpy as np

from sae_dash.core.area.standard import Mse, Problem, Solution, analytical_mse, uncertainty_by
from sae_dash.core.inputs import Note, places
from sae_dash.core.numerics import Progress
from sae_dash.core.results import VarianceUncertainty

from ._estimator import spatial_covariance
from ._terms import second_order_terms

# The terms of order 1/m take quadratic time, and beyond this size they no longer show.
_SECOND_ORDER_MOST = 5000


def _symmetric(three: np.ndarray) -> np.ndarray:
    return three[[[0, 1], [1, 2]]]


def spatial_uncertainty(
    problem: Problem, solution: Solution, inefficiency: float = 1.0
) -> VarianceUncertainty:
    """Independent effects with the same g1 stand in for the spatial ones."""
    A = solution.sigma2_u
    loads = solution.g1 / (A * np.maximum(1 - solution.gamma, 1e-12)) if A > 0 else 1.0
    return uncertainty_by("reml", problem, A, problem.psi, loads, inefficiency)


def spatial_mse(
    problem: Problem, solution: Solution, progress: Progress | None = None, inefficiency: float = 1.0
) -> Mse:
    """`inefficiency` multiplies the covariance of the estimators of A and ρ."""
    A, S, areas = solution.sigma2_u, solution.S, len(problem.y)
    if A == 0:  # ρ drops out, and the model is the standard one
        return analytical_mse(problem, solution, None, inefficiency)
    leading = solution.g1 + solution.g2
    if areas > _SECOND_ORDER_MOST:
        note = (
            f"With more than {_SECOND_ORDER_MOST:,} areas, the MSE leaves out the small terms for "
            "the uncertainty of the variance and of the spatial correlation."
        )
        return Mse(leading, (note,))
    V = spatial_covariance(problem, A, solution.rho)
    terms, traces = second_order_terms(V, progress)
    gained, prior = A * _symmetric(terms[0:3]), A * _symmetric(terms[3:6])
    slopes, bend = A * terms[6:8], A * terms[8]
    traces = _symmetric(traces)

    F = V.solve(problem.X)
    moved = [scale * each for scale, each in zip((A, 1), V.derivatives(F), strict=True)]
    low_rank = [S @ F.T @ each for each in moved]
    for j, k in np.ndindex(2, 2):
        traces[j, k] += np.sum(low_rank[j] * low_rank[k].T) - 2 * np.sum((moved[j] @ S) * V.solve(moved[k]))
    J = np.linalg.pinv(traces / 2, hermitian=True)

    # The estimator is taken as unbiased for A itself, so Q_AA is 2Q/A², as in the published formula.
    second = _symmetric(np.array([-2 * slopes[0], -slopes[1], bend]))
    g3 = inefficiency * np.tensordot(J, gained)
    correction = -inefficiency * np.tensordot(J, prior - second / 2)
    if problem.control.method == "ml":
        correction += -0.5 * J @ [np.trace(each) for each in low_rank] @ slopes
    # These terms grow without limit as A nears 0 or ρ nears ±1, where the expansion behind them fails.
    added = 2 * g3 + correction
    unsound = ~(np.abs(added) < leading)
    bounded = np.where(added > 0, leading, np.clip(2 * g3, 0, leading))
    note = Note(
        "The spatial correlation is too poorly determined for the analytical MSE of {where}, which is only "
        "a rough figure. Choose a bootstrap MSE.",
        where=places(problem.ids, unsound),
    )
    return Mse(leading + np.where(unsound, bounded, added), (note,) if unsound.any() else ())
