"""The models of one analysis, side by side."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_dash import core
from sae_dash.core import Fit
from sae_dash.core.assessment import Comparison
from sae_dash.figures import number, p_value, per_cent
from sae_dash.language import digits_in, say
from sae_dash.project.models import (
    current_fit,
    description,
    layers_of,
    measures_of,
    shown_name,
    state_of,
    traits_of,
    work_for,
)
from sae_dash.project.state import ModelSettings
from sae_dash.project.tables import NotReady, Workspace, measure

from ._bias import BiasReview, bias_review
from ._model_table import model_table


@dataclass(frozen=True)
class Candidate:
    id: str
    settings: ModelSettings
    fit: Fit | None = None
    table: pd.DataFrame | None = None
    obstacle: str = ""  # why it has no fit to compare
    bias: BiasReview | None = None


def candidates(workspace: Workspace) -> list[Candidate]:
    """Every model, with its fit of the indicator that the active model shows."""
    analysis, found = workspace.analysis, []
    indicator = analysis.model.indicator
    for id, model in analysis.models.items():
        own = workspace.for_model(id)
        own = own.for_measure(indicator) if indicator in measures_of(own) else own
        if workspace.data.kind == "unit" and own.analysis.model.indicator != indicator:
            found.append(Candidate(id, model, obstacle="Another indicator"))
            continue
        try:
            found.append(Candidate(id, model, current_fit(own), model_table(own), bias=bias_review(own)))
        except NotReady:
            found.append(Candidate(id, model, obstacle=_why_absent(workspace, id)))
    return found


def _why_absent(workspace: Workspace, id: str) -> str:
    layers = layers_of(workspace)
    for label in layers.labels if layers else ():
        assert layers is not None
        own = layers.view(label).for_model(id)
        if state_of(own, work_for(own, "fit")) == "current":
            return f"For {label} alone"
    return "Out of date" if f"fit:{id}" in workspace.analysis.results else "Not fitted"


def comparison(workspace: Workspace, models: list[Candidate]) -> pd.DataFrame:
    """A row of text for each fitted model, by id. Columns that no model has are left out."""
    shown, rows = measure(workspace), {}
    basis = _criteria_basis(workspace, models)
    for model in models:
        fit, table = model.fit, model.table
        if fit is None or table is None:
            continue
        row = {say("Model"): shown_name(model.settings), say("Kind"): description(model.settings)}
        if not fit.converged or fit.on_boundary:
            row[say("Warning")] = say("On a boundary") if fit.converged else say("Not converged")
        if model.bias is not None:
            # No region is named, since this table is also in the public report.
            verdict = (
                say("fails")
                if model.bias.leading.fails
                else say("fails by region")
                if model.bias.fails
                else say("passes")
            )
            size = model.bias.leading.test.bias
            row[say("Bias")] = f"{_signed(size)}, {verdict}" if np.isfinite(size) else verdict
        row[say("Median CV")] = per_cent(table["cv"].median())
        row[say("To publish as they are")] = say(
            "{part} of {count}", part=(table["flag"] == "publish").sum(), count=len(table)
        )
        if basis is not None and _likelihood_basis(model) == basis:
            row |= {name: digits_in(f"{fit.criteria[name]:,.1f}") for name in ("AIC", "BIC")}
        if (test := brown_test(fit)) is not None:
            row[say("Brown test p")] = p_value(test.p_value)
        errors = {say("Leave-one-out RMSE"): table.get("loo_error")}
        errors[say("RMSE against truth")] = table["estimate"] - table["truth"] if "truth" in table else None
        for label, error in errors.items():
            if error is not None and error.notna().any():
                size = root_mean_square(error) * shown.scale
                row[label] = shown.in_points(number(size, 3))
        rows[model.id] = row
    return pd.DataFrame.from_dict(rows, orient="index").fillna("–")


def _signed(share: float) -> str:
    return digits_in(f"{share:+.1%}").replace("-", "−")


def brown_test(fit: Fit) -> Comparison | None:
    """None where the direct estimates have no variances, or are the fit itself."""
    test = core.compare(fit)
    return test if test.statistic > 0 else None


def root_mean_square(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean()))


def largest_differences(models: list[Candidate], most: int = 10) -> pd.DataFrame:
    """The areas where the fitted models are furthest apart: a column of estimates by model id, and `gap`."""
    estimates = pd.DataFrame(
        {model.id: model.table["estimate"] for model in models if model.table is not None}
    )
    return estimates.assign(gap=estimates.max(axis=1) - estimates.min(axis=1)).nlargest(most, "gap")


def _likelihood_basis(model: Candidate) -> str | None:
    """Likelihoods can be compared only for the same response on the same scale."""
    if model.fit is None or not np.isfinite(model.fit.criteria.get("AIC", np.nan)):
        return None
    return traits_of(model.settings).likelihood_scale


def _criteria_basis(workspace: Workspace, models: list[Candidate]) -> str | None:
    active_first = sorted(models, key=lambda model: model.id != workspace.analysis.active)
    return next(filter(None, map(_likelihood_basis, active_first)), None)
