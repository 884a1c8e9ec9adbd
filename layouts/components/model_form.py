"""The options of a model. Only valid choices are offered."""

from typing import Any

from dash import html

from sae_dash.core._options import ROBUST, default_replicates
from sae_dash.core._unit_api import INDICATORS
from sae_dash.project.areas import prepare_areas
from sae_dash.project.calls import error_keys, formula_of
from sae_dash.project.choices import (
    OPTION_LABELS,
    available_terms,
    combination,
    has_all_indicators,
    is_unit_level,
    valid_options,
)
from sae_dash.project.guesses import numeric_columns

from ..visit import Visit
from . import blocks, forms

_OPTIONS = {
    "family": ("Kind of model", ""),
    "transformation": ("Transformation", "The scale on which the model is fitted."),
    "spatial": ("Area effects", "What the covariates leave unexplained."),
    "method": ("Method", "How their variance is estimated."),
    "regression": ("Regression", "With one variance, units are survey-weighted."),
    "backtransformation": ("Back-transformation", "The way back to the original scale."),
    "mse": ("MSE method", "How the estimates' errors are worked out."),
}
_FOLDED = ("backtransformation", "mse")
_CORRELATIONS = {"exponential": "Exponential", "gaussian": "Gaussian"}
_WEIGHTS = {"by_domain": "One for each area", "common": "The same for all areas"}


def model_form(visit: Visit) -> list[Any]:
    model, (_, choices) = visit.analysis.model, valid_options(visit.workspace)
    selects = {
        option: forms.select(
            visit, f"model.{option}", label, {v: OPTION_LABELS[option][v] for v in choices[option]}, help
        )
        for option, (label, help) in _OPTIONS.items()
        if len(choices.get(option, ())) > 1
    }
    picks_indicator = visit.analysis.data.kind == "unit" and not (
        is_unit_level(model) or has_all_indicators(model)
    )
    main = forms.fields(
        *(control for option, control in selects.items() if option not in _FOLDED),
        picks_indicator and forms.select(visit, "model.indicator", "Indicator", INDICATORS),
        model.family == "composite"
        and forms.select(visit, "model.composite_weight", "Weight of the survey", _WEIGHTS),
        *_estimator_fields(visit),
    )
    name = forms.text(visit, "model.name", "Model name")
    if model.family == "direct":
        return [main, blocks.fold("advanced", "Advanced options", forms.fields(name))]
    terms = forms.terms([*available_terms(visit.workspace), *model.terms])
    advanced = blocks.fold(
        "advanced",
        "Advanced options",
        forms.fields(
            name, *(selects.get(option) for option in _FOLDED), *_resampling(visit), *_correlation(visit)
        ),
        forms.switch(visit, "model.intercept", "Include an intercept"),
        blocks.buttons(
            blocks.button(
                "Type the covariates as a formula",
                "type-formula",
                look="light btn-sm",
                prompt="Covariates, such as: x1 + log(x2) + C(zone) + x1:x2",
                answer=" + ".join(model.terms),
            )
        ),
    )
    covariates = (
        forms.ticks(visit, "model.terms", "Covariates", terms)
        if terms
        else blocks.help_text(
            "There are no covariates. Without them, every area is drawn towards the overall mean."
        )
    )
    return [covariates, main, advanced]


def _estimator_fields(visit: Visit) -> list[html.Div]:
    model = visit.analysis.model
    if model.family != "fh":
        return []
    if model.method == "me":
        variables = prepare_areas(visit.workspace).variables
        in_model = formula_of("y", model.terms).columns
        numeric = forms.same(column for column in variables.select_dtypes("number") if column not in in_model)
        return [
            forms.select(visit, f"model.covariate_errors|{key}", _error_label(key), numeric, blank="None")
            for key in error_keys(model)
        ]
    return blocks.present(
        [
            model.method in ROBUST
            and forms.text(visit, "model.k", "Tuning constant k", "Smaller resists outliers more."),
            model.method == "reblupbc"
            and forms.text(
                visit, "model.mult_constant", "Limit", "Standard errors from the direct estimate."
            ),
        ]
    )


def _error_label(key: str) -> str:
    columns = formula_of("y", [key]).columns
    return (
        f"Error variance of {columns[0]}"
        if len(columns) == 1
        else f"Error covariance of {' and '.join(columns)}"
    )


def _resampling(visit: Visit) -> list[Any]:
    model = visit.analysis.model
    if model.family in ("fh", "bhf") and "bootstrap" not in model.mse:
        return []
    default = str(default_replicates(combination(visit.workspace))) if model.family == "fh" else "Default"
    return [
        forms.text(visit, "model.replicates", "Bootstrap replicates", placeholder=default),
        model.family == "ebp" and forms.text(visit, "model.draws", "Simulated censuses (L)"),
        forms.text(visit, "model.seed", "Seed", "The same seed gives the same numbers."),
    ]


def _correlation(visit: Visit) -> list[Any]:
    model = visit.analysis.model
    if model.family not in ("synthetic", "composite") or model.regression not in ("common", "by_domain"):
        return []
    numeric = forms.same(numeric_columns(visit.workspace.table("survey")))
    return [
        forms.select(visit, "model.correlation", "Correlation by distance", _CORRELATIONS, blank="None"),
        model.correlation and forms.select(visit, "model.east", "East coordinate", numeric),
        model.correlation and forms.select(visit, "model.north", "North coordinate", numeric),
    ]
