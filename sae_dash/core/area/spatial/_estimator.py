"""The spatial Fay-Herriot model, fitted by ML or REML."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from sae_dash.core.area.standard import Problem, Refits, Solution, effect_variance, solution_at
from sae_dash.core.numerics import (
    RHO_LIMIT,
    Autoregression,
    SpatialCovariance,
    by_row,
    deletion_diagnostics,
    row_forms,
)

# Starting points: values of ρ, and of A as a share of its estimate for independent effects.
_FINE_GRID = (-0.95, -0.5, 0.0, 0.5, 0.8, 0.95), (1.0, 0.3, 0.05)
_COARSE_GRID = (-0.3, 0.7), (1.0, 0.3)
_COARSE_ABOVE = 1000


def spatial_covariance(problem: Problem, A: float, rho: float | None) -> SpatialCovariance:
    assert problem.lattice is not None
    return SpatialCovariance(Autoregression(problem.lattice, rho or 0.0), A, problem.psi)


class _SpatialRegression(NamedTuple):
    beta: np.ndarray
    S: np.ndarray
    L: np.ndarray  # X − CΨ⁻¹X
    remainder: np.ndarray  # y − estimate
    loglike: float
    criterion: float  # the likelihood that the method maximises


def _regress(problem: Problem, V: SpatialCovariance) -> _SpatialRegression:
    X = problem.X
    ols = problem.y @ X  # taken out first, so that a large mean costs no digits
    e = (problem.y - X @ ols) * problem.sampled
    both = V.remainder(np.column_stack([X, e]))
    L, weighted = both[:, :-1], by_row(V.weights, both[:, :-1])
    information = X.T @ weighted
    S = np.linalg.inv((information + information.T) / 2)
    shift = S @ (e @ weighted)
    remainder = both[:, -1] - L @ shift - (X @ ols) * ~problem.sampled
    squares = (e - X @ shift) @ (V.weights * remainder)
    loglike = -0.5 * (problem.m * np.log(2 * np.pi) + V.log_determinant + squares)
    return _SpatialRegression(ols + shift, S, L, remainder, loglike, loglike + _restriction(problem, S))


def _restriction(problem: Problem, S: np.ndarray) -> float:
    return 0.5 * np.linalg.slogdet(S)[1] if problem.control.method == "reml" else 0.0


def best_predictor(problem: Problem, V: SpatialCovariance, y: np.ndarray) -> np.ndarray:
    """The estimates from another response, at fixed variance parameters."""
    return y - _regress(replace(problem, y=y), V).remainder


def _score(problem: Problem, V: SpatialCovariance, fit: _SpatialRegression) -> np.ndarray:
    columns = fit.remainder[:, None]
    if problem.control.method == "reml":
        columns = np.hstack([columns, fit.L @ np.linalg.cholesky(fit.S)])
    return 0.5 * (V.forms(by_row(V.weights, columns)) - V.traces())


def _start(problem: Problem, typical: float) -> tuple[float, float]:
    """The best point of a coarse grid: the likelihood can have a mode for each sign of ρ."""
    assert problem.lattice is not None
    independent, tried = effect_variance(problem, problem.y[None])[0][0], {}
    rhos, shares = _COARSE_GRID if problem.m > _COARSE_ABOVE and independent > 0 else _FINE_GRID
    for rho in rhos:
        effects = Autoregression(problem.lattice, rho)
        for share in shares:
            A = float(np.clip(share * max(independent, 0.1 * typical), *problem.control.interval))
            tried[A, rho] = _regress(problem, SpatialCovariance(effects, A, problem.psi)).criterion
    return max(tried, key=tried.__getitem__)


def _criterion_without_effects(problem: Problem) -> float:
    plain = solution_at(problem, 0.0, problem.psi)
    assert plain.loglike is not None
    return plain.loglike + _restriction(problem, plain.S)


def _maximise(problem: Problem, start: tuple[float, float] | None) -> tuple[SpatialCovariance, bool]:
    """V at the best A and ρ, and whether it converged. Where A is 0, ρ has no meaning and is 0 too."""
    from scipy.optimize import minimize

    control = problem.control
    typical = float(np.median(problem.psi[problem.sampled]))
    low, high = control.interval
    A, rho = start or _start(problem, typical)
    unit = min(A + typical, high)
    ends = np.array([[max(low, 1e-9 * unit), min(high, 1e4 * unit)], [-RHO_LIMIT, RHO_LIMIT]])
    bounds = np.array([np.log(ends[0] / unit), np.arctanh(ends[1])])
    without_effects = _criterion_without_effects(problem)
    size = problem.m / 10  # brings the curvature near 1, where the first step assumes it is
    # The search usually ends on the point that it tried last, whose factors are then at hand.
    covariance_at = lru_cache(maxsize=1)(partial(spatial_covariance, problem))

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        A, rho = unit * np.exp(point[0]), np.tanh(point[1])
        covariance_at.cache_clear()  # or two sets of factors would be in memory at once
        V = covariance_at(float(A), float(rho))
        fit = _regress(problem, V)
        return (without_effects - fit.criterion) / size, -_score(problem, V, fit) * [A, 1 - rho**2] / size

    # Gains below this are noise, which the line search would chase through many factorisations.
    rounding = 1e-11 if problem.m > _COARSE_ABOVE else 1e-14
    found = minimize(
        objective,
        np.clip([np.log(A / unit), np.arctanh(rho)], *bounds.T),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": control.maxit, "gtol": control.tol, "ftol": rounding, "maxls": 10},
    )
    # Rounding in the likelihood can stop the line search just short of the tolerance.
    slope = np.abs(np.clip(found.x - found.jac, *bounds.T) - found.x).max()
    converged = bool(slope <= max(control.tol, 1e-5 if found.nit < control.maxit else 0))
    if low == 0 and found.fun * size > -1e-6:
        return covariance_at(0.0, 0.0), converged
    values = np.array([unit * np.exp(found.x[0]), np.tanh(found.x[1])])
    for side in (0, 1):
        values = np.where(np.abs(found.x - bounds[:, side]) < 1e-9, ends[:, side], values)
    return covariance_at(float(values[0]), float(values[1])), converged


def fit_spatial(problem: Problem, start: tuple[float, float] | None = None) -> Solution:
    """A search from `start` that ends badly is repeated from the grid."""
    V, converged = _maximise(problem, start)
    if start and (V.A == 0 or not converged):
        V, converged = _maximise(problem, None)
    fit = _regress(problem, V)
    g1, g2 = V.conditional_variances, row_forms(fit.L, fit.S)
    V_inverse = V.weights * (1 - V.weights * g1)
    return Solution(
        beta=fit.beta,
        S=fit.S,
        sigma2_u=V.A,
        rho=V.effects.rho,
        estimate=problem.y - fit.remainder,
        gamma=g1 * V.weights,
        g1=g1,
        g2=g2,
        psi=problem.psi,
        loglike=float(fit.loglike),
        converged=converged,
        diagnostics=deletion_diagnostics(V.weights * fit.remainder, V_inverse - V.weights**2 * g2, V_inverse),
    )


def start_for_replicates(solution: Solution) -> tuple[float, float] | None:
    """The parameters that the replicates are drawn from, unless they lie on a boundary."""
    if solution.rho is None or solution.sigma2_u == 0 or abs(solution.rho) == RHO_LIMIT:
        return None
    return solution.sigma2_u, solution.rho


def refit_spatial(problem: Problem, solution: Solution, Y: np.ndarray, rng: np.random.Generator) -> Refits:
    return Refits.of([fit_spatial(problem.replicate(y), start_for_replicates(solution)) for y in Y])
