"""The Fay-Herriot model with independent effects and known sampling variances."""

from dataclasses import replace

import numpy as np
import scipy

from sae_dash.core.inputs import Note, places
from sae_dash.core.numerics import (
    Progress,
    coefficients,
    deletion_diagnostics,
    gram,
    log_likelihood,
    row_forms,
    rows_where,
)
from sae_dash.core.results import VarianceUncertainty, reml_error, uncertainty_about

from ._problem import Deletions, Family, Mse, Problem, Refits, Solution
from ._variance import coefficients_without_each, estimate_variance, variance_and_bias, variance_without_each


def solution_at(problem: Problem, A: float, psi: np.ndarray, converged: bool = True) -> Solution:
    """The best linear unbiased predictor at given variances."""
    X, sampled = problem.X, problem.sampled
    w = 1 / (A + psi)
    S = np.linalg.inv((X.T * w) @ X)
    beta = S @ ((w * problem.y) @ X)
    beta += S @ ((w * (problem.y - X @ beta)) @ X)  # recovers the digits that uneven weights cost
    synthetic, h, gamma = X @ beta, row_forms(X, S), A * w
    r = problem.y - synthetic
    return Solution(
        beta=beta,
        S=S,
        sigma2_u=float(A),
        estimate=synthetic + gamma * r,
        gamma=gamma,
        g1=A * (1 - gamma),
        g2=(1 - gamma) ** 2 * h,
        psi=psi,
        loglike=float(log_likelihood(r[sampled], A + psi[sampled])),
        converged=bool(converged),
        diagnostics=deletion_diagnostics(w * r, w - w * w * h, w),
    )


def predict(
    X: np.ndarray, Y: np.ndarray, A: np.ndarray, psi: np.ndarray, beta: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Estimates and g1 for (n, 1) or (n, areas) variances, with β by GLS unless it is given."""
    w = 1 / (A + psi)
    synthetic = (coefficients(X, w, Y) if beta is None else beta) @ X.T
    gamma = A * w
    return synthetic + gamma * (Y - synthetic), A * (1 - gamma)


def effect_variance(problem: Problem, Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sampled = problem.sampled
    X, Y = rows_where(sampled, problem.X), Y.compress(sampled, axis=1)
    return estimate_variance(X, problem.psi[sampled], Y, problem.control)


def fit_standard(problem: Problem) -> Solution:
    A, converged = effect_variance(problem, problem.y[None])
    return solution_at(problem, A[0], problem.psi, converged[0])


def analytical_mse(
    problem: Problem, solution: Solution, progress: Progress | None = None, inefficiency: float = 1.0
) -> Mse:
    """`inefficiency` multiplies the variance of the estimator of A."""
    A, sampled = solution.sigma2_u, problem.sampled
    w, shrinkage = 1 / (A + problem.psi), (1 - solution.gamma) ** 2
    h = row_forms(problem.X, solution.S)[sampled]
    variance, bias = variance_and_bias(problem.control.method, A, w[sampled], h)
    plain = solution.g1 + solution.g2 + 2 * shrinkage * w * variance * inefficiency
    return positive_mse(problem, plain - bias * shrinkage, plain)


def variance_uncertainty(problem: Problem, solution: Solution) -> VarianceUncertainty:
    uncertainty = uncertainty_by(problem.control.method, problem, solution.sigma2_u, problem.psi)
    # These two have already moved their estimate away from 0.
    return replace(uncertainty, shortfall=0.0) if problem.control.method in ("amrl", "ampl") else uncertainty


def uncertainty_by(
    method: str,
    problem: Problem,
    A: float,
    psi: np.ndarray,
    loads: np.ndarray | float = 1.0,
    inefficiency: float = 1.0,
) -> VarianceUncertainty:
    """From the asymptotic variance of that estimator of A. None is more precise than REML."""
    w = loads / (A * loads + psi)
    std_error = reml_error(problem.X, w)
    if method in ("fh", "pr"):
        variance, _ = variance_and_bias(method, A, w[problem.sampled], np.zeros(problem.m))
        std_error = max(std_error, np.sqrt(variance))
    return uncertainty_about(A, std_error * np.sqrt(inefficiency), problem.X, psi, loads)


def positive_mse(problem: Problem, corrected: np.ndarray, plain: np.ndarray) -> Mse:
    """A bias-corrected MSE, or the plain one in areas where the correction overshoots."""
    overshoots = ~(corrected > 0)
    if not overshoots.any():
        return Mse(corrected)
    note = Note(
        "The MSE of {where} has no bias correction, because the correction would have made it zero or "
        "negative.",
        where=places(problem.ids, overshoots),
    )
    return Mse(np.where(overshoots, plain, corrected), (note,))


def effects_test(problem: Problem) -> dict[str, float]:
    """Are random effects needed? Σr²/ψ without them is χ² (Molina, Rao and Datta 2015)."""
    w, freedom = 1 / problem.psi, problem.m - problem.p
    statistic = float(w @ (problem.y - problem.X @ coefficients(problem.X, w[None], problem.y)[0]) ** 2)
    return {"statistic": statistic, "df": freedom, "p_value": float(scipy.special.chdtrc(freedom, statistic))}


def _refit(problem: Problem, solution: Solution, Y: np.ndarray, rng: np.random.Generator) -> Refits:
    A, converged = effect_variance(problem, Y)
    return Refits(*predict(problem.X, Y, A[:, None], problem.psi), converged)


def _deletions(problem: Problem, solution: Solution, weighted: bool) -> Deletions:
    X, y, psi = problem.X, problem.y, problem.psi
    sample = X[problem.sampled], psi[problem.sampled], y[problem.sampled]
    A = variance_without_each(*sample, problem.control)

    def with_own_beta(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return predict(X, y, parameters[:, :1], psi, parameters[:, 1:])

    def with_all_areas(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        w = 1 / (A + psi)
        estimate, g1 = predict(X, y, A, psi)
        return estimate, g1 + (1 - A * w) ** 2 * row_forms(X, np.linalg.inv(gram(X, w)))

    if weighted:
        return Deletions(
            np.array([solution.sigma2_u]), A[:, None], 1 - (sample[0] ** 2).sum(1), with_all_areas
        )
    without = np.column_stack([A, coefficients_without_each(*sample, A)])
    weights = np.full(problem.m, 1 - 1 / problem.m)
    return Deletions(np.append(solution.sigma2_u, solution.beta), without, weights, with_own_beta)


STANDARD_FAMILY = Family(
    solve=fit_standard,
    mse=analytical_mse,
    uncertainty=variance_uncertainty,
    refit=_refit,
    deletions=_deletions,
)
