"""The bootstrap of the best predictor: surveys drawn from the fitted model, and their populations' truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from sae_dash.core.numerics import streamed_in_threads
from sae_dash.core.survey import POVERTY, PovertyLine

from ._census import Run
from ._normals import Normals, Scales
from ._predict import FittedUnitModel, Predictors, blocks, first_lines, indicators_of
from ._residents import Groups, Residents, ResidentsReader
from ._scales import choose_scale
from ._settings import EbpSettings
from ._unit_model import UnitModel

_LEVELS = (np.arange(50) + 0.5) / 50


@dataclass(frozen=True)
class BestPredictor:
    """The model fitted to the user's survey, with what it takes to predict from it and to refit it."""

    settings: EbpSettings
    model: UnitModel
    reader: ResidentsReader
    fitted: FittedUnitModel
    line: PovertyLine
    names: Sequence[str]


@dataclass(frozen=True)
class BootstrapModels:
    """The models of B surveys, and what each survey shares with its population; one a row.

    Attributes:
        effects, mean_errors: By area, its effect and the mean error of its sampled units.
        cluster_effects: Of the sampled clusters.
        lines: The population's own first poverty line.
        n: The sampled units of each area.
    """

    truth: FittedUnitModel
    refits: Predictors
    effects: np.ndarray
    cluster_effects: np.ndarray
    mean_errors: np.ndarray
    lines: np.ndarray
    n: np.ndarray

    @classmethod
    def draw(
        cls, best: BestPredictor, B: int, rng: np.random.Generator, alive: Callable[[], None]
    ) -> "BootstrapModels":
        model, transformation, fits, shared = best.model, best.settings.transformation, [], []
        for _ in range(B):
            t, *drawn = model.draw(best.fitted.parameters, rng)
            scale = best.fitted.scale
            y = scale.back(t.copy())
            if transformation in ("box_cox", "log_shift"):
                scale = choose_scale(transformation, model, y, scale.shift)
                t = scale.forward(y)
            fits.append(
                FittedUnitModel(
                    scale, model.fit(t), best.line.of(y, model.units.survey.weight), t.mean(), t.std()
                )
            )
            shared.append(drawn)
            alive()
        effects, cluster_effects, mean_errors = map(np.array, zip(*shared, strict=True))
        lines = _true_lines(best, effects, alive)
        return cls(
            best.fitted, Predictors.of(fits), effects, cluster_effects, mean_errors, lines, model.units.n
        )

    def __len__(self) -> int:
        return len(self.lines)

    def populations(
        self, residents: Residents, area: int, rows: slice, rng: np.random.Generator
    ) -> np.ndarray:
        """(rows, units) on the model's scale."""
        n, size = self.n[area], len(residents)
        t = rng.standard_normal((rows.stop - rows.start, size))
        t *= np.sqrt(residents.error_variances(self.truth.parameters))
        # The survey is part of the population: as many units as it has take on its mean error.
        if n:
            surveyed = ((np.arange(n) + 0.5) * size / n).astype(int)
            t[:, surveyed] += (self.mean_errors[rows, area] - t[:, surveyed].mean(axis=1))[:, None]
        t += self._centres(residents, area, rows, rng)
        return t

    def counted(self, names: Sequence[str], t: np.ndarray, residents: Residents, rows: slice) -> np.ndarray:
        """(indicators, rows) true values of those populations, which are written over."""
        return indicators_of(names, self.truth.scale.back(t), self.lines[rows], residents)

    def from_moments(
        self, names: Sequence[str], groups: Groups, area: int, size: int, rng: np.random.Generator
    ) -> np.ndarray:
        """(indicators, B) true values of additive indicators, drawn without visiting the units.

        Given its effects, a large area's value is an average of independent units, and so all but normal.
        """
        parameters, scales, sampled = (
            self.truth.parameters,
            Scales.of([self.truth.scale]),
            self.n[area] / size,
        )
        error = groups.error_variances(parameters)
        variance = error + groups.spread(parameters.beta[None])
        # A group's covariates are fixed, so only the errors' part of its variance is random.
        weights = (groups.squares * (1 - sampled) * error / variance)[0]
        noise, values = rng.standard_normal(len(self)), np.empty((len(names), len(self)))
        for rows in blocks(len(self), len(groups) * (2 if scales.have_closed_forms else 16)):
            centres = self._centres(groups, area, rows, rng) + sampled * self.mean_errors[rows, area, None]
            normals = Normals(scales, centres, np.sqrt(variance))
            moments = normals.moments(names, first_lines(self.lines[rows], groups), variances=True)
            values[:, rows] = [
                mean @ groups.shares + np.sqrt(own @ weights) * noise[rows] for mean, own in moments
            ]
        return values

    def _centres(self, residents: Residents, area: int, rows: slice, rng: np.random.Generator) -> np.ndarray:
        parameters, linked = self.truth.parameters, residents.linked
        centres = residents.X @ parameters.beta + self.effects[rows, area, None]
        if linked is not None:
            effects = rng.normal(0, parameters.sigma2_v**0.5, (len(centres), len(linked)))
            effects[:, linked >= 0] = self.cluster_effects[rows][:, linked[linked >= 0]]
            centres += effects[:, residents.cluster]
        return centres


def _true_lines(best: BestPredictor, effects: np.ndarray, alive: Callable[[], None]) -> np.ndarray:
    """Each bootstrap population's poverty line, from the median of the distribution it is drawn from."""
    if best.line.share is None or not POVERTY.intersection(best.names):
        return np.full(len(effects), best.line.value)
    from scipy.optimize import brentq

    fixed, sd, shares, place = _nation(best, alive)
    unit, medians = float(sd.mean()), []

    def excess(value: float, centres: np.ndarray) -> float:
        return shares @ scipy.special.ndtr((value - centres) * (unit / sd)).mean(axis=1) - 0.5

    for effect in effects:
        centres = fixed / unit + effect[place, None] / unit
        medians.append(unit * brentq(excess, centres.min() - 1, centres.max() + 1, (centres,), xtol=1e-6))
        alive()
    return best.line.share * best.fitted.scale.back(np.array(medians))


def _nation(best: BestPredictor, alive: Callable[[], None]) -> tuple[np.ndarray, ...]:
    """By area: 50 quantiles of x'β, the deviations about them, its share of people, and its effect's place.

    Where the census covers only part of the country, the weighted survey stands for the whole.
    """
    units, parameters = best.model.units, best.fitted.parameters

    def summary(residents: Residents) -> tuple[np.ndarray, np.ndarray]:
        fixed, members = residents.X @ parameters.beta, residents.members
        method: Literal["linear", "inverted_cdf"] = "linear" if members is None else "inverted_cdf"
        quantiles, order = np.quantile(fixed, _LEVELS, weights=members, method=method), np.argsort(fixed)
        variances = np.broadcast_to(residents.error_variances(parameters), len(fixed))[order]
        at_levels = np.searchsorted(np.cumsum(residents.shares[order]), _LEVELS)
        return quantiles, np.sqrt(variances[at_levels] + parameters.sigma2_v)

    def of_run(run: Run) -> list[tuple[np.ndarray, np.ndarray]]:
        return [summary(residents) for _, residents in best.reader.areas(run)]

    found = []
    if units.covered.all():
        people, place = units.people, np.arange(len(units.areas))
        for part in streamed_in_threads(of_run, best.reader.census.runs()):
            found += part
            alive()
    else:
        survey = Residents(X=units.X, Z=best.model.Z, members=units.survey.weight)
        people, place = units.survey.by_area(units.survey.weight), units.place
        found = [
            summary(survey.take(rows)) for rows in np.split(np.arange(len(survey)), units.survey.starts[1:])
        ]
    return *map(np.array, zip(*found, strict=True)), people / people.sum(), place
