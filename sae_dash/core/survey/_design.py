"""A survey file as checked arrays, and the variances that its design implies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from ._replicates import ReplicateWeights


@dataclass(frozen=True)
class Survey:
    """The units that have a value, sorted by area and then by `y`, so that the file's order does not matter.

    Attributes:
        areas: The ids of the sampled areas, sorted.
        rows: The units in this order, indexed by their row number in the file.
        area, cluster: Each unit's position in `areas`, and its cluster's number.
        stratum: Each cluster's stratum number. Clusters of one stratum are adjacent. A cluster whose
            rows have no value is here too, without units.
        strata: The names of the strata.
        unsampled: By stratum, the share of its clusters that were not taken: 1 without a finite
            population correction, and 0 for a stratum taken whole.
        clustered: Whether the clusters were named. Otherwise each row is one.
        replicates: The survey's own replicate weights, which then give every variance.
        notes: Which rows were left out.
    """

    areas: pd.Index
    rows: pd.DataFrame
    y: np.ndarray
    weight: np.ndarray
    area: np.ndarray
    cluster: np.ndarray
    stratum: np.ndarray
    strata: pd.Index
    unsampled: np.ndarray
    clustered: bool
    replicates: ReplicateWeights | None
    notes: tuple[str, ...]

    @cached_property
    def n(self) -> np.ndarray:
        return np.bincount(self.area)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.n) - self.n

    @cached_property
    def share(self) -> np.ndarray:
        """Each unit's share of the weights of its area."""
        return self.weight / self.by_area(self.weight)[self.area]

    @cached_property
    def kish(self) -> np.ndarray:
        return 1 / self.by_area(self.share**2)

    @cached_property
    def cluster_counts(self) -> np.ndarray:
        return np.diff(self.cluster_totals(self.weight).indptr)

    @cached_property
    def is_share(self) -> bool:
        """Whether every value is 0 or 1."""
        return bool(((self.y == 0) | (self.y == 1)).all())

    @cached_property
    def correction(self) -> np.ndarray:
        """By area, what the finite population correction leaves of the variance of independent units."""
        squares = self.share**2
        return self.by_area(squares * self.unsampled[self.stratum[self.cluster]]) / self.by_area(squares)

    @cached_property
    def taken_whole(self) -> np.ndarray:
        """The areas that lie wholly in strata of which every cluster was taken."""
        return self.correction == 0

    @cached_property
    def has_variance(self) -> np.ndarray:
        """The areas whose sample can show its own variance."""
        several = (self.cluster_counts > 1) | self.taken_whole
        return several if self.replicates is None else several & (self._replicate_freedom > 0)

    @cached_property
    def freedom(self) -> np.ndarray:
        """Each area's degrees of freedom, at least 1."""
        return self.freedom_of_regions(scipy.sparse.eye_array(len(self.areas), format="csr"))

    def freedom_of_regions(self, members: scipy.sparse.csr_array) -> np.ndarray:
        """The clusters less the strata of each row of a (regions, areas) matrix, but for strata taken whole.

        Where no two of the clusters share a stratum the variance compares them across strata, as if those
        were merged, and so has the clusters less one.
        """
        members = (members > 0).astype(float)
        drawn = members @ self.cluster_totals(self.unsampled[self.stratum[self.cluster]]) > 0
        region, cluster = drawn.nonzero()
        shape = (members.shape[0], len(self.strata))
        layers = scipy.sparse.csr_array((np.ones(len(region)), (region, self.stratum[cluster])), shape)
        clusters, strata = np.bincount(region, minlength=shape[0]), np.diff(layers.indptr)
        freedom = np.where(clusters > strata, clusters - strata, clusters - 1)
        if self.replicates is not None:
            most = np.minimum(members @ self._replicate_freedom, len(self.replicates.weights) - 1)
            freedom = np.minimum(freedom, most)
        return np.maximum(freedom, 1.0)

    @cached_property
    def _replicate_freedom(self) -> np.ndarray:
        assert self.replicates is not None
        return self.replicates.freedom(self.share, self.starts)

    @cached_property
    def stratum_sizes(self) -> np.ndarray:
        return np.bincount(self.stratum)

    def by_area(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts)

    def cluster_totals(self, values: np.ndarray) -> scipy.sparse.csr_array:
        """(areas, clusters) sums of a value over the units."""
        return scipy.sparse.csr_array(
            (values, (self.area, self.cluster)), (len(self.areas), len(self.stratum))
        )

    def variance_of_totals(self, group: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A function from the units' scores to the variances of their sums in each group."""
        if (given := self.replicates) is not None:
            return lambda scores: given.variance(
                np.bincount(group, scores * (each / self.weight - 1)) for each in given.weights
            )
        sizes = self.stratum_sizes
        factor = self.unsampled * sizes / np.maximum(sizes - 1, 1)
        cell, cell_group, cell_cluster = pairs(group, self.cluster)
        layer, layer_group, layer_stratum = pairs(cell_group, self.stratum[cell_cluster])
        # A stratum of one cluster is centred on 0, which is the grand mean of a mean's scores.
        centring = np.where(sizes > 1, factor / sizes, 0)[layer_stratum]

        def variances(scores: np.ndarray) -> np.ndarray:
            totals = np.bincount(cell, scores)
            squares = np.bincount(cell_group, factor[layer_stratum][layer] * totals**2)
            variance = squares - np.bincount(layer_group, centring * np.bincount(layer, totals) ** 2)
            return np.where(variance > 1e-12 * squares, variance, 0)

        return variances

    @cached_property
    def variance_by_area(self) -> Callable[[np.ndarray], np.ndarray]:
        return self.variance_of_totals(self.area)

    def mean_variance(self, values: np.ndarray, means: np.ndarray) -> np.ndarray:
        """The linearised variance of each area's weighted mean."""
        return self.variance_by_area(self.share * (values - means[self.area]))

    def multipliers(self, rng: np.random.Generator) -> np.ndarray:
        """One Rao-Wu replicate: the factor by which each cluster's weights change."""
        sizes = self.stratum_sizes
        drawn_in = np.repeat(np.arange(len(sizes)), sizes - 1)
        drawn = (np.cumsum(sizes) - sizes)[drawn_in] + rng.integers(sizes[drawn_in])
        factors = (
            np.bincount(drawn, minlength=len(self.stratum)) * (sizes / np.maximum(sizes - 1, 1))[self.stratum]
        )
        # Doubling or dropping a lone cluster has the variance of centring it on the grand mean.
        lone = sizes[self.stratum] == 1
        factors[lone] = 2 * rng.integers(2, size=lone.sum())
        if (self.unsampled < 1).any():
            return 1 + np.sqrt(self.unsampled)[self.stratum] * (factors - 1)
        return factors


def pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Number the distinct pairs of two codes in order: each row's number, and the two codes of each pair."""
    width = second.max() + 1
    keys, number = np.unique(first * width + second, return_inverse=True)
    return number, keys // width, keys % width
