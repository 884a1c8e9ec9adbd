"""The Fay-Herriot model with covariates that are themselves estimates (Ybarra and Lohr 2008)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sae_dash.core.area.standard import (
    CovariateErrors,
    Deletions,
    Family,
    Problem,
    Refits,
    Solution,
    leading_terms,
    uncertainty_by,
)
from sae_dash.core.inputs import InputError
from sae_dash.core.numerics import blocks, deletion_diagnostics, gram, row_forms
from sae_dash.core.results import VarianceUncertainty

# Refitting without every area takes quadratic time. Beyond this many, only those of high leverage are.
_EXACT_DELETIONS = 4000
_HIGH_LEVERAGE = 0.05


class _MeasurementErrorFit(NamedTuple):
    A: np.ndarray  # (n,)
    beta: np.ndarray  # (n, p)
    converged: np.ndarray
    definite: np.ndarray  # whether Σw(xx' − C) was positive definite throughout


def _errors(problem: Problem) -> CovariateErrors:
    assert problem.errors is not None
    return problem.errors


def _noise_variance(problem: Problem, beta: np.ndarray) -> np.ndarray:
    """β'Cβ as (n, areas)."""
    covariance, loading = _errors(problem)
    slopes = beta @ loading.T
    products = (slopes[:, :, None] * slopes[:, None, :]).reshape(len(beta), -1)
    return products @ covariance.reshape(len(covariance), -1).T


def _linear(X: np.ndarray, beta: np.ndarray) -> np.ndarray:
    return beta @ X.T if X.ndim == 2 else (X @ beta[..., None])[..., 0]


def _normal_equations(
    problem: Problem, X: np.ndarray, Y: np.ndarray, w: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    covariance, loading = _errors(problem)
    noise = loading.T @ np.tensordot(w, covariance, 1) @ loading
    if X.ndim == 2:
        return gram(X, w) - noise, (w * Y) @ X
    weighted = X.mT * w[:, None, :]
    return weighted @ X - noise, (weighted @ Y[..., None])[..., 0]


def _iterate(
    problem: Problem, X: np.ndarray, Y: np.ndarray, used: np.ndarray, w: np.ndarray
) -> _MeasurementErrorFit:
    """Fit n data sets. `used` marks their areas as (n, areas); X and Y may be shared or one each."""
    control, psi = problem.control, np.where(problem.sampled, problem.psi, 1)
    freedom = used.sum(axis=1) - problem.p
    definite, converged = np.ones(len(used), bool), np.zeros(len(used), bool)
    w, change, pace = w * used, np.full(len(used), np.inf), np.ones((len(used), 1))
    for _ in range(control.maxit):
        information, moments = _normal_equations(problem, X, Y, w)
        definite &= np.linalg.eigvalsh(information)[:, 0] > 0
        information[~definite] = np.eye(problem.p)
        beta = np.linalg.solve(information, moments[..., None])[..., 0]
        known = psi + _noise_variance(problem, beta)
        A = np.einsum("nm,nm->n", (Y - _linear(X, beta)) ** 2 - known, used) / freedom
        A = np.clip(A, *control.interval)
        known += A[:, None]
        before, change = change, np.abs(w * known - used).max(axis=1)
        converged = change <= control.tol
        if (converged | ~definite).all():
            break
        # The first weights are arbitrary. Later, a change that fails to shrink means a cycle.
        pace[(change > 0.9 * before) & ~converged] = 0.5
        w += pace * (used / known - w)
    return _MeasurementErrorFit(A, beta, converged & definite, definite)


def _predict(
    problem: Problem, X: np.ndarray, Y: np.ndarray, A: np.ndarray, beta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    synthetic, spread = _linear(X, beta), A[:, None] + _noise_variance(problem, beta)
    gamma = spread / (spread + problem.psi)
    return synthetic + gamma * (Y - synthetic), spread * (1 - gamma)


def _equal_weights(problem: Problem) -> np.ndarray:
    return np.full(len(problem.y), 1 / np.median(problem.psi[problem.sampled]))


def _solve(problem: Problem) -> Solution:
    X, y = problem.X, problem.y
    found = _iterate(problem, X, y, problem.sampled[None].astype(float), _equal_weights(problem))
    if not found.definite[0]:
        raise InputError(
            "The measurement errors are as large as the covariates' own spread between areas, so their "
            "effect cannot be estimated. Check that the columns hold variances, or leave the covariate out."
        )
    spread = found.A[0] + _noise_variance(problem, found.beta)[0]
    w = 1 / (spread + problem.psi)
    S = np.linalg.inv((X.T * w) @ X)
    estimate, g1 = _predict(problem, X, y, found.A, found.beta)
    h = row_forms(X, S)
    return Solution(
        beta=found.beta[0],
        S=S,
        sigma2_u=float(found.A[0]),
        estimate=estimate[0],
        gamma=spread * w,
        g1=g1[0],
        g2=(1 - spread * w) ** 2 * h,
        psi=problem.psi,
        converged=bool(found.converged[0]),
        diagnostics=deletion_diagnostics(w * (y - X @ found.beta[0]), w - w * w * h, w),
    )


def _uncertainty(problem: Problem, solution: Solution) -> VarianceUncertainty:
    """A is a moment estimate. The covariates' errors add to its noise, and stay in the estimates' errors."""
    A, noise = solution.sigma2_u, _noise_variance(problem, solution.beta[None])[0]
    uncertainty = uncertainty_by("pr", problem, A, problem.psi + noise)
    return replace(uncertainty, units=1 - noise / (problem.psi + noise))


def _refit(problem: Problem, solution: Solution, Y: np.ndarray, rng: np.random.Generator) -> Refits:
    """The observed covariates stand for the true ones, and each replicate measures them anew."""
    covariance, loading = _errors(problem)
    size = np.sqrt(np.einsum("mqq->q", covariance) / len(covariance))
    size[size == 0] = 1
    values, vectors = np.linalg.eigh(covariance / np.outer(size, size))
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None, :]) @ vectors.mT * size
    noise = np.stack([problem.noise(rng, len(Y)) for _ in loading], axis=-1)
    X = problem.X + np.einsum("nmq,mqr->nmr", noise, roots) @ loading
    found = _iterate(
        problem, X, Y, np.tile(problem.sampled, (len(Y), 1)).astype(float), _equal_weights(problem)
    )
    return Refits(*_predict(problem, X, Y, found.A, found.beta), found.converged)


def _one_step_deletions(problem: Problem, solution: Solution, w: np.ndarray) -> np.ndarray:
    """(A, β) without each area, to first order in β."""
    (covariance, loading), X, sampled = _errors(problem), problem.X, problem.sampled
    information = _normal_equations(problem, X, problem.y, w[None])[0][0]
    score = X * (problem.y - X @ solution.beta)[:, None] + covariance @ (loading @ solution.beta) @ loading
    inverse = np.linalg.inv(information)
    shift = -w[:, None] * score @ inverse
    # The area also leaves the information matrix.
    lost = (
        X * (X * shift).sum(axis=1)[:, None]
        - np.einsum("mqr,mr->mq", covariance, shift @ loading.T) @ loading
    )
    shift = (shift + w[:, None] * lost @ inverse)[sampled]
    X, covariance, psi = X[sampled], covariance[sampled], problem.psi[sampled]
    r, slopes = problem.y[sampled] - X @ solution.beta, (solution.beta + shift) @ loading.T
    squares = r @ r - 2 * shift @ (r @ X) + (shift**2).sum(axis=1) - (r - (X * shift).sum(axis=1)) ** 2
    noise = np.einsum("mq,mqr,mr->m", slopes, covariance.sum(axis=0) - covariance, slopes)
    A = (squares - (psi.sum() - psi) - noise) / (problem.m - 1 - problem.p)
    return np.column_stack([np.clip(A, *problem.control.interval), solution.beta + shift])


def _deletions(problem: Problem, solution: Solution, weighted: bool) -> Deletions:
    X, y, rows = problem.X, problem.y, np.flatnonzero(problem.sampled)
    w = 1 / (solution.sigma2_u + _noise_variance(problem, solution.beta[None])[0] + problem.psi)
    without = _one_step_deletions(problem, solution, w)
    leverage = (w * row_forms(X, solution.S))[rows]
    exact = np.flatnonzero((leverage > _HIGH_LEVERAGE) | (problem.m <= _EXACT_DELETIONS))
    for block in blocks(len(exact), len(y) + problem.p**2, 100_000):
        chosen = exact[block]
        used = np.tile(problem.sampled, (len(chosen), 1)).astype(float)
        used[np.arange(len(chosen)), rows[chosen]] = 0
        found = _iterate(problem, X, y, used, w)
        if not found.definite.all():
            raise InputError(
                f"The jackknife cannot be used: without area {problem.ids[rows[chosen][~found.definite][0]]} "
                "the measurement errors are as large as the covariates' own spread. "
                "Choose the bootstrap MSE, or leave the covariate out."
            )
        without[chosen] = np.column_stack([found.A, found.beta])
    return Deletions(
        np.append(solution.sigma2_u, solution.beta),
        without,
        np.full(problem.m, 1 - 1 / problem.m),
        lambda parameters: _predict(problem, X, y, parameters[:, 0], parameters[:, 1:]),
    )


MEASUREMENT_ERROR_FAMILY = Family(
    solve=_solve, mse=leading_terms, uncertainty=_uncertainty, refit=_refit, deletions=_deletions
)
