"""Condensing a population of any size to a curve for each area: its rate by its level on the logit scale.

The level is u plus the effect of β at the area's mean covariates, weighted by how much each unit's chance
responds. What else β does to a unit averages out over the area, and only adds to the variance of its η.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, named_areas
from sae_dash.core.numerics import Progress
from sae_dash.core.results import logit_moments

from ._census import BinaryCensus
from ._sample import Sample

_FARTHEST = 25.0  # η beyond this is as good as certain
_BIN = 0.25
_BINS = int(2 * _FARTHEST / _BIN) + 1
_FINE = 0.05
_LATTICE = np.arange(-500, 501)  # η, in fine steps
_STRIDE = 4
_MOVES = np.arange(-60, 61) * _STRIDE  # of an area's level, in fine steps


@dataclass(frozen=True, eq=False)
class Profiles:
    """By area of the population.

    Attributes:
        covariates: Those of its level, for the field's coefficients.
        level: The level at which `shares` holds.
        shares: Of its units at each η of the lattice.
        clusters: Their effective number; infinite if the population does not name them.
        outside: The share of its units whose x'β is far from any in the survey.
    """

    sizes: np.ndarray
    covariates: np.ndarray
    level: np.ndarray
    shares: "scipy.sparse.csr_array"
    clusters: np.ndarray
    outside: np.ndarray

    def rates(self, levels: np.ndarray, tau: float) -> np.ndarray:
        """At levels of shape (…, areas), with cluster effects of standard deviation τ integrated out."""
        curves = self._curves(tau)
        at = ((levels - self.level) / _FINE - _MOVES[0]) / _STRIDE
        below = np.clip(at, 0, len(_MOVES) - 2).astype(np.intp)
        cell = below + len(_MOVES) * np.arange(len(self.level))
        first = curves.take(cell)
        return scipy.special.expit(first + (at - below) * (curves.take(cell + 1) - first))

    @cached_property
    def _curves(self) -> Callable[[float], np.ndarray]:
        """On the logit scale, where they are nearly straight."""
        shares = self.shares

        @cache
        def curves(tau: float) -> np.ndarray:
            reach = _LATTICE[-1] + _MOVES[-1]
            eta = _FINE * np.arange(-reach, reach + 1)
            chance = logit_moments(eta, np.full(len(eta), tau**2))[0]
            rates = shares @ chance[reach + np.add.outer(_LATTICE, _MOVES)]
            return scipy.special.logit(np.clip(rates, 1e-15, 1 - 1e-15))

        return curves


def condense(
    census: BinaryCensus,
    sample: Sample,
    clusters: str | None,
    means: tuple[np.ndarray, np.ndarray],
    covariance: np.ndarray,
    progress: Progress | None,
) -> Profiles:
    """In one pass, about the posterior `means` of the field's β and u, and the `covariance` of β."""
    (beta, u), areas, basis = means, len(census.ids), sample.basis
    named = (
        [clusters] if sample.clustered and clusters in census.rows.columns and not census.is_of_areas else []
    )
    seen = sample.field.X @ beta
    keys, sums, sizes_of_clusters, done = [], [], [], 0
    for area, count, frame in census.parts(sample.design.formula.columns, named):
        try:
            X = sample.design.matrix(frame) @ basis
        except InputError as error:
            raise InputError(f"In the population: {error}") from None
        fixed = X @ beta
        eta = np.clip(fixed + u[area], -_FARTHEST, _FARTHEST)
        row, key = pd.factorize(area * _BINS + ((eta + _FARTHEST) / _BIN).astype(np.int64))
        adding = scipy.sparse.csc_array((count, row, np.arange(len(row) + 1)), (len(key), len(row)))
        far = np.abs(fixed - np.clip(fixed, seen.min(), seen.max())) > 1
        scalars = (np.ones(len(eta)), eta, eta**2, np.einsum("ij,ij->i", X @ covariance, X), far)
        sums.append(np.column_stack([*(adding @ each for each in scalars), adding @ X]))
        keys.append(key)
        if named:
            places = [pd.Series(area), frame[named[0]].reset_index(drop=True)]
            sizes_of_clusters.append(pd.Series(count).groupby(places, sort=False).sum())
        done += len(area)
        if progress:
            progress(done, len(census.rows))
    totals, area = np.vstack(sums), np.concatenate(keys) // _BINS
    sizes = np.bincount(area, totals[:, 0], areas)
    if (sizes == 0).any():
        raise InputError(
            f"Column '{census.counts}' counts nobody in {named_areas(census.ids[sizes == 0])}. "
            "Correct the counts, or remove those rows from the population."
        )
    totals, area = totals[totals[:, 0] > 0], area[totals[:, 0] > 0]
    share, bins = totals[:, 0] / sizes[area], totals / totals[:, :1]
    (eta, square, doubt, far), X = bins[:, 1:5].T, bins[:, 5:]
    response = share * scipy.special.expit(eta) * scipy.special.expit(-eta)
    response /= np.bincount(area, response)[area]
    covariates = np.column_stack([np.bincount(area, response * each) for each in X.T])
    left = (
        square - eta**2 + doubt - ((2 * X - covariates[area]) * (covariates @ covariance)[area]).sum(axis=1)
    )
    return Profiles(
        sizes=sizes,
        covariates=covariates,
        level=covariates @ beta + u[:areas],
        shares=_on_lattice(area, share, eta, np.sqrt(np.maximum(left, 0))),
        clusters=_effective_clusters(sizes_of_clusters, areas),
        outside=np.bincount(area, share * far),
    )


def _on_lattice(
    area: np.ndarray, share: np.ndarray, mean: np.ndarray, sd: np.ndarray
) -> "scipy.sparse.csr_array":
    """Each normal as three points, and each point shared between the two next to it."""
    points = (mean + np.outer([-1, 0, 1], np.sqrt(3) * sd)) / _FINE - _LATTICE[0]
    points = np.clip(points, 0, len(_LATTICE) - 1.001).ravel()
    mass, below = np.outer([1 / 6, 2 / 3, 1 / 6], share).ravel(), points.astype(int)
    upper = mass * (points - below)
    return scipy.sparse.csr_array(
        (np.append(mass - upper, upper), (np.tile(area, 6), np.append(below, below + 1))),
        (area.max() + 1, len(_LATTICE)),
    )


def _effective_clusters(parts: list[pd.Series], areas: int) -> np.ndarray:
    if not parts:
        return np.full(areas, np.inf)
    sizes = pd.concat(parts).groupby(level=[0, 1], sort=False).sum()
    area = sizes.index.get_level_values(0).to_numpy(int)
    total, squares = (np.bincount(area, sizes.to_numpy() ** power, areas) for power in (1, 2))
    return np.divide(total**2, squares, out=np.full(areas, np.inf), where=squares > 0)
