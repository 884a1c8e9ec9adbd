"""One pass over the census for the estimates and their bootstrap errors, in pieces of whole areas."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from sae_dash.core.numerics import Arrays, Meter, shared_pieces

from ._census import Run
from ._levels import Levels, RegionHistograms
from ._predict import Predictors, blocks, is_additive
from ._replicates import BestPredictor, BootstrapModels
from ._residents import Groups, Residents, condensed
from ._unit_model import Parameters

# In a census of more rows than the first, the areas with at least the second are condensed into groups.
LARGE_CENSUS, LARGE_AREA = 200_000, 200
# The moments of a true value are those of an area of which the survey has at most this part.
_MOST_SAMPLED = 0.1

Streams = Callable[[int], np.random.Generator]


class CensusPass:
    """A piece has, by area and as far as they were asked for:

    - estimates: (areas, indicators, 2), the second from the covariates alone;
    - errors: (areas, indicators, B), predictions minus the true values of their populations;
    - linked, variance: the sampled clusters that the census has, and the greatest error variance;

    and the regions' histograms, where an indicator is not an average.
    """

    def __init__(
        self, best: BestPredictor, replicates: BootstrapModels | None, levels: Levels | None
    ) -> None:
        self.best, self.replicates, self.census = best, replicates, best.reader.census
        self.names, self.parameters = best.names, best.fitted.parameters
        self.ranked = [name for name in best.names if not is_additive(name)]
        self.is_large = len(self.census.population) > LARGE_CENSUS
        self.fitted = Predictors.of([best.fitted])
        self.both = Predictors.of([best.fitted, best.fitted._replace(parameters=_ignorant(self.parameters))])
        self.pooled = levels if self.ranked else None
        self.region_variances = {}
        if self.pooled is not None:
            squares = self.pooled.matrix().power(2)
            self.region_variances["fitted"] = squares @ self.fitted.effect_variances.T
            if replicates is not None:
                self.region_variances["refitted"] = squares @ replicates.refits.effect_variances.T

    def pieces(
        self, for_estimates: np.random.Generator | None, for_errors: np.random.Generator, meter: Meter
    ) -> Iterator[tuple[slice, Arrays]]:
        """With the areas of each. A small census gives all its estimates first, from one random stream."""
        runs = self.census.runs(16 if self.is_large else 48)
        estimating = None if for_estimates is None else partial(_stream, for_estimates)
        if for_estimates is not None and not self.is_large:
            for run in runs:
                yield run[0], self._piece(run, lambda area: for_estimates, None)
                meter.add(2 * (run[1].stop - run[1].start))
            estimating = None
        B = len(self.replicates or ())
        drawing = partial(_stream, for_errors) if B else None
        if estimating or drawing:
            found = shared_pieces("census", len(runs), lambda k: self._piece(runs[k], estimating, drawing))
            for (areas, rows), piece in zip(runs, found, strict=True):
                yield areas, piece
                meter.add((B + 2 * bool(estimating)) * (rows.stop - rows.start))

    def pools(self) -> dict[str, RegionHistograms]:
        B = len(self.replicates or ())
        rows = {"fitted": 1, "refitted": B, "true": B}
        return (
            {}
            if self.pooled is None
            else {name: RegionHistograms(self.pooled, count) for name, count in rows.items()}
        )

    def _piece(self, run: Run, estimating: Streams | None, drawing: Streams | None) -> Arrays:
        found: dict[str, list[np.ndarray | float]] = {
            "estimates": [],
            "linked": [],
            "variance": [],
            "errors": [],
        }
        pools = self.pools()
        for area, residents in self.best.reader.areas(run):
            groups = cache(partial(condensed, residents, self.parameters))
            if estimating:
                found["estimates"].append(self._estimates(residents, groups, area, estimating(area)))
                sampled = np.empty(0) if residents.sampled is None else np.unique(residents.sampled)
                found["linked"].append((sampled >= 0).sum())
                found["variance"].append(np.max(residents.error_variances(self.parameters)))
                if pools:
                    pools["fitted"].add_predicted(
                        self.fitted, groups(), area, self.region_variances["fitted"]
                    )
            if drawing and self.replicates:
                found["errors"].append(
                    self._errors(residents, groups, area, drawing(area), pools.get("true"))
                )
                if pools:
                    variances = self.region_variances["refitted"]
                    pools["refitted"].add_predicted(self.replicates.refits, groups(), area, variances)
        arrays = {name: np.array(values) for name, values in found.items() if values}
        for name, pool in pools.items():
            arrays |= pool.arrays(name) if pool.sums else {}
        return arrays

    def _condenses(self, residents: Residents) -> bool:
        return self.is_large and len(residents) >= LARGE_AREA

    def _estimates(
        self, residents: Residents, groups: Callable[[], Groups], area: int, rng: np.random.Generator
    ) -> np.ndarray:
        knows = self.parameters.gamma[area] > 0 or (
            residents.sampled is not None and residents.sampled.max() >= 0
        )
        rows, L, values = slice(0, 1 + knows), self.best.settings.L, np.empty((len(self.names), 2))
        # A closed form is always summed over the units themselves.
        by_unit = np.array(
            [self.both.is_exact(name) or not self._condenses(residents) for name in self.names]
        )
        for chosen, source in ((by_unit, lambda: residents), (~by_unit, groups)):
            if names := [name for name, is_chosen in zip(self.names, chosen, strict=True) if is_chosen]:
                values[chosen] = self.both.predict(names, source(), area, rows, L, rng)
        return values

    def _errors(
        self,
        residents: Residents,
        groups: Callable[[], Groups],
        area: int,
        rng: np.random.Generator,
        pool: RegionHistograms | None,
    ) -> np.ndarray:
        replicates, names, L = self.replicates, self.names, self.best.settings.L
        assert replicates is not None
        B, condenses = len(replicates), self._condenses(residents)
        errors = np.zeros((len(names), B))
        if condenses:
            width = len(groups()) * (2 if replicates.refits.scales.have_closed_forms else 16)
            for rows in blocks(B, width):
                errors[:, rows] = replicates.refits.predict(names, groups(), area, rows, L, rng)
            if (by_cluster := self._for_truth(residents, groups, area)) is not None:
                return errors - replicates.from_moments(names, by_cluster, area, len(residents), rng)
        for rows in blocks(B, len(residents)):
            t = replicates.populations(residents, area, rows, rng)
            if pool is not None:
                pool.add_counted(self.fitted.grid.count(t, residents.members), area, rows)
            errors[:, rows] -= replicates.counted(names, t, residents, rows)
            if not condenses:
                errors[:, rows] += replicates.refits.predict(names, residents, area, rows, L, rng)
        return errors

    def _for_truth(self, residents: Residents, groups: Callable[[], Groups], area: int) -> Groups | None:
        """The groups whose moments give the true values, where that is right and quicker than the units."""
        assert self.replicates is not None
        if self.ranked or self.replicates.n[area] > _MOST_SAMPLED * len(residents):
            return None
        found = (
            groups() if residents.cluster is None else condensed(residents, self.parameters, by_cluster=True)
        )
        units_per_group = 5 if self.fitted.scales.have_closed_forms else 20
        return found if len(found) * units_per_group < len(residents) else None


def _stream(rng: np.random.Generator, area: int) -> np.random.Generator:
    """Each area has its own, so neither the pieces nor who computes them change anything."""
    seed = rng.bit_generator.seed_seq
    assert isinstance(seed, np.random.SeedSequence)
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, area)))


def _ignorant(parameters: Parameters) -> Parameters:
    """The same model, knowing nothing of the effects."""
    areas, clusters = np.zeros(len(parameters.effects)), np.zeros(len(parameters.subarea_effects))
    return replace(
        parameters,
        effects=areas,
        effect_variances=areas + parameters.sigma2_u,
        subarea_effects=clusters,
        subarea_pull=clusters,
        subarea_variances=clusters + parameters.sigma2_v,
    )
