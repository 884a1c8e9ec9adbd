"""What judges a unit-level model, and what its reader should be told."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sae_dash.core.inputs import labels_of
from sae_dash.core.numerics import row_forms
from sae_dash.core.results import Diagnostics, coefficient_table, inflation, normality
from sae_dash.core.survey import DesignColumns

from ._components import ComponentsModel
from ._data import UnitData
from ._design_tests import design_notes, variance_p_value
from ._pooling import Pooling
from ._unit_model import Parameters, UnitModel

_MOST_UNITS_KEPT, _MOST_INFLUENTIAL = 5000, 20


def kept_units(fitted: np.ndarray, residual: np.ndarray) -> pd.DataFrame:
    """An even selection for plots, in an order that says nothing about who the units are."""
    kept = _evenly(np.lexsort((residual, fitted)))
    return pd.DataFrame({"fitted": fitted[kept], "residual": residual[kept]})


def _evenly(order: np.ndarray) -> np.ndarray:
    return order[np.linspace(0, len(order) - 1, min(len(order), _MOST_UNITS_KEPT)).round().astype(int)]


class Description(NamedTuple):
    """The parts of a `Fit` that judge the model on its own scale."""

    coefficients: pd.DataFrame
    parameters: dict[str, float]
    normality: pd.DataFrame
    diagnostics: Diagnostics


def describe_model(model: UnitModel, parameters: Parameters, t: np.ndarray) -> Description:
    units, pooling = model.units, model.pooling(parameters)
    to_beta = pooling.to_beta(units.X)
    covariance, marginal = pooling.covariance(to_beta), t - units.X @ parameters.beta
    gap, errors = pooling.means(marginal)[0], pooling.without_effects(marginal)
    effects, residuals = pooling.gamma * gap, errors / np.sqrt(pooling.variances)
    total, sample_means = parameters.sigma2_u + pooling.noise, pooling.means(units.X)[0]
    # The variance of an area's mean residual, given that β was fitted to the same units.
    with_beta = pooling.covariance_with_means(to_beta)
    free = total + ((sample_means @ covariance - 2 * with_beta) * sample_means).sum(axis=1)
    areas = {
        "fitted": units.means @ parameters.beta + parameters.effects,
        "residual": units.spread((gap - effects) / np.sqrt(pooling.noise)),
        "random_effect": units.spread(effects),
        "outlier_score": units.spread(gap / np.sqrt(np.where(free > 1e-9 * total, free, np.nan))),
    }
    return Description(
        coefficient_table(parameters.beta, np.sqrt(np.diag(covariance)), units.design.names),
        _named(model, parameters),
        normality(residuals, effects),
        Diagnostics(
            areas=pd.DataFrame(areas, index=units.areas),
            units=kept_units(t - errors, residuals),
            influential=_influential(units, pooling, to_beta, errors),
            subareas=_subareas(pooling, marginal),
            inflation=inflation(units.X, units.design.names),
            effects_test=_effects_test(model, parameters, t),
        ),
    )


def _influential(units: UnitData, pooling: Pooling, to_beta: np.ndarray, errors: np.ndarray) -> pd.DataFrame:
    """Cook's distance: how far β moves without the unit, at the same variances. With weights, nearly so."""
    leverage = pooling.leverage(units.X, to_beta)
    # A unit that alone decides a coefficient is fitted exactly, and has no distance.
    left_out = errors / np.where(leverage < 1 - 1e-8, 1 - leverage, np.nan)
    basis = np.linalg.qr(to_beta)[0]
    size = row_forms(basis, np.linalg.inv(pooling.covariance(basis)))
    distance = left_out**2 * size / basis.shape[1]
    top = np.argsort(-np.nan_to_num(distance, nan=np.inf), kind="stable")[:_MOST_INFLUENTIAL]
    columns = {
        "row": units.survey.rows.index[top],
        "area": labels_of(units.survey.areas)[units.survey.area[top]],
        "residual": errors[top] / np.sqrt(pooling.variances[top]),
        "leverage": leverage[top],
        "cooks_distance": distance[top],
    }
    return pd.DataFrame(columns)


def _subareas(pooling: Pooling, marginal: np.ndarray) -> pd.DataFrame:
    """A cluster that is its area's only one says no more than the area does, and is left out."""
    nesting = pooling.nesting
    if pooling.sigma2_v == 0:
        return pd.DataFrame()
    effects, own = pooling.effects(marginal)[1], pooling.sigma2_u + pooling.sigma2_v + pooling.cell_noise
    with_area = pooling.sigma2_u + pooling.cell_share * (own - pooling.sigma2_u)
    variance = own + pooling.gamma[nesting.cell_area] * (pooling.sigma2_u - 2 * with_area)
    table = pd.DataFrame(
        {
            "effect": effects,
            "residual": effects / pooling.pull / np.sqrt(variance),
            "n": np.bincount(nesting.cell),
        }
    )[np.bincount(nesting.cell_area)[nesting.cell_area] > 1]
    return table.iloc[_evenly(np.argsort(table["effect"].to_numpy()))].reset_index(drop=True)


def _named(model: UnitModel, parameters: Parameters) -> dict[str, float]:
    named = {"sigma2_u": parameters.sigma2_u}
    if model.subareas is not None:
        named["sigma2_v"] = parameters.sigma2_v
    named["sigma2_e"] = parameters.sigma2_e
    if model.variance_design is not None and parameters.log_variance is not None:
        terms = zip(model.variance_design.names, parameters.log_variance, strict=True)
        named |= {f"log_variance[{name}]": float(value) for name, value in terms}
    return named


def _effects_test(model: UnitModel, parameters: Parameters, t: np.ndarray) -> dict[str, float]:
    """The likelihood ratio against the same model without the areas' effects."""
    if parameters.sigma2_u == 0:
        ratio = 0.0
    elif parameters.nested is not None:
        ratio = parameters.nested.likelihood_ratio
    else:
        without = ComponentsModel(model.units.X, model.nesting, model.Z, area_effects=False)
        ratio = max(without.fit(t).deviance - model.deviance(t), 0)
    return {"statistic": ratio, "df": 1, "p_value": variance_p_value(ratio)}


def unit_model_notes(
    model: UnitModel, parameters: Parameters, design: DesignColumns, where: str = ""
) -> list[str]:
    """`parameters` come from `checked_fit`, whose residuals the tests of the design need."""
    notes = list(model.units.notes)
    if parameters.sigma2_u == 0:
        own = (
            "the covariates alone" if parameters.sigma2_v == 0 else "the covariates and the sampled clusters"
        )
        notes.append(
            f"The variance between areas is estimated as 0, so the estimates rest on {own} and "
            "their MSEs may be too small, though the intervals allow for a variance above 0."
        )
    if model.subareas is not None and parameters.sigma2_v == 0:
        notes.append(
            f"The variance between the clusters of '{model.subareas}' is estimated as 0, so their effects "
            "change nothing."
        )
    if design.names and not model.weighted:
        notes.append(
            "The survey design is used for the direct estimates. The model itself is unweighted, and assumes "
            "that the covariates account for how units were selected."
        )
    return notes + design_notes(model, parameters, design, where)
