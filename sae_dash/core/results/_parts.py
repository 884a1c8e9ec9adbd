"""The parts of a fit that are not public, for the rest of the program."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import pandas as pd

from sae_dash.core.inputs import InputError, Note, empty_table, listed

from ._covariance import Covariance
from ._fit import Fit
from ._labels import Across, dimension

_BELOW_AREAS: dict[str, dict[str, Any]] = {
    "units": {"fitted": float, "residual": float},
    "influential": {"row": int, "area": str, "residual": float, "leverage": float, "cooks_distance": float},
    "subareas": {"effect": float, "residual": float, "n": int},
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagnostics:
    """What judges a model on its own scale. What a model does not have is empty.

    Attributes:
        areas: By area id: fitted (the estimate), residual ((y - fitted)/√ψ), random_effect, outlier_score
            (r/√(1/w - h)), loo_error (y minus its prediction without the area, on the original scale),
            robust_weight, model_mse (the MSE of `fitted`). A Bayesian model has no residual, but loo_pit (the
            chance of a lower value, given the other areas), whose normal score is its outlier_score, and
            rank_lower and rank_upper (95% limits; 1 is the highest).
        units: Fitted and residual (standardised) for at most 5,000 units, with no ids.
        influential: The units that move the coefficients most, greatest first: row (its number in the
            survey's table, from 1), area (as text), residual (standardised), leverage and cooks_distance.
        subareas: Effect, residual (the effect over its standard deviation) and n (units), for at most 5,000
            sampled clusters, with no ids.
        inflation: The variance inflation factor by coefficient, without the intercept.
        effects_test: Are random effects needed? statistic, df, p_value.
        quantiles: By area id, of the posterior on the original scale. Columns are levels, such as "0.025".
        prior: used, and other for a clearly different one, each as `prior_report` describes it; median_shift
            and largest_shift, how far the other moves the estimates in posterior standard deviations; and
            width_change, the median relative change in those standard deviations.
    """

    areas: pd.DataFrame = field(default_factory=empty_table)
    units: pd.DataFrame = field(default_factory=empty_table)
    influential: pd.DataFrame = field(default_factory=empty_table)
    subareas: pd.DataFrame = field(default_factory=empty_table)
    inflation: Mapping[str, float] = field(default_factory=dict)
    effects_test: Mapping[str, float] = field(default_factory=dict)
    quantiles: pd.DataFrame = field(default_factory=empty_table)
    prior: Mapping[str, Any] = field(default_factory=dict)


def diagnostics_of(fit: Fit) -> Diagnostics:
    return Diagnostics(
        areas=fit._areas,
        units=_below_areas(fit, "units"),
        influential=_below_areas(fit, "influential"),
        subareas=_below_areas(fit, "subareas"),
        inflation=fit._inflation,
        effects_test=fit._effects_test,
        quantiles=fit._quantiles,
        prior=fit._prior,
    )


def with_diagnostics(fit: Fit, diagnostics: Diagnostics) -> Fit:
    return replace(
        fit,
        _areas=diagnostics.areas,
        _units=_stacked(diagnostics),
        _inflation=diagnostics.inflation,
        _effects_test=diagnostics.effects_test,
        _quantiles=diagnostics.quantiles,
        _prior=diagnostics.prior,
    )


def _stacked(diagnostics: Diagnostics) -> pd.DataFrame:
    """The tables of what lies below the areas, stored as one whose column `table` tells them apart."""
    tables = {name: getattr(diagnostics, name) for name in _BELOW_AREAS}
    if diagnostics.influential.empty and diagnostics.subareas.empty:
        return diagnostics.units
    return pd.concat(
        [table.assign(table=name) for name, table in tables.items() if len(table)], ignore_index=True
    )


def _below_areas(fit: Fit, name: str) -> pd.DataFrame:
    stored, columns = fit._units, _BELOW_AREAS[name]
    if "table" not in stored:
        return stored if name == "units" else pd.DataFrame()
    own = stored[stored["table"] == name].reset_index(drop=True)
    return own[list(columns)].astype(columns) if len(own) else pd.DataFrame()


def across(fit: Fit) -> Across | None:
    """What an area's several estimates are for. A narrowed fit has its label under that key of `settings`."""
    return dimension(fit.model, fit.settings)


class Joint(NamedTuple):
    """What a model of several periods or responses keeps, so that it need not be fitted again.

    Attributes:
        covariances: By (period, area), the covariances of that error with the area's errors in each period.
        facts: Plain data that only the model's own folder reads.
    """

    covariances: pd.DataFrame
    facts: Mapping[str, Any]


def joint_of(fit: Fit) -> Joint:
    return Joint(fit._covariances, fit._joint)


def with_joint(fit: Fit, joint: Joint) -> Fit:
    return replace(fit, _covariances=joint.covariances, _joint=joint.facts)


def kept_errors(fit: Fit) -> Covariance | None:
    """The joint errors of a fit with one indicator, where its own bootstrap has drawn them."""
    return None if fit._errors.empty else Covariance.from_frame(fit._errors)


def with_kept_errors(fit: Fit, errors: pd.DataFrame) -> Fit:
    """`errors` has `Covariance.frame`'s columns, by indicator and area."""
    return replace(fit, _errors=errors)


def inputs_of(fit: Fit) -> Mapping[str, Any]:
    """The tables of the call by argument name: `model(**fit.settings, **inputs_of(fit))` repeats the fit."""
    return fit._inputs


def with_inputs(fit: Fit, tables: Mapping[str, Any]) -> Fit:
    """The fit with the tables of its call, which a stored fit has lost."""
    return replace(fit, _inputs=tables)


def fit_parts(fit: Fit) -> dict[str, Any]:
    """All of a fit but its input tables, under the names by which it is stored."""
    parts = {each.name.lstrip("_"): getattr(fit, each.name) for each in fields(fit) if each.name != "_inputs"}
    return parts | {"note_fields": {str(note): note.plain() for note in fit.notes if isinstance(note, Note)}}


def fit_from(parts: Mapping[str, Any]) -> Fit:
    """The reverse of `fit_parts`, after JSON has turned tuples into lists."""
    names = {each.name: each.name.lstrip("_") for each in fields(Fit)}
    found = {name: parts[stored] for name, stored in names.items() if stored in parts}
    values: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in found.items()}
    known = parts.get("note_fields", {})
    values["notes"] = tuple(
        Note.of(known[text]) if text in known else text for text in parts.get("notes", ())
    )
    return Fit(**values)


def estimates_by_area(fit: Fit) -> pd.DataFrame:
    """The estimates of a fit that has one indicator."""
    if not isinstance(fit, Fit):
        raise InputError(f"Expected a fitted model, but got a {type(fit).__name__}.")
    if len(fit.indicators) > 1:
        raise InputError(
            f"The fit has several {across(fit) or 'indicator'}s ({listed(fit.indicators, 10)}). "
            f"Choose one, as in fit.indicator('{fit.indicators[0]}')."
        )
    return fit.indicator(fit.indicators[0]).estimates if fit.indicators else fit.estimates
