"""Information criteria and R² (Marhuenda, Morales and Pardo 2014; Lahiri and Suntornchost 2015)."""

import numpy as np

from ._errors import InputError
from ._families import family_of, prepared_again
from ._fit import Fit, Progress
from ._gls import blocks, coefficients, log_likelihood
from ._options import BOOTSTRAP_CRITERIA, Combination, criteria_for
from ._parallel import single_blas_thread
from ._problem import Problem, Solution
from ._settings import whole_number
from ._variance import estimate_variance


def information_criteria(
    fit: Fit, *, B: int = 1000, seed: int = 123, progress: Progress | None = None
) -> dict[str, float]:
    """AIC, BIC and KIC, and the bootstrap criteria AICc, AICb1, AICb2, KICc, KICb1 and KICb2.

    Smaller is better. Spatial models and models with unknown variances have only the first three.

    Args:
        fit: From `fh`, by any method but the robust and measurement error ones.
        B: Bootstrap replicates.
        seed: The same seed gives the same numbers.
        progress: Called with (replicates done, B).
    """
    B, seed = whole_number("B, the number of replicates,", B, 1), whole_number("seed", seed, 0)
    with single_blas_thread():
        prepared = prepared_again(fit, "An information criterion")
        names = available_criteria(prepared.combination)
        values = dict(fit.criteria)
        if set(names) & set(BOOTSTRAP_CRITERIA):
            solution = family_of(prepared.combination).solve(prepared.problem)
            values |= bootstrap_criteria(prepared.problem, solution, B, seed, progress)
    return {name: values[name] for name in names}


def available_criteria(combination: Combination) -> tuple[str, ...]:
    names = criteria_for(combination)
    if not names:
        raise InputError(
            "Robust and measurement error models have no likelihood, and so no information criteria. "
            "Choose the covariates with method='ml' or 'reml' first."
        )
    return names


def likelihood_criteria(problem: Problem, solution: Solution) -> dict[str, float]:
    assert solution.loglike is not None
    count = problem.p + 1 + (solution.rho is not None) + (solution.sigma2_e is not None)
    penalties = {"AIC": 2.0, "BIC": float(np.log(problem.m)), "KIC": 3.0}
    return {name: -2 * solution.loglike + count * penalty for name, penalty in penalties.items()}


def fit_criteria(problem: Problem, solution: Solution) -> dict[str, float]:
    """The criteria that need no resampling; none for a model without a likelihood."""
    if solution.loglike is None:
        return {}
    criteria = {"loglike": solution.loglike, **likelihood_criteria(problem, solution)}
    X, y, psi = (values[problem.sampled] for values in (problem.X, problem.y, solution.psi))
    if np.ptp(y) == 0:
        return criteria
    freedom, total = problem.m - problem.p, y.var(ddof=1)
    residual = max(np.sum((y - X @ (y @ X)) ** 2) / freedom, 1e-30 * total)
    noise = (1 - np.einsum("mp,mp->m", X, X)) @ psi / freedom
    damping = np.logaddexp(0, 2 * psi.mean() / total) - np.logaddexp(0, 2 * noise / residual)
    return criteria | {
        "AdjR2": float(1 - residual / total),
        "FH_R2": float(1 - residual / total * np.exp(min(damping, 700))),
    }


def bootstrap_criteria(
    problem: Problem, solution: Solution, B: int, seed: int, progress: Progress | None = None
) -> dict[str, float]:
    """For independent effects. The draws depend only on the seed and the areas, so models share them."""
    assert solution.loglike is not None
    X, y, psi = (values[problem.sampled] for values in (problem.X, problem.y, problem.psi))
    mean, tau = X @ solution.beta, solution.sigma2_u + psi
    rng, totals = np.random.default_rng(seed), np.zeros(4)
    for block in blocks(B, len(problem.y) + problem.p**2):
        Y = mean + np.sqrt(tau) * problem.noise(rng, block.stop - block.start)[:, problem.sampled]
        variance = estimate_variance(X, psi, Y, problem.control)[0][:, None] + psi
        fitted = coefficients(X, 1 / variance, Y) @ X.T
        moved, unexplained = (mean - fitted) ** 2, (Y - fitted) ** 2 / variance
        totals += [
            np.sum((tau + moved) / variance - unexplained),
            np.sum(log_likelihood(y - fitted, variance)),
            np.sum(log_likelihood(Y - fitted, variance)),
            np.sum((variance + moved) / tau - np.log(variance / tau) - unexplained),
        ]
        if progress:
            progress(block.stop, B)
    optimism, on_data, on_draws, symmetry = totals / B
    penalties = {"c": optimism, "b1": -2 * (on_data - on_draws), "b2": -4 * (on_data - solution.loglike)}
    return {
        kind + variant: float(-2 * solution.loglike + penalty + extra)
        for kind, extra in (("AIC", 0), ("KIC", symmetry))
        for variant, penalty in penalties.items()
    }
