"""The model of the best predictor: t = x'β + u (area) + v (cluster) + e, with or without weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sae_dash.core.inputs import InputError
from sae_dash.core.results import VarianceUncertainty, reml_error, uncertainty_about

from ._components import ComponentsModel
from ._data import UnitData
from ._model_columns import read_subareas, read_variance_design, read_weights
from ._nested import NestedErrorModel, NestedFit, mean_uncertainty, prasad_rao
from ._pooling import Pooling

# Error variances that differ by more than this factor are a sign that some units are fitted exactly.
_MOST_VARIANCE_RATIO = 1e6


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A fitted model, and what the survey says of its effects.

    Given the survey, u = effects + N(0, effect_variances), and in a sampled cluster
    v = subarea_effects − subarea_pull·(u − effects) + N(0, subarea_variances).

    Attributes:
        sigma2_e: With unequal error variances, their mean over the survey's units.
        log_variance: A unit's error variance is exp(Z·log_variance); None if all are `sigma2_e`.
        effects, effect_variances, gamma: By area of the population.
        subarea_effects, subarea_pull, subarea_variances: In the order of `UnitModel.subarea_ids`.
        nested: The fit of the nested-error model, where that gives the variances.
        residuals: t − x'β, kept only by `checked_fit`.
    """

    beta: np.ndarray
    sigma2_u: float
    sigma2_v: float
    sigma2_e: float
    log_variance: np.ndarray | None
    effects: np.ndarray
    effect_variances: np.ndarray
    gamma: np.ndarray
    subarea_effects: np.ndarray
    subarea_pull: np.ndarray
    subarea_variances: np.ndarray
    nested: NestedFit | None = None
    residuals: np.ndarray | None = None


class Drawn(NamedTuple):
    """A simulated survey. `effects` are by `UnitData.place`, and `mean_errors` by area of the population."""

    t: np.ndarray
    effects: np.ndarray
    subarea_effects: np.ndarray
    mean_errors: np.ndarray


class UnitModel:
    """Fits the model to any response on one survey's units.

    Args:
        weighted: Whether β and the effects use the weights (You and Rao 2002). The variances never do.
        weights: Their column, which `weighted` needs: `Survey.weight` is multiplied by the units' sizes.
        subareas: The column of clusters that have an effect. A label need only be distinct within its area.
        error_variance: The columns in which the log of the error variance is linear.
    """

    def __init__(
        self,
        units: UnitData,
        *,
        weighted: bool = False,
        subareas: str | None = None,
        error_variance: Sequence[str] = (),
        weights: str | None = None,
    ) -> None:
        survey = units.survey
        self.units, self.weighted, self.subareas = units, weighted, subareas
        self.nested = NestedErrorModel(units)
        self.weights = read_weights(units, weights) if weighted else None
        self.nesting, self.subarea_ids = read_subareas(units, subareas)
        self.subarea_place = units.place[self.nesting.cell_area[: len(self.subarea_ids)]]
        self.variance_design, self.Z = read_variance_design(units, error_variance)
        has_components = subareas is not None or self.variance_design is not None
        self.components = ComponentsModel(units.X, self.nesting, self.Z) if has_components else None
        self.is_plain = not (weighted or has_components)
        if self.weights is not None:
            self._weighted_Q = self.nested.Q * self.weights[:, None]
            self._products = self._weighted_Q.T @ self.nested.Q
            self._area_totals = survey.by_area(self._weighted_Q)

    def deviance(self, t: np.ndarray) -> float:
        """-2 times the restricted log-likelihood at its maximum, but for a constant."""
        return self.nested.deviance(t) if self.components is None else self.components.fit(t).deviance

    def deviances(self) -> Callable[[np.ndarray], float]:
        """`deviance` for a run of similar responses: each search starts where the last one ended."""
        components, point = self.components, None
        if components is None:
            return self.nested.deviance

        def deviance(t: np.ndarray) -> float:
            nonlocal point
            found = components.fit(t, point, tolerance=2e-2)
            point = found.point
            return found.deviance

        return deviance

    def fit(self, t: np.ndarray, tolerance: float = 1e-2) -> Parameters:
        """`tolerance` is in standard errors of the variances: the default is enough for a bootstrap."""
        units, nested, log_variance = self.units, None, None
        if self.components is None:
            nested = self.nested.fit(t)
            if self.is_plain:
                return _plain_parameters(nested)
            beta, sigma2_u, sigma2_v = nested.beta, nested.sigma2_u, 0.0
            variances = np.full(len(t), nested.sigma2_e)
        else:
            beta, sigma2_u, sigma2_v, log_variance, *_ = self.components.fit(t, None, tolerance)
            variances = np.exp(self.Z @ log_variance)
        pooling = Pooling(self.nesting, sigma2_u, sigma2_v, variances, self.weights)
        if self.weighted:
            beta = self._weighted_beta(t, pooling)
        effects, cell_effects = pooling.effects(t - units.X @ beta)
        gamma, clusters = units.spread(pooling.gamma, 0), slice(len(self.subarea_ids))
        return Parameters(
            beta=beta,
            sigma2_u=sigma2_u,
            sigma2_v=sigma2_v,
            sigma2_e=float(variances.mean()),
            log_variance=None if self.variance_design is None else log_variance,
            effects=units.spread(effects, 0),
            effect_variances=sigma2_u * (1 - gamma),
            gamma=gamma,
            subarea_effects=cell_effects[clusters],
            subarea_pull=pooling.pull[clusters],
            subarea_variances=sigma2_v * (1 - pooling.pull[clusters]),
            nested=nested,
        )

    def checked_fit(self, t: np.ndarray) -> Parameters:
        """`fit` for the user's own response, which may leave a variance with nothing to estimate it from."""
        self.nested.checked_fit(t)
        response = self.units.design.formula.response
        if self.components is not None:
            found = self.components.fit(t)
            if np.ptp(self.Z @ found.log_variance) > np.log(_MOST_VARIANCE_RATIO):
                raise InputError(
                    f"For some values of the columns in error_variance, the model fits '{response}' exactly, "
                    "so their error variance would be 0. Merge rare categories, or use fewer columns."
                )
            if found.at_limit:
                raise InputError(
                    f"'{response}' does not vary within the clusters of '{self.subareas}' once the "
                    "covariates are allowed for. Choose a column that differs between units, or leave out "
                    "subareas."
                )
        fitted = self.fit(t, tolerance=1e-5)
        return replace(fitted, residuals=t - self.units.X @ fitted.beta)

    def draw(self, parameters: Parameters, rng: np.random.Generator) -> Drawn:
        units, survey = self.units, self.units.survey
        effects = parameters.sigma2_u**0.5 * rng.standard_normal(len(units.areas) + (~units.covered).sum())
        errors = np.sqrt(self.error_variances(parameters)) * rng.standard_normal(len(units.X))
        t = units.X @ parameters.beta + effects[units.place[survey.area]] + errors
        subarea_effects = parameters.sigma2_v**0.5 * rng.standard_normal(len(self.subarea_ids))
        if self.subareas is not None:
            t += subarea_effects[self.nesting.cell]
        return Drawn(t, effects, subarea_effects, units.spread(survey.by_area(errors) / survey.n, 0))

    def error_variances(self, parameters: Parameters) -> np.ndarray:
        """Of the survey's units."""
        if parameters.log_variance is None:
            return np.full(len(self.Z), parameters.sigma2_e)
        return np.exp(self.Z @ parameters.log_variance)

    def pooling(self, parameters: Parameters, *, unweighted: bool = False) -> Pooling:
        variances, weights = self.error_variances(parameters), None if unweighted else self.weights
        return Pooling(self.nesting, parameters.sigma2_u, parameters.sigma2_v, variances, weights)

    def mean_uncertainty(self, parameters: Parameters) -> VarianceUncertainty:
        """About the variance between areas, and what it does to an area's mean on the model's scale."""
        units = self.units
        if self.is_plain and parameters.nested is not None:
            return mean_uncertainty(units, parameters.nested)
        noise = units.spread(self.pooling(parameters).noise, np.inf)
        X = np.ones((len(noise), 1))
        uncertainty = uncertainty_about(parameters.sigma2_u, self._variance_error(parameters), X, noise)
        return replace(uncertainty, units=1 - units.n / units.sizes)

    def mean_mse(self, parameters: Parameters) -> np.ndarray:
        """Prasad and Rao's MSE of each area's mean on the model's scale, if its clusters' effects cancel."""
        units = self.units
        if self.is_plain and parameters.nested is not None:
            return prasad_rao(self.nested, parameters.nested)
        pooling, unseen = self.pooling(parameters), 1 - units.n / units.sizes
        lever = units.means - units.spread(pooling.effects(units.X)[0], 0)
        g2 = ((lever @ pooling.covariance(pooling.to_beta(units.X))) * lever).sum(axis=1)
        g3 = (self._variance_error(parameters) * (1 - pooling.gamma)) ** 2
        g3 = units.spread(g3 / (parameters.sigma2_u + pooling.noise), 0)
        of_effect = parameters.effect_variances + 2 * g3
        return unseen**2 * of_effect + g2 + unseen * parameters.sigma2_e / units.sizes

    def _variance_error(self, parameters: Parameters) -> float:
        """The standard error of σ²u, which is what is left of the areas' variance after their noise."""
        noise = self.pooling(parameters, unweighted=True).noise
        precision = 1 / (parameters.sigma2_u + noise)
        error = reml_error(np.ones((len(noise), 1)), precision)
        if self.subareas is None:
            return error
        typical = np.average(noise, weights=precision**2)
        return float(np.hypot(error, typical * np.sqrt(2 / (len(self.subarea_ids) - len(noise)))))

    def _weighted_beta(self, t: np.ndarray, pooling: Pooling) -> np.ndarray:
        """Solves Σ w (x − γx̄)(t − x'β) = 0."""
        assert self.weights is not None
        by_area = self.units.survey.by_area
        taken = self._area_totals.T * (pooling.gamma / by_area(self.weights))
        right = t @ self._weighted_Q - taken @ by_area(self.weights * t)
        return self.nested.to_beta @ np.linalg.solve(self._products - taken @ self._area_totals, right)


def _plain_parameters(fitted: NestedFit) -> Parameters:
    return Parameters(
        beta=fitted.beta,
        sigma2_u=fitted.sigma2_u,
        sigma2_v=0.0,
        sigma2_e=fitted.sigma2_e,
        log_variance=None,
        effects=fitted.effects,
        effect_variances=fitted.sigma2_u * (1 - fitted.gamma),
        gamma=fitted.gamma,
        subarea_effects=np.empty(0),
        subarea_pull=np.empty(0),
        subarea_variances=np.empty(0),
        nested=fitted,
    )
