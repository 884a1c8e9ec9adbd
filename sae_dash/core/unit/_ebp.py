"""The empirical best predictor of Molina and Rao (2010)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, Population, is_number, listed, one_of, whole_number
from sae_dash.core.numerics import Meter, Progress, single_blas_thread
from sae_dash.core.results import (
    Covariance,
    ErrorDraws,
    Fit,
    VarianceUncertainty,
    by_indicator,
    estimate_table,
    in_blocks,
    inputs_of,
    with_diagnostics,
    with_inputs,
    with_kept_errors,
)
from sae_dash.core.survey import (
    INEQUALITY,
    POVERTY,
    SHARES,
    PovertyLine,
    PovertyRule,
    SizedDesign,
    chosen_indicators,
    direct_tables,
    indicator_at,
    names_at_lines,
    split_indicator,
)

from ._census_pass import CensusPass
from ._data import given_tables, read_units
from ._diagnostics import describe_model, unit_model_notes
from ._ebp_notes import boundary_notes, census_notes, scale_notes, undefined_notes
from ._levels import Levels
from ._predict import FittedUnitModel
from ._predictions import CensusPredictions, predictions
from ._replicates import BestPredictor, BootstrapModels
from ._residents import ResidentsReader
from ._scales import choose_scale, shift_for
from ._settings import BootstrapOrNone, EbpSettings, Resampling, UnitMethod, UnitTransformation
from ._unit_model import UnitModel


def ebp(
    formula: str,
    data: pd.DataFrame,
    *,
    domains: str,
    population: pd.DataFrame | Population,
    transformation: UnitTransformation | None = "box_cox",
    indicators: str | Sequence[str] | None = None,
    threshold: float | str | Sequence[float] | None = None,
    threshold_share: float = 0.6,
    relative: bool = False,
    L: int = 50,
    weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    unit_size: str | None = None,
    method: UnitMethod = "reml",
    subareas: str | None = None,
    error_variance: str | Sequence[str] | None = None,
    levels: pd.DataFrame | None = None,
    mse: BootstrapOrNone = "auto",
    B: int | None = None,
    seed: int = 123,
    progress: Progress | None = None,
) -> Fit:
    """Predict indicators of income and poverty for every area of a census from a nested-error model.

    Args:
        formula: Such as "income ~ schooling + tenure".
        data: The survey, one row a unit.
        domains: The column of area ids, in both tables.
        population: The census, one row a unit, with the same covariates. It may cover only some of the
            sampled areas: the model is fitted to the whole survey all the same.
        transformation: "box_cox", "log", "log_shift" or None. Incomes nearly always need one.
        indicators, threshold, threshold_share, relative: As for `direct`. A column of lines must be in both
            tables. In a list of lines, each after the first adds indicators such as head_count_at_2000.
        L: Simulated censuses for each prediction that has no closed form.
        weights, strata, clusters: The design, for the direct estimates and a relative poverty line.
        unit_size: A column of both tables, such as a household's members, that weights every indicator.
        method: "reml", or "weighted" to use the weights for the coefficients and the areas' effects.
        subareas: The column of clusters within areas that have an effect of their own.
        error_variance: Columns of both tables, in which the log of the error variance is linear.
        levels: A table with the column `domains` and one for each higher level, for `Fit.levels`.
        mse: "bootstrap" (what "auto" means) or "none".
        B: Bootstrap replicates, 100 by default.

    Example:
        >>> fit = ebp("income ~ earners", households, domains="fips", population=census, transformation="log")
        >>> fit.estimates.loc["head_count"]
    """
    one_of("transformation", transformation, (*get_args(UnitTransformation), None))
    names = chosen_indicators(indicators)
    if unmodelled := [name for name in names if name in ("total", "ratio")]:
        raise InputError(
            f"The best predictor gives no {unmodelled[0]}. Ask for the mean, or use direct estimates."
        )
    one_of("method", method, get_args(UnitMethod))
    if subareas is not None and not isinstance(subareas, str):
        raise InputError(f"subareas must be the name of one column of clusters, not {subareas!r}.")
    line, further_lines = _lines(threshold, names)
    variance_columns = [error_variance] if isinstance(error_variance, str) else error_variance
    settings = EbpSettings(
        formula=formula,
        domains=domains,
        transformation=transformation,
        indicators=tuple(names),
        poverty=PovertyRule(threshold=line, threshold_share=threshold_share, relative=relative),
        further_lines=further_lines,
        L=whole_number("L, the number of simulated censuses,", L, 1),
        design=SizedDesign(weights=weights, strata=strata, clusters=clusters, unit_size=unit_size),
        method=method,
        subareas=subareas,
        error_variance=None if variance_columns is None else tuple(dict.fromkeys(variance_columns)) or None,
        resampling=Resampling.checked(mse, ("bootstrap",), B, 100, seed),
    )
    inputs = {"data": data, "population": population} | given_tables(levels=levels)
    with single_blas_thread():
        return with_inputs(_ebp(settings, inputs, progress), inputs)


def _lines(threshold: Any, names: Sequence[str]) -> tuple[float | str | None, tuple[float, ...]]:
    """The first poverty line, and the further ones."""
    if isinstance(threshold, str) and POVERTY.isdisjoint(names):
        return None, ()  # so that gaps in a column which is not used cost no rows
    if not isinstance(threshold, list | tuple | np.ndarray):
        return threshold, ()
    lines = list(np.ravel(threshold) if isinstance(threshold, np.ndarray) else threshold)
    if not lines or not all(is_number(line) and line > 0 for line in lines):
        raise InputError(
            f"A list of poverty lines (threshold) must hold positive numbers, but has "
            f"{listed(lines) if lines else 'none'}. Give a column of lines on its own."
        )
    first, *further = dict.fromkeys(map(float, lines))
    return first, tuple(further)


def _ebp(settings: EbpSettings, inputs: Mapping[str, Any], progress: Progress | None) -> Fit:
    best = _fitted(settings, inputs, Meter(1, progress))
    units, (scale, fitted, *_), B = best.model.units, best.fitted, settings.resampling.drawn
    levels = None
    if "levels" in inputs:
        levels = Levels.read(inputs["levels"], settings.domains, units.areas, units.people)
    meter = Meter(int(units.sizes.sum()) * (2 + B), progress)
    direct, direct_notes = _direct(best, meter)
    found = predictions(best, levels, meter)
    estimates, errors, valid = found.areas
    uncertainties = [_uncertainty(best, name, mse) for name, mse in zip(best.names, errors, strict=True)]
    tables = {
        name: estimate_table(
            units.areas,
            estimate=estimates[row],
            mse=errors[row],
            half_width=uncertainties[row].half_width(errors[row], B),
            synthetic=found.synthetic[row],
            gamma=fitted.gamma,
            share=split_indicator(name)[0] in SHARES,
            **units.direct_columns(direct[name]),
        )
        for row, name in enumerate(best.names)
    }

    described, at_an_end = (
        describe_model(best.model, fitted, scale.forward(units.survey.y)),
        boundary_notes(best),
    )
    notes = best.line.notes(best.names) + unit_model_notes(best.model, fitted, settings.design)
    notes += scale_notes(best, described.normality.loc["residuals", "skewness"]) + at_an_end
    notes += census_notes(best, found) + undefined_notes(best, found)
    of_scale = {"box_cox": {"lambda": scale.power or 0}, "log_shift": {"shift": scale.shift}}
    fit = Fit(
        model="ebp",
        estimates=by_indicator(tables),
        levels=pd.DataFrame() if levels is None else _level_table(best, levels, found, uncertainties),
        notes=tuple(notes + direct_notes),
        replicates=(int(valid.max(axis=0).min()), B) if B else None,
        coefficients=described.coefficients,
        parameters=described.parameters | of_scale.get(settings.transformation or "", {}),
        normality=described.normality,
        on_boundary=bool(at_an_end)
        or any(described.parameters.get(name) == 0 for name in ("sigma2_u", "sigma2_v")),
        settings=replace(settings, poverty=best.line.recorded(settings.poverty)).plain(),
    )
    if found.errors:  # so that any later region has the errors of this same bootstrap
        kept = {name: Covariance.of_draws(draws).frame(units.areas) for name, draws in found.errors.items()}
        fit = with_kept_errors(fit, by_indicator(kept))
    return with_diagnostics(fit, described.diagnostics)


def ebp_errors(fit: Fit, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
    rng = np.random.default_rng(seed)
    with single_blas_thread():
        best = _fitted(EbpSettings.of(fit.settings), inputs_of(fit), Meter(1, progress))
        meter = Meter(int(best.model.units.sizes.sum()) * B, progress)
        pieces = CensusPass(best, BootstrapModels.draw(best, B, rng, meter.alive), None).pieces(
            None, rng, meter
        )
        draws = np.concatenate([piece["errors"][:, 0] for _, piece in pieces]).T
    uncertainty = _uncertainty(best, best.names[0], (draws**2).mean(axis=0))
    return ErrorDraws(best.model.units.areas, in_blocks(iter(draws)), uncertainty)


def _fitted(settings: EbpSettings, inputs: Mapping[str, Any], meter: Meter) -> BestPredictor:
    units = read_units(settings, inputs, alive=meter.alive)
    assert units.census is not None
    survey = units.survey
    model = UnitModel(
        units,
        weighted=settings.method == "weighted",
        weights=settings.design.weights,
        subareas=settings.subareas,
        error_variance=settings.error_variance or (),
    )
    if np.ptp(survey.y) == 0:
        raise InputError(
            f"'{units.design.formula.response}' is the same for every unit. Choose another column."
        )
    line = PovertyLine.resolve(survey, settings.poverty, settings.indicators)
    scale = choose_scale(settings.transformation, model, survey.y, shift_for(survey.y))
    t = scale.forward(survey.y)
    parameters = model.checked_fit(t)
    return BestPredictor(
        settings,
        model,
        ResidentsReader(units.census, model, parameters),
        FittedUnitModel(scale, parameters, line.value, t.mean(), t.std()),
        line,
        names_at_lines(settings.indicators, settings.further_lines),
    )


def _direct(best: BestPredictor, meter: Meter) -> tuple[dict[str, pd.DataFrame], list[str]]:
    settings, units = best.settings, best.model.units
    rng = settings.resampling.rng()
    tables, notes, _ = direct_tables(
        units.survey, settings.indicators, best.line, rng=rng, progress=meter.alive, noted=units.covered
    )
    measures = [name for name in settings.indicators if name in POVERTY]
    for line in settings.further_lines if measures else ():
        found = direct_tables(units.survey, measures, PovertyLine(line)).tables
        tables |= {indicator_at(name, line): table for name, table in found.items()}
    return tables, notes


def _uncertainty(best: BestPredictor, name: str, mse: np.ndarray) -> VarianceUncertainty:
    """An indicator's error is taken as a multiple of that of the mean on the model's scale.

    An area's effect moves all its units alike, so it does little to their inequality.
    """
    parameters = best.fitted.parameters
    uncertainty, of_mean = best.model.mean_uncertainty(parameters), best.model.mean_mse(parameters)
    multiple = np.sqrt(np.nan_to_num(mse) / np.where(of_mean > 0, of_mean, np.inf))
    return replace(uncertainty, units=uncertainty.units * multiple * (name not in INEQUALITY))


def _level_table(
    best: BestPredictor,
    levels: Levels,
    found: CensusPredictions,
    uncertainties: Sequence[VarianceUncertainty],
) -> pd.DataFrame:
    assert found.regions is not None
    (estimates, errors, _), means, B = found.regions, levels.matrix(), best.settings.resampling.drawn
    unknown = np.full(len(levels.regions), np.nan)
    tables = {
        name: estimate_table(
            levels.regions,
            estimate=estimates[row],
            mse=errors[row],
            half_width=uncertainties[row].half_width(errors[row], B, means),
            share=split_indicator(name)[0] in SHARES,
            direct=unknown,
            direct_mse=unknown,
        )
        for row, name in enumerate(best.names)
    }
    table = by_indicator(tables).reorder_levels(["level", "indicator", "region"])
    table = table.iloc[np.argsort(pd.factorize(table.index.get_level_values("level"))[0], kind="stable")]
    # Labels numbered as they come, so that pandas takes the index as sorted.
    codes, labels = zip(*(pd.factorize(table.index.get_level_values(k)) for k in range(3)), strict=True)
    index = pd.MultiIndex(labels, codes, names=table.index.names)
    return table.set_axis(index)[["estimate", "mse", "cv", "lower", "upper"]]
