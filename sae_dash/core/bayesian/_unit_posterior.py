"""The posterior of a logistic model of units: a mixture of normals over (τ, σ, φ)."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from sae_dash.core.numerics import Progress

from ._field import Gaussian
from ._grid import HyperparameterGrid, explore, explore_with_clusters
from ._likelihoods import Binomial
from ._priors import SigmaPrior
from ._unit_field import UnitEffects, UnitField, UnitGaussian

_MOST_STEPS = 100
_NEAR = 0.05  # the largest move of η in a last step, which leaves an error of about its square
_STRIDE = 3.0
_TICKS = 1000


class UnitMode(NamedTuple):
    """τ and σ are the standard deviations of the clusters' and the areas' effects."""

    tau: float
    sigma: float
    phi: float
    point: UnitEffects
    beta: np.ndarray  # this and u are means, shifted from the mode for skewness
    u: np.ndarray
    beta_covariance: np.ndarray
    variance: np.ndarray  # of each area's η, at its sample's mean covariates
    log_evidence: float
    converged: bool


@dataclass(frozen=True, eq=False)
class UnitPosterior:
    likelihood: Binomial
    field: UnitField
    grid: HyperparameterGrid[UnitMode]

    def coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of β."""
        weights, modes = self.grid.weights, self.grid.modes
        betas = np.array([mode.beta for mode in modes])
        beta = weights @ betas
        within = sum(weight * mode.beta_covariance for weight, mode in zip(weights, modes, strict=True))
        return beta, within + ((betas - beta).T * weights) @ (betas - beta)

    def of_areas(self, mode: UnitMode, covariates: np.ndarray) -> tuple[Gaussian, np.ndarray]:
        """The spread of `covariates` @ β + u in a cell of the grid, and the weight of each area's data."""
        weights = self.likelihood.derivatives(self.field.eta(mode.point))[1]
        gaussian = UnitGaussian(self.field, weights, mode.tau, mode.sigma, mode.phi)
        return gaussian.of_areas.at(covariates - gaussian.centre), gaussian.area_weights


def _find_mode(
    likelihood: Binomial, field: UnitField, eta: np.ndarray, tau: float, sigma: float, phi: float
) -> UnitMode:
    """By Newton steps from `eta`, which are shortened where they might overshoot."""
    for number in range(_MOST_STEPS):
        p = scipy.special.expit(eta)
        weights, slope = likelihood.size * p * (1 - p), likelihood.size * (likelihood.share - p)
        gaussian = UnitGaussian(field, weights, tau, sigma, phi)
        point = gaussian.solve(slope + weights * eta)
        move = field.eta(point) - eta
        # A row that is all but certain may move far without changing anything.
        largest = np.abs(move[np.minimum(np.abs(eta), np.abs(eta + move)) < 12]).max(initial=0)
        if largest < _NEAR:
            break
        eta = eta + move * min(1, _STRIDE / (1 + number / 4) / largest)
    reached = eta + move
    # The prior's precision times the effects is what is left of the likelihood's slope.
    penalty = (slope - weights * move) @ (reached - field.X @ point.beta)
    skew, shift, correction = gaussian.skewness(weights * (2 * p - 1), weights * (6 * p * (1 - p) - 1))
    evidence = likelihood.log(reached).sum() - (penalty + gaussian.log_determinant) / 2 + skew @ move
    return UnitMode(
        tau,
        sigma,
        phi,
        point,
        point.beta + shift.beta,
        point.u + shift.u,
        gaussian.of_areas.beta_covariance,
        gaussian.variances[1],
        float(evidence + correction),
        bool(largest < _NEAR),
    )


def approximate_units(
    likelihood: Binomial,
    field: UnitField,
    priors: tuple[SigmaPrior, SigmaPrior],
    start: np.ndarray,
    clustered: bool,
    progress: Progress | None,
) -> UnitPosterior:
    """`start` is each row's η without any effects. Unless `clustered`, τ is 0."""
    found: list[UnitMode] = []
    places = np.empty((0, 3))
    expected = 15 * (8 if clustered else 1) * (5 if field.structure else 1)

    def mode_at(tau: float, sigma: float, phi: float) -> UnitMode:
        nonlocal places
        here = np.array([tau, sigma, sigma * phi])
        eta = field.eta(found[np.abs(places - here).sum(axis=1).argmin()].point) if found else start
        found.append(_find_mode(likelihood, field, eta, tau, sigma, phi))
        places = np.vstack([places, here])
        if progress:
            progress(_TICKS * len(found) // (len(found) + expected), _TICKS)
        return found[-1]

    of_clusters = field.by_cluster(likelihood.derivatives(start)[1])
    tau_unit, sigma_unit = (float((w @ w) ** -0.25) for w in (of_clusters, field.by_area(of_clusters)))
    distance = field.structure.distance if field.structure else None
    if clustered:
        grid = explore_with_clusters(mode_at, priors, (tau_unit, sigma_unit), distance)
    else:
        grid = explore(partial(mode_at, 0.0), priors, sigma_unit, priors[0].typical, distance)
    return UnitPosterior(likelihood, field, grid)
