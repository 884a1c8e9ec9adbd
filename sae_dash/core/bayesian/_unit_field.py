"""The latent field of units, η = x'β + u + v, with an effect u for each area and v for each cluster in it.

Eliminating v and centring x within areas leaves an area-level field, which does the rest.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from ._field import LatentField
from ._structure import Structure


class UnitEffects(NamedTuple):
    beta: np.ndarray
    u: np.ndarray
    v: np.ndarray


@dataclass(frozen=True, eq=False)
class UnitField:
    """The coefficients have a flat prior.

    Attributes:
        cluster: Each row's cluster, in rising order and without gaps.
        area: Each cluster's area, of `areas` in all.
        power: Each cluster's weight in a pseudo-likelihood, which its rows' sizes include. It raises the
            cluster's whole marginal likelihood: on the rows alone, clusters that were oversampled for
            their effect would still count once each.
    """

    X: np.ndarray
    cluster: np.ndarray
    area: np.ndarray
    areas: int
    power: np.ndarray
    structure: Structure | None = None

    @cached_property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.cluster, prepend=-1))

    @cached_property
    def members(self) -> scipy.sparse.csr_array:
        """Sums over clusters by area."""
        count = len(self.area)
        return scipy.sparse.csr_array((np.ones(count), (self.area, np.arange(count))), (self.areas, count))

    def by_cluster(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts)

    def by_area(self, of_clusters: np.ndarray) -> np.ndarray:
        return np.bincount(self.area, of_clusters, self.areas)

    def eta(self, effects: UnitEffects) -> np.ndarray:
        return self.X @ effects.beta + (effects.u[self.area] + effects.v)[self.cluster]


class UnitGaussian:
    """The field with the rows' `weights` added to its precision.

    Attributes:
        of_areas: The normal distribution of `centre` @ β + u.
        area_weights: The precision of what each area's data say about that.
    """

    def __init__(self, field: UnitField, weights: np.ndarray, tau: float, sigma: float, phi: float) -> None:
        self.field = field
        weighted = field.X * weights[:, None]
        self._total, self._sums = field.by_cluster(weights), field.by_cluster(weighted)
        self._damping = 1 / (1 + tau**2 * self._total / field.power)
        self._own = tau**2 * self._damping  # the variance of v given all else, in a cluster of power 1
        self._gain = self._own / field.power
        self.area_weights = field.by_area(self._damping * self._total)
        sums = field.members @ (self._damping[:, None] * self._sums)
        self.centre = sums / np.maximum(self.area_weights, 1e-300)[:, None]
        within = weighted.T @ field.X - (self._sums.T * self._gain) @ self._sums - sums.T @ self.centre
        self.of_areas = LatentField(self.centre, within, field.structure).given(self.area_weights, sigma, phi)
        self.log_determinant = self.of_areas.log_determinant - field.power @ np.log(self._damping)

    @cached_property
    def variances(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of `of_areas`, which are costly with neighbours."""
        return self.of_areas.variances()

    def solve(self, right: np.ndarray) -> UnitEffects:
        """The covariances of the effects with the rows' η, times a vector."""
        field = self.field
        on_v = field.by_cluster(right)
        on_u = field.by_area(self._damping * on_v)
        on_beta = right @ field.X - (self._gain * on_v) @ self._sums - on_u @ self.centre
        level, beta = self.of_areas.solve(on_u, on_beta)
        u = level - self.centre @ beta
        return UnitEffects(beta, u, self._gain * (on_v - self._sums @ beta - self._total * u[field.area]))

    def skewness(self, third: np.ndarray, fourth: np.ndarray) -> tuple[np.ndarray, UnitEffects, float]:
        """From the log-likelihood's derivatives: the slope of minus half the log determinant by row,
        the shift from the mode to the mean, and the next term of Laplace's expansion of the log evidence.

        Without that term, the variance of small clusters' effects comes out too low.
        """
        field, damping, own = self.field, self._damping, self._own
        known = self.variances[0]
        through_u = damping[:, None] * (self.of_areas.loadings - self.centre)[field.area]
        loadings = field.X + (through_u - self._gain[:, None] * self._sums).take(field.cluster, axis=0)
        shared = damping**2 * known[field.area]
        variance = np.einsum("ij,ij->i", loadings @ self.of_areas.beta_covariance, loadings)
        variance += (own + shared)[field.cluster]
        skew = third * variance / 2
        shift = self.solve(skew)
        # Cubed covariances count only within areas.
        sums = field.by_cluster(third)
        cubes = sums**2 @ (own**2 * (own + 3 * shared) / field.power + 3 * own * shared**2 / field.power)
        cubes += field.by_area(sums * damping**3) ** 2 @ known**3
        return skew, shift, float(fourth @ variance**2 / 8 + skew @ field.eta(shift) / 2 + cubes / 12)
