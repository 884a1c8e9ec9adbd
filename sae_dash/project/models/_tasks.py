"""The work whose results a project stores, and whether those results are up to date.

A result is stored under a key made from all that it depends on. It counts as current only while
the settings give that same key, so an outdated result can never be shown as a current one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from sae_dash import core
from sae_dash.core import Fit, InputError
from sae_dash.core.area import BOOTSTRAP_CRITERIA
from sae_dash.core.inputs import listed, parse_formula
from sae_dash.core.judging import Plan, cells_of, with_sums
from sae_dash.core.numerics import Progress
from sae_dash.core.results import fit_from, fit_parts, with_inputs
from sae_dash.core.survey import POVERTY
from sae_dash.core.totals import AREAS
from sae_dash.project.state import Analysis, edited, packed, unpacked
from sae_dash.project.tables import (
    NotReady,
    Workspace,
    direct_fit,
    fingerprint,
    prepare_areas,
    regions_by,
    remembered,
    without_left_out_note,
)

from ._earlier_fits import in_present_form
from ._kinds import kind_of, layers_of, model_call, selection_model, traits_of
from ._lasso import lasso_result, searches_units
from ._multivariate import own_response

Task = Literal["fit", "criteria", "selection", "aggregate"]
# "asked" is being worked on, or has failed: its job knows which.
State = Literal["missing", "outdated", "asked", "current"]

# Stored with each fit. It goes up when a release corrects numbers, so that older fits can be checked.
EDITION = 2
_CRITERIA_REPLICATES = 1000


@dataclass(frozen=True)
class Work:
    task: Task
    slot: str
    key: str
    label: str
    quick: bool  # done in milliseconds, so not worth a job


def work_for(workspace: Workspace, task: Task) -> Work:
    analysis, model = workspace.analysis, workspace.analysis.model
    if task == "selection":
        return Work(task, task, _selection_key(workspace), "Searching for covariates", quick=False)
    slot, key = f"{task}:{analysis.active}", _fit_key(workspace)
    if task == "fit":
        return Work(task, slot, key, f"Fitting {model.name}", quick=traits_of(model).instant_fit)
    if task == "criteria":
        return Work(task, slot, fingerprint(task, key), "Working out the bootstrap criteria", quick=False)
    labels = workspace.data.labels
    shown = [model.indicator, *workspace.data.shown]
    key = fingerprint(
        task, key, *shown, labels.region, labels.population, *workspace.data.grouping.populations.items()
    )
    return Work(task, ":".join([slot, *shown]), key, "Adding up the regions", traits_of(model).instant_totals)


def state_of(workspace: Workspace, work: Work) -> State:
    asked = workspace.analysis.results.get(work.slot)
    if asked == work.key:
        return "current" if workspace.files.result(work.key) else "asked"
    return "outdated" if asked and workspace.files.result(asked) else "missing"


def asked_for(workspace: Workspace, task: Task) -> Analysis:
    """The analysis, noting that this task's result is wanted."""
    work = work_for(workspace, task)
    pinned = {"fit": {"model.guessed": False}, "selection": {"selection.guessed": False}}
    return edited(workspace.analysis, {f"results|{work.slot}": work.key, **pinned.get(task, {})})


def stored(workspace: Workspace, task: Task) -> dict[str, Any] | None:
    """The parts of the task's current result, if there is one."""
    work = work_for(workspace, task)
    path = workspace.files.result(work.key)
    if path is None or state_of(workspace, work) != "current":
        return None
    return _unpacked(workspace, path)


@remembered()
def _unpacked(workspace: Workspace, path: Path) -> dict[str, Any]:
    return unpacked(path)


def whole_fit(workspace: Workspace) -> Fit:
    """The active model's fit, with all its indicators or periods."""
    model, parts = workspace.analysis.model, stored(workspace, "fit")
    if parts is None:
        prepare_areas(workspace)
        if state_of(workspace, work_for(workspace, "fit")) == "outdated":
            raise NotReady(
                f"The results of {model.name} are out of date: the data or the options have changed. "
                "Fit it again.",
                "fit",
            )
        raise NotReady(f"{model.name} has not been fitted yet.", "fit")
    return fit_from(in_present_form(parts))


def current_fit(workspace: Workspace) -> Fit:
    """The active model's fit, narrowed to the indicator and the period that are shown."""
    fit = whole_fit(workspace)
    return fit.indicator(shown_part(workspace)) if fit.indicators else fit


def shown_part(workspace: Workspace) -> str:
    """The name by which a fit of several indicators or periods is narrowed."""
    traits = traits_of(workspace.analysis.model)
    if traits.joint:
        return own_response(workspace)
    layers = layers_of(workspace)
    return layers.shown if layers else workspace.analysis.model.indicator


def complete_fit(workspace: Workspace) -> Fit:
    """The current fit, if it covers just the listed areas, as it must for a total to mean anything."""
    fit, areas = current_fit(workspace), prepare_areas(workspace)
    if len(odd := areas.ids.symmetric_difference(fit.estimates.index)):
        raise InputError(
            f"The model's estimates and the list of areas differ in {listed(odd)}, so they cannot be "
            "added up. Use a model that covers every area, or leave those out on the Data page."
        )
    return fit


def population_shares(workspace: Workspace) -> pd.Series:
    """Each area's weight in a total."""
    areas = prepare_areas(workspace)
    if areas.population is None:
        raise NotReady("Choose the column that holds each area's population.", "benchmark")
    if (bad := ~(areas.population >= 0)).any():
        raise InputError(
            f"Column '{areas.population.name}' is missing or negative in {listed(areas.names[bad])}. "
            "Correct it, or choose another column for the population."
        )
    return areas.population


def perform(workspace: Workspace, task: Task, progress: Progress | None = None) -> None:
    """Do the task and store its result."""
    workspace.files.write_result(work_for(workspace, task).key, packed(_TASKS[task](workspace, progress)))


def higher_levels(workspace: Workspace) -> pd.DataFrame:
    """By area id, its region, and any further levels that the model estimates."""
    region, levels = workspace.data.labels.region, workspace.analysis.model.levels
    return regions_by(workspace, dict.fromkeys(filter(None, [*levels, region])))


def _joint_errors(workspace: Workspace, progress: Progress | None) -> dict[str, Any]:
    """The regions and the whole, and the draws that benchmarks, comparisons and ranks need."""
    fit = with_its_inputs(workspace, complete_fit(workspace))
    plan = Plan(population_shares(workspace), higher_levels(workspace))
    figures = with_sums(fit, cells_of(fit, joint=True, progress=progress), plan).figures
    totals = figures.table.drop(AREAS, level="level")[["estimate", "mse", "lower", "upper", "freedom"]]
    return {
        "table": totals.set_axis(totals.index.get_level_values("place")),
        "errors": figures.errors.covariance.frame(fit.estimates.index),
        "notes": figures.errors.notes,
    }


def _fit_key(workspace: Workspace) -> str:
    model = workspace.analysis.model
    ignored = {"name", "guessed"} | ({"indicator"} if traits_of(model).all_indicators else set())
    in_order = model.model_copy(update={"terms": tuple(sorted(model.terms))})
    options = in_order.model_dump(mode="json", exclude=ignored, exclude_defaults=True)
    # Without a census, unit-level models take the population sizes from that column.
    sizes = (
        workspace.data.labels.population
        if traits_of(model).unit_level or traits_of(model).uses_population
        else None
    )
    layers = layers_of(workspace)
    data = (layers.view(None) if layers else workspace).data_key(
        spatial=traits_of(model).spatial,
        poverty_line=traits_of(model).all_indicators or model.indicator in POVERTY,
    )
    own = workspace.data.grouping.populations.items() if traits_of(model).uses_population else ()
    return fingerprint(data, options, sizes, *own)


def _selection_key(workspace: Workspace) -> str:
    model, search = (
        workspace.analysis.model,
        workspace.analysis.selection.model_copy(update={"guessed": True}),
    )
    if searches_units(workspace):
        return fingerprint("selection", workspace.data_key(), model.transformation, model.seed, search)
    seed = [model.seed] if search.method == "lasso" else []
    return fingerprint("selection", _fit_key(selection_model(workspace)), search, *seed)


def with_its_inputs(workspace: Workspace, fit: Fit) -> Fit:
    return with_inputs(fit, model_call(workspace).inputs())


def _fit(workspace: Workspace, progress: Progress | None) -> dict[str, Any]:
    fit, model = model_call(workspace).run(progress), workspace.analysis.model
    if traits_of(model).unit_level and not traits_of(model).own_direct_estimates:
        fit = _with_direct_estimates(fit, workspace)
    fit = kind_of(model).finished(without_left_out_note(fit), workspace)
    return fit_parts(fit) | {"edition": EDITION}


def _with_direct_estimates(fit: Fit, workspace: Workspace) -> Fit:
    """Those of the Direct page, so that an area has one direct CV everywhere."""
    tables = {name: direct_fit(workspace, name).estimates for name in fit.indicators or ["mean"]}
    own = (pd.concat(tables) if fit.indicators else tables["mean"]).reindex(fit.estimates.index)
    columns = {"direct": own["estimate"], "direct_mse": own["mse"], "direct_cv": own["cv"]}
    return replace(fit, estimates=fit.estimates.assign(**columns))


def _criteria(workspace: Workspace, progress: Progress | None) -> dict[str, Any]:
    fit = with_its_inputs(workspace, current_fit(workspace))
    found = core.information_criteria(fit, B=_CRITERIA_REPLICATES, progress=progress)
    return {"criteria": {name: found[name] for name in BOOTSTRAP_CRITERIA}}


def _selection(workspace: Workspace, progress: Progress | None) -> dict[str, Any]:
    search = workspace.analysis.selection
    if search.method == "lasso":
        return lasso_result(workspace, search.candidates, search.keep, progress)
    terms = list(dict.fromkeys([*search.keep, *search.candidates]))
    if not terms:
        raise InputError("Tick at least one covariate to search among.")
    start = search.keep if search.direction != "backward" else tuple(terms)
    base = selection_model(workspace)
    model = base.analysis.model.model_copy(update={"terms": start})
    base = base.with_analysis(base.analysis.model_copy(update={"models": {base.analysis.active: model}}))
    found = core.step(
        model_call(base, terms).run(),
        criterion=search.criterion,
        direction=search.direction,
        candidates=terms,
        keep=search.keep,
        B=search.replicates,
        progress=progress,
    )
    chosen = parse_formula(found.fit.settings["formula"]).terms
    return {"trace": found.trace, "terms": [term.label for term in chosen], "notes": list(found.notes)}


_TASKS: dict[Task, Callable[[Workspace, Progress | None], dict[str, Any]]] = {
    "fit": _fit,
    "criteria": _criteria,
    "selection": _selection,
    "aggregate": _joint_errors,
}
