"""Trying a suggested model before it is offered, and saying what it gained."""

import numpy as np
import pandas as pd

from sae_dash.core import Fit, InputError
from sae_dash.core.assessment import BiasTest, Suggestion, bias_terms, bias_test, variance_trend
from sae_dash.core.results import diagnostics_of
from sae_dash.figures.text import formatted
from sae_dash.language import say
from sae_dash.project.state import edited
from sae_dash.project.tables import MODEL, Workspace, geography, measure, remembered

from ._kinds import KINDS, model_call, recommended_changes, traits_of, valid_model

_LEAST_GAIN = 0.01
_LEVEL = 0.05
# Beyond this many areas a spatial fit would keep the page waiting.
_MOST_FOR_SPATIAL = 400


def suggested_changes(suggestion: Suggestion) -> dict[str, object]:
    # An empty MSE method falls back to the new model's default.
    return {"model.mse": None} | {f"model.{option}": value for option, value in suggestion.changes.items()}


def bias_in_words(test: BiasTest) -> str:
    is_lower, size = test.estimate < test.direct, formatted(abs(test.bias), ".1%")
    if not np.isfinite(test.bias):
        return say("lower") if is_lower else say("higher")
    return say("{size} lower", size=size) if is_lower else say("{size} higher", size=size)


def trial_fit(workspace: Workspace, changes: dict[str, object]) -> Fit | None:
    """The active model with changes, without any slow MSE. None if it cannot be fitted."""
    try:
        changed = workspace.with_analysis(edited(workspace.analysis, changes))
        model = valid_model(changed)
        model = model if traits_of(model).instant_fit else model.model_copy(update={"mse": "none"})
        analysis = edited(changed.analysis, {f"models|{changed.analysis.active}": model})
        fit = _fitted(changed.with_analysis(analysis))
    except InputError:
        return None
    return fit if fit.converged else None


@remembered(*MODEL)
def _fitted(workspace: Workspace) -> Fit:
    return model_call(workspace).run()


def tried_recommendation(workspace: Workspace, fit: Fit) -> Suggestion | None:
    """The recommended model, unless it is the active one, changes nothing, or is itself biased."""
    changes = {path.removeprefix("model."): value for path, value in recommended_changes().items()}
    model = workspace.analysis.model
    if all(getattr(model, name) == value for name, value in changes.items()):
        return None
    if KINDS[changes["family"]].obstacle(workspace):
        return None
    if traits_of(model).unit_level:  # it cannot be tried on the same covariates
        reason = "The recommended model starts from the weighted direct estimates."
        return Suggestion("Use the recommended model", reason, changes)
    plain = {"model.spatial": False, "model.transformation": None, "model.backtransformation": None}
    if (trial := trial_fit(workspace, recommended_changes() | plain)) is None:
        return None
    before, after = bias_test(bias_terms(fit)), bias_test(bias_terms(trial))
    moved = (trial.estimates["estimate"] - fit.estimates["estimate"]).abs().max()
    if not moved > 1e-6 * fit.estimates["estimate"].abs().max() or _is_more_biased(before, after):
        return None
    if measure(workspace).is_share:
        why = "The recommended model treats a share as a share, so that rare outcomes get their due weight."
    elif variance_trend(fit) > 0:
        why = "The recommended model pools the sampling variances, which here favour low estimates."
    else:
        why = "The recommended model pools the sampling variances, which are noisy in small samples."
    tried = (
        f"Tried here, its estimates average {bias_in_words(after)} than the survey's, "
        f"against {bias_in_words(before)} now."
    )
    return Suggestion("Use the recommended model", f"{why} {tried}", changes)


def gain(workspace: Workspace, fit: Fit, idea: Suggestion) -> str:
    """What the idea gains, in a sentence; empty if it does not help."""
    errors, spatial = _errors(fit), idea.changes.get("spatial", workspace.analysis.model.spatial)
    unlike = "spatial" not in idea.changes and not fit.parameters.keys() & {"rho", "phi"}
    if spatial and (unlike or len(fit.estimates) > _MOST_FOR_SPATIAL):
        if "spatial" in idea.changes:
            return _less_error(errors, _after_neighbours(workspace, errors), "Tried on the residuals")
        # Another change to a large or unfitted spatial model is judged without the spatial part.
        flat = edited(workspace.analysis, {"model.spatial": False})
        plain = trial_fit(workspace, {"model.spatial": False})
        return gain(workspace.with_analysis(flat), plain, idea) if plain else ""
    if (trial := trial_fit(workspace, suggested_changes(idea))) is None:
        return ""
    before, after = bias_test(bias_terms(fit)), bias_test(bias_terms(trial))
    if _is_more_biased(before, after):
        return ""
    if fit.parameters.get("sigma2_u") == 0 and (weight := trial.estimates["gamma"].median()) > 0:
        return f"Tried here, it gives the direct estimates a median weight of {weight:.0%}."
    if before.p_value < _LEVEL <= after.p_value and abs(after.bias) < abs(before.bias):
        return f"Tried here, it cuts the bias from {abs(before.bias):.1%} to {abs(after.bias):.1%}."
    # A robust fit gives up on the outliers, so it is judged by the typical area.
    typical = "robust_weight" in diagnostics_of(trial).areas.dropna(axis=1, how="all")
    return _less_error(errors, _errors(trial), "Tried here", typical)


def _is_more_biased(before: BiasTest, after: BiasTest) -> bool:
    return after.p_value < _LEVEL and abs(after.estimate - after.direct) > abs(
        before.estimate - before.direct
    )


def _errors(fit: Fit) -> pd.Series:
    return diagnostics_of(fit).areas.get("loo_error", pd.Series(dtype=float)).dropna()


def _less_error(before: pd.Series, after: pd.Series, how: str, typical: bool = False) -> str:
    pairs = pd.DataFrame({"before": before, "after": after}).dropna()
    sizes = pairs.abs().median() if typical else (pairs**2).mean() ** 0.5
    if not sizes["after"] < (1 - _LEAST_GAIN) * sizes["before"]:
        return ""
    cut = 1 - sizes["after"] / sizes["before"]
    error = "median error" if typical else "error"
    return f"{how}, it cuts the {error} in predicting each area from the others by {cut:.0%}."


def _after_neighbours(workspace: Workspace, errors: pd.Series) -> pd.Series:
    """What is left of each error after a regression on the mean of its neighbours'."""
    pairs = geography.neighbours(workspace).pairs
    nearby = pairs.iloc[:, 1].map(errors).groupby(pairs.iloc[:, 0]).mean().reindex(errors.index).fillna(0)
    spread = float(nearby @ nearby)
    return errors - nearby * max(float(nearby @ errors) / spread, 0) if spread else errors
