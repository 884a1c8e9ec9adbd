"""The posterior of the areas' rates, and draws of their actual shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import hermite_e

from sae_dash.core.bayesian import UnitPosterior, approximate_units, mixed, penalised
from sae_dash.core.inputs import Population, parse_formula
from sae_dash.core.numerics import Progress

from ._census import BinaryCensus
from ._profiles import Profiles, condense
from ._recentre import recentred
from ._sample import Sample, read_sample
from ._settings import LogisticSettings

PRIORS = penalised(1), penalised(5)  # the second shows how much the choice matters
_NODES, _MASS = hermite_e.hermegauss(12)
_BLOCK = 2_000_000  # numbers drawn at a time


class GridPosterior(NamedTuple):
    """Each is (cells of the grid, areas)."""

    rate: np.ndarray
    rate_variance: np.ndarray
    level: np.ndarray
    level_variance: np.ndarray
    gamma: np.ndarray


@dataclass(frozen=True, eq=False)
class RateModel:
    """Arrays are by area of the population. `beta` and its covariance are the field's."""

    census: BinaryCensus
    sample: Sample
    posterior: UnitPosterior
    profiles: Profiles
    beta: np.ndarray
    beta_covariance: np.ndarray

    @classmethod
    def of(
        cls,
        settings: LogisticSettings,
        data: pd.DataFrame,
        population: pd.DataFrame | Population,
        neighbours: Any,
        progress: Progress | None,
    ) -> "RateModel":
        formula = parse_formula(settings.formula)
        census = BinaryCensus.of(settings, population, formula.columns)
        sample = read_sample(settings, formula, data, census, neighbours)
        posterior = approximate_units(
            sample.likelihood, sample.field, PRIORS, sample.start, sample.clustered, _stage(progress, 0, 0.6)
        )
        posterior = recentred(posterior, sample)
        beta, covariance = posterior.coefficients()
        u = posterior.grid.weights @ np.array([mode.u for mode in posterior.grid.modes])
        clusters = settings.design.clusters
        profiles = condense(census, sample, clusters, (beta, u), covariance, _stage(progress, 0.6, 0.95))
        return cls(census, sample, posterior, profiles, beta, covariance)

    @cached_property
    def _covariates(self) -> np.ndarray:
        """For all the field's areas."""
        return np.pad(self.profiles.covariates, ((0, self.sample.field.areas - len(self.census.ids)), (0, 0)))

    @cached_property
    def cells(self) -> GridPosterior:
        found, areas, mass = [], len(self.census.ids), _MASS / _MASS.sum()
        for mode in self.posterior.grid.modes:
            gaussian, weights = self.posterior.of_areas(mode, self._covariates)
            known, variance = (each[:areas] for each in gaussian.variances())
            level = self.profiles.covariates @ mode.beta + mode.u[:areas]
            rates = self.profiles.rates(level + np.outer(_NODES, np.sqrt(variance)), mode.tau)
            rate = mass @ rates
            found.append((rate, mass @ (rates - rate) ** 2, level, variance, weights[:areas] * known))
        return GridPosterior(*map(np.array, zip(*found, strict=True)))

    def moments(self, other_prior: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The posterior means and variances of the rates."""
        grid = self.posterior.grid
        return mixed(grid.other_weights if other_prior else grid.weights, *self.cells[:2])

    @cached_property
    def cautious_weights(self) -> np.ndarray:
        """The grid's, with the prior multiplied by σ (Chung et al. 2013). The limits rest on these.

        The prior itself favours σ = 0, so a survey whose areas look alike by chance would get narrow limits.
        """
        grid = self.posterior.grid
        weights = grid.weights * [mode.sigma for mode in grid.modes]
        return weights / weights.sum()

    @cached_property
    def taken(self) -> np.ndarray:
        return self.sample.spread(self.sample.survey.n, 0)

    @cached_property
    def sizes(self) -> np.ndarray:
        """Infinite where they are not given, or cannot be numbers of units."""
        sizes = self.profiles.sizes
        short = self.taken > sizes * (1 + 1e-9)
        unknown = self.census.is_of_areas and self.census.counts is None
        return np.where(short | unknown | (short.sum() > (self.taken > 0).sum() / 2), np.inf, sizes)

    def blocks(self, count: int, seed: int) -> Iterator[np.ndarray]:
        """Joint draws of the actual shares as (draws, areas), not in random order.

        The sampled units are known. The others are drawn, with the mean effect of the unsampled clusters.
        """
        rng, grid, sample = np.random.default_rng(seed), self.posterior.grid, self.sample
        areas, finite, fraction = len(self.sizes), np.isfinite(self.sizes), self.taken / self.sizes
        trials = np.maximum(np.round(self.sizes - self.taken)[finite], 1).astype(np.int64)
        direct = sample.spread(sample.survey.by_area(sample.survey.share * sample.survey.y), 0)
        visited = np.bincount(sample.field.area, minlength=areas)[:areas]
        unseen = np.maximum(1 - visited / self.profiles.clusters, 0) / self.profiles.clusters
        # A rate already holds what the clusters' spread adds to its mean.
        curvature = 1 - 2 * self.moments()[0]
        ends = np.floor(np.minimum(np.cumsum(self.cautious_weights), 1) * count + rng.uniform(1e-6, 1 - 1e-6))
        most = max(_BLOCK // sample.field.areas, 1)
        for mode, level, share in zip(
            grid.modes, self.cells.level, np.diff(ends, prepend=0).astype(int), strict=True
        ):
            if not share:
                continue
            gaussian, spread = self.posterior.of_areas(mode, self._covariates)[0], mode.tau**2 * unseen
            for done in range(0, share, most):
                levels = level + gaussian.deviations(min(most, share - done), rng)[:, :areas]
                if spread.any():
                    levels += np.sqrt(spread) * rng.standard_normal(levels.shape) - spread * curvature / 2
                rates = self.profiles.rates(levels, mode.tau)
                rates[:, finite] = rng.binomial(trials, rates[:, finite]) / trials
                yield fraction * direct + (1 - fraction) * rates


def _stage(progress: Progress | None, start: float, end: float) -> Progress | None:
    """Reports a stage as that part of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(int(1000 * (start + (end - start) * done / total)), 1000)
