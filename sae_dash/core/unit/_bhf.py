"""Area means from the nested-error model of Battese, Harter and Fuller (1988)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_dash.core.numerics import Progress, steps
from sae_dash.core.results import (
    ErrorDraws,
    Fit,
    estimate_table,
    in_blocks,
    inputs_of,
    mean_square,
    with_diagnostics,
    with_inputs,
)
from sae_dash.core.survey import DesignColumns

from ._data import UnitData, given_tables, read_units
from ._diagnostics import describe_model, unit_model_notes
from ._nested import NestedErrorModel, NestedFit, mean_uncertainty, own_weight, prasad_rao
from ._settings import BhfSettings, Resampling, UnitMse
from ._superpopulation import Superpopulation
from ._unit_model import UnitModel


def bhf(
    formula: str,
    data: pd.DataFrame,
    *,
    domains: str,
    population_means: pd.DataFrame | None = None,
    population_size: str | None = None,
    population: pd.DataFrame | None = None,
    weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    mse: UnitMse = "auto",
    B: int | None = None,
    seed: int = 123,
    progress: Progress | None = None,
) -> Fit:
    """Predict each area's mean from a unit-level regression with a random effect for each area.

    Args:
        formula: Such as "income ~ schooling + tenure".
        data: The survey, one row a unit.
        domains: The column of area ids, in both tables.
        population_means: A row for each area, and a column of means for each coefficient, named alike.
        population_size: Its column that counts each area's units. Without it they are taken as infinite.
        population: A census, one row a unit, in place of those two.
        weights, strata, clusters: The design, for the direct estimates that the model is compared with.
        mse: "analytical" (Prasad and Rao 1990; what "auto" means), "bootstrap" or "none".
        B: Bootstrap replicates, 500 by default.

    Example:
        >>> bhf("income ~ education + earners", households, domains="fips", population=census).estimates
    """
    resampling = Resampling.checked(mse, ("analytical", "bootstrap"), B, 500, seed)
    design = DesignColumns(weights=weights, strata=strata, clusters=clusters)
    settings = BhfSettings(
        formula=formula,
        domains=domains,
        population_size=population_size,
        design=design,
        resampling=resampling,
    )
    inputs = given_tables(population_means=population_means, population=population) | {"data": data}
    units = read_units(settings, inputs, population_size)
    unit_model = UnitModel(units)
    parameters = unit_model.checked_fit(units.survey.y)
    model, fitted = unit_model.nested, parameters.nested
    assert fitted is not None

    errors, B = np.full(len(units.areas), np.nan), resampling.drawn
    if resampling.mse == "analytical":
        errors = prasad_rao(model, fitted)
    elif resampling.mse == "bootstrap":
        errors = mean_square(_bootstrap(model, fitted, B, resampling.rng(), progress))
    direct, direct_notes = units.direct_means()
    notes = (
        unit_model_notes(unit_model, parameters, design, " in the empirical best predictor") + direct_notes
    )
    if np.isinf(units.sizes).all():
        notes.append(
            "The areas' sizes were not given, so each sample is taken as a negligible part of its area."
        )
    estimate, described = _predict(units, fitted), describe_model(unit_model, parameters, units.survey.y)
    areas = described.diagnostics.areas.assign(fitted=estimate, model_mse=errors)
    synthetic = units.means @ fitted.beta
    half_width = mean_uncertainty(units, fitted).half_width(errors, B)
    fit = Fit(
        model="bhf",
        estimates=estimate_table(
            units.areas,
            estimate=estimate,
            mse=errors,
            half_width=half_width,
            synthetic=synthetic,
            gamma=fitted.gamma,
            **direct,
        ),
        notes=tuple(notes),
        replicates=(B, B) if B else None,
        coefficients=described.coefficients,
        parameters=described.parameters,
        normality=described.normality,
        on_boundary=fitted.sigma2_u == 0,
        settings=settings.plain(),
    )
    return with_inputs(with_diagnostics(fit, replace(described.diagnostics, areas=areas)), inputs)


def bhf_errors(fit: Fit, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
    settings = BhfSettings.of(fit.settings)
    model = NestedErrorModel(read_units(settings, inputs_of(fit), settings.population_size))
    fitted = model.fit(model.units.survey.y)
    draws = _bootstrap(model, fitted, B, np.random.default_rng(seed), progress)
    return ErrorDraws(model.units.areas, in_blocks(draws), mean_uncertainty(model.units, fitted))


def _predict(units: UnitData, fitted: NestedFit) -> np.ndarray:
    return units.means @ fitted.beta + own_weight(units, fitted) * fitted.gap


def _bootstrap(
    model: NestedErrorModel, fitted: NestedFit, B: int, rng: np.random.Generator, progress: Progress | None
) -> Iterator[np.ndarray]:
    superpopulation = Superpopulation.of(model.units, fitted)
    for _ in steps(B, progress):
        y, truth = superpopulation.draw(rng)
        yield _predict(model.units, model.fit(y)) - truth
