"""Best predictions of one area's indicators, from one fitted model or from many at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from sae_dash.core.survey import ADDITIVE, population_indicators, split_indicator

from ._histograms import HistogramCells, edges_around, histogram_indicators, mixture
from ._normals import Normals, Scales
from ._residents import Groups, Residents
from ._scales import BoxCox
from ._unit_model import Parameters

# Values held at once, unless one area alone has more.
_BLOCK = 100_000


class FittedUnitModel(NamedTuple):
    """A model of one survey, its first poverty line, and the mean and deviation of its scaled response."""

    scale: BoxCox
    parameters: Parameters
    line: float
    middle: float
    spread: float


class _Parts(NamedTuple):
    """Given the survey, a unit is centre + load·(its area's surprise) + its cluster's + its own error."""

    centre: np.ndarray
    load: np.ndarray
    area: np.ndarray  # this and the next two are variances
    cluster: np.ndarray
    error: np.ndarray


@dataclass(frozen=True)
class Predictors:
    """Models fitted to one or more surveys, one a row.

    The arrays by cluster end with one more column, which stands for any cluster that was not sampled.
    """

    scales: Scales
    grid: HistogramCells
    line: np.ndarray
    beta: np.ndarray
    sigma2_e: np.ndarray
    log_variance: np.ndarray
    effects: np.ndarray
    effect_variances: np.ndarray
    cluster_effects: np.ndarray
    cluster_loads: np.ndarray
    cluster_variances: np.ndarray

    @classmethod
    def of(cls, fits: Sequence[FittedUnitModel]) -> "Predictors":
        scales, parameters, lines, middles, spreads = zip(*fits, strict=True)
        rows = [
            (
                each.beta,
                each.sigma2_e,
                () if each.log_variance is None else each.log_variance,
                each.effects,
                each.effect_variances,
                np.append(each.subarea_effects, 0),
                np.append(1 - each.subarea_pull, 1),
                np.append(each.subarea_variances, each.sigma2_v),
            )
            for each in parameters
        ]
        grid = HistogramCells(np.array(middles), np.array(spreads))
        return cls(Scales.of(scales), grid, np.array(lines), *map(np.array, zip(*rows, strict=True)))

    def predict(
        self,
        names: Sequence[str],
        residents: Residents,
        area: int,
        rows: slice,
        L: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """(indicators, rows) expected values: without a closed form, simulated for units, else integrated."""
        is_condensed = isinstance(residents, Groups)
        averaged = [name for name in names if (is_additive(name) if is_condensed else self.is_exact(name))]
        values = dict(zip(averaged, self.averages(averaged, residents, area, rows), strict=True))
        if rest := [name for name in names if name not in values]:
            if isinstance(residents, Groups):
                found = self._integrated(rest, residents, area, rows)
            else:
                found = self._simulated(rest, residents, area, rows, L, rng)
            values.update(zip(rest, found, strict=True))
        return np.array([values[name] for name in names])

    def is_exact(self, name: str) -> bool:
        return (
            is_additive(name) if self.scales.have_closed_forms else split_indicator(name)[0] == "head_count"
        )

    def averages(
        self, names: Sequence[str], residents: Residents, area: int, rows: slice
    ) -> list[np.ndarray]:
        """Of additive indicators, for which each unit's own distribution is enough."""
        if not names:
            return []
        parts = self._parts(residents, area, rows)
        variance = (
            parts.load**2 * parts.area + parts.cluster + parts.error + residents.spread(self.beta[rows])
        )
        normals = Normals(self.scales[rows], parts.centre, np.sqrt(variance))
        found = normals.moments(names, first_lines(self.line[rows], residents))
        return [each[0] @ residents.shares for each in found]

    def within(
        self, groups: Groups, area: int, rows: slice, share: float = 1.0, others: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The groups' centres, their deviations about a region's mean, and what they add to its variance.

        What moves the region as a whole is no inequality within it. The area is that `share` of the region,
        and its other areas add `others` to the variance of the mean.
        """
        parts, shares = self._parts(groups, area, rows), groups.shares
        load = (parts.load * shares).sum(axis=1, keepdims=True)
        with_mean = parts.cluster * groups.cluster_shares + parts.error * groups.squares / shares
        of_mean = (with_mean @ shares)[:, None]
        variance = (parts.load - share * load) ** 2 * parts.area + parts.cluster + parts.error
        variance = (
            variance + share * (share * of_mean - 2 * with_mean) + others + groups.spread(self.beta[rows])
        )
        sd = np.sqrt(np.maximum(variance, 1e-6 * parts.error))
        return parts.centre, sd, share**2 * (load**2 * parts.area + of_mean)[:, 0]

    def _parts(self, residents: Residents, area: int, rows: slice) -> _Parts:
        centre = self.beta[rows] @ residents.X.T + self.effects[rows, area, None]
        cluster = [-1] if residents.sampled is None else residents.sampled
        if residents.sampled is not None:
            centre += self.cluster_effects[rows][:, cluster]
        Z = residents.Z
        return _Parts(
            centre,
            self.cluster_loads[rows][:, cluster],
            self.effect_variances[rows, area, None],
            self.cluster_variances[rows][:, cluster],
            self.sigma2_e[rows, None] if Z is None else np.exp(self.log_variance[rows] @ Z.T),
        )

    def _integrated(self, names: Sequence[str], groups: Groups, area: int, rows: slice) -> np.ndarray:
        centre, sd, common = self.within(groups, area, rows)
        edges = edges_around(centre, sd)
        shares = [
            mixture(edges[block], centre[block], sd[block], groups.shares)
            for block in blocks(len(edges), len(groups) * edges.shape[1])
        ]
        return histogram_indicators(names, np.concatenate(shares), edges, self.scales[rows], np.sqrt(common))

    def _simulated(
        self,
        names: Sequence[str],
        residents: Residents,
        area: int,
        rows: slice,
        L: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """The rows share their unit errors: that saves time, and leaves each prediction as good."""
        parts, scales, lines = self._parts(residents, area, rows), self.scales[rows], self.line[rows]
        (count, size), cluster = parts.centre.shape, residents.cluster
        error_sd, cluster_sd = np.sqrt(parts.error), np.sqrt(parts.cluster)
        # One effect from each of L equally likely slices of its distribution: unbiased, and far less noisy.
        slices = (np.arange(L) + rng.uniform(1e-9, 1 - 1e-9, (count, L))) / L
        effects = np.sqrt(parts.area) * scipy.special.ndtri(slices)
        total = np.zeros((len(names), count))
        surprises = None if cluster is None else rng.standard_normal((L, cluster.max() + 1))
        for censuses in blocks(L, size):
            noise = rng.standard_normal((censuses.stop - censuses.start, size))
            for block in blocks(count, noise.size):
                y = error_sd[block, None, :] * noise
                y += parts.centre[block, None, :]
                y += effects[block, censuses, None] * parts.load[block, None, :]
                if surprises is not None:
                    y += cluster_sd[block, None, :] * surprises[censuses][:, cluster]
                scales[block].back(y)
                values = indicators_of(
                    names, y.reshape(-1, size), np.repeat(lines[block], len(noise)), residents
                )
                total[:, block] += values.reshape(len(names), len(y), -1).sum(axis=2)
        return total / L


def is_additive(name: str) -> bool:
    return split_indicator(name)[0] in ADDITIVE


def first_lines(lines: np.ndarray, residents: Residents) -> np.ndarray:
    """One for each population, or one for each unit."""
    return lines[:, None] if residents.lines is None else residents.lines[None, :]


def indicators_of(names: Sequence[str], y: np.ndarray, lines: np.ndarray, residents: Residents) -> np.ndarray:
    """(indicators, populations) of simulated populations, one a row. May sort `y` in place."""
    values, first = {}, first_lines(lines, residents)
    for name in filter(is_additive, names):
        base, line = split_indicator(name)
        values[name] = population_indicators([base], y, line or first, residents.members)[0]
    if ranked := [name for name in names if name not in values]:
        values.update(zip(ranked, population_indicators(ranked, y, np.nan, residents.members), strict=True))
    return np.array([values[name] for name in names])


def blocks(count: int, width: int) -> Iterator[slice]:
    height = max(_BLOCK // width, 1)
    return (slice(start, min(start + height, count)) for start in range(0, count, height))
