"""The field's mode for fixed hyperparameters, and Laplace's approximation around it."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e

from ._field import Gaussian, LatentField
from ._likelihoods import Likelihood

_MOST_STEPS = 200
_REUSES = 2
_STRIDE = 2.0
_NODES, _NODE_WEIGHTS = hermite_e.hermegauss(9)


class Point(NamedTuple):
    eta: np.ndarray
    beta: np.ndarray
    pull: np.ndarray  # the prior's precision times η, which at the mode is the likelihood's slope


class Mode(NamedTuple):
    sigma: float
    phi: float
    point: Point
    log_evidence: float  # of the data given σ and φ, up to a constant
    converged: bool


def find_mode(
    likelihood: Likelihood, field: LatentField, sigma: float, phi: float, start: np.ndarray
) -> Mode:
    """By Newton steps, which are halved where they overshoot."""

    def height(point: Point) -> float:
        penalty = point.pull @ (point.eta - field.X @ point.beta) + point.beta @ field.precision @ point.beta
        return float(likelihood.log(point.eta).sum() - penalty / 2)

    def step(point: Point, slope: np.ndarray, weights: np.ndarray, gaussian: Gaussian) -> Point:
        eta, beta = gaussian.solve(slope - point.pull)
        return Point(point.eta + eta, point.beta + beta, slope - weights * eta)

    # The first step has no height to be judged by. Far beyond the mode, the weights would be so large
    # that rounding spoils the pull, so it is approached in strides.
    eta = start
    for _ in range(_MOST_STEPS):
        start = start + np.clip(eta - start, -_STRIDE, _STRIDE)
        slope, weights, _ = likelihood.derivatives(start)
        gaussian = field.given(weights, sigma, phi)
        eta, beta = gaussian.solve(slope + weights * start)
        if likelihood.quadratic or np.abs(eta - start)[weights > 0].max() <= _STRIDE:
            break
    point = Point(eta, beta, slope - weights * (eta - start))
    best, converged = height(point), likelihood.quadratic
    for _ in range(0 if converged else _MOST_STEPS):
        # A sparse factor costs far more than a step, so it serves again while that helps.
        for _ in range(_REUSES if field.structure else 0):
            trial = step(point, likelihood.derivatives(point.eta)[0], weights, gaussian)
            if not (reached := height(trial)) > best:
                break
            point, best = trial, reached
        slope, weights, _ = likelihood.derivatives(point.eta)
        gaussian = field.given(weights, sigma, phi)
        trial = step(point, slope, weights, gaussian)
        # The determinant errs by up to the sum of the moves that are left.
        if np.abs(trial.eta - point.eta).sum() < min(1e-4 * len(eta), 0.02):
            point, best, converged = trial, height(trial), True
            break
        rounding = 1e-12 * abs(best)
        for _ in range(40):
            if (reached := height(trial)) >= best - rounding:
                break
            trial = Point(*((old + new) / 2 for old, new in zip(point, trial, strict=True)))
        point, best = trial, reached
    return Mode(sigma, phi, point, best - gaussian.log_determinant / 2, converged)


class Conditional(NamedTuple):
    """The posterior for fixed hyperparameters, as a normal whose mean is shifted for skewness.

    Attributes:
        gamma: The weight of an area's own data.
        left_out_mean, left_out_variance: Of η without the area's own data; NaN if nothing else tells of it.
        log_predictive: Of the area's data given the others', up to a constant for each area.
        correction: To the log evidence, for the likelihood not being normal.
    """

    mean: np.ndarray
    variance: np.ndarray
    beta: np.ndarray
    beta_covariance: np.ndarray
    gamma: np.ndarray
    left_out_mean: np.ndarray
    left_out_variance: np.ndarray
    log_predictive: np.ndarray
    correction: np.ndarray


def conditional(likelihood: Likelihood, field: LatentField, mode: Mode) -> Conditional:
    eta, beta, pull = mode.point
    _, weights, third = likelihood.derivatives(eta)
    gaussian = field.given(weights, mode.sigma, mode.phi)
    known, variance = gaussian.variances()
    skew = third * variance / 2
    shift, beta_shift = gaussian.solve(skew)
    others = 1 - weights * variance
    others = np.where(others > 1e-12, others, np.nan)
    left_out = variance / others
    return Conditional(
        mean=eta + shift,
        variance=variance,
        beta=beta + beta_shift,
        beta_covariance=gaussian.beta_covariance,
        gamma=weights * known,
        left_out_mean=eta + shift - left_out * (pull + skew - weights * shift),
        left_out_variance=left_out,
        log_predictive=likelihood.log(eta) + (np.log(others) - left_out * pull**2) / 2,
        correction=np.array(
            0.0 if likelihood.quadratic else _correction(likelihood, gaussian, eta, variance)
        ),
    )


def _correction(likelihood: Likelihood, gaussian: Gaussian, eta: np.ndarray, variance: np.ndarray) -> float:
    """Without this, σ comes out too small where areas have hardly a case each.

    What the quadratic misses is integrated for each area alone, and to first order between areas.
    """
    slope, weights, _ = likelihood.derivatives(eta)
    moves = np.outer(_NODES, np.sqrt(variance))
    missed = likelihood.log(eta + moves) - likelihood.log(eta) - moves * (slope - weights * moves / 2)
    mass = _NODE_WEIGHTS[:, None] / _NODE_WEIGHTS.sum() * np.exp(missed)
    total = mass.sum(axis=0)
    push = (mass * moves).sum(axis=0) / (total * variance)
    return float(np.log(total).sum() + push @ (gaussian.solve(push)[0] - variance * push) / 2)
