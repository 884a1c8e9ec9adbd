"""Select: a stepwise search or the lasso, for the covariates."""

from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.core.area import BOOTSTRAP_CRITERIA
from sae_dash.core.inputs import counted, listed
from sae_dash.project.models import (
    criteria_of,
    description,
    for_area_covariates,
    for_search_method,
    searchable_terms,
    searches_units,
    selection_model,
    state_of,
    stored,
    traits_of,
    work_for,
)
from sae_dash.project.state import with_new_model
from sae_dash.project.tables import Workspace

from .components import blocks, forms, jobs, tables
from .components.tables import Column
from .context import Action, Outcome, PageContext

_DIRECTIONS = {
    "both": "Both ways",
    "forward": "Forward, from none",
    "backward": "Backward, from all",
}
_CRITERION = "An information criterion rewards fit and charges for each covariate"
_LASSO = (
    "The lasso shrinks weak covariates to nothing. Of the models that predict held-out data within one "
    "standard error of the best, it takes the most shrunken."
)


def layout(context: PageContext) -> list[Any]:
    search, workspace = context.analysis.selection, context.workspace
    terms, is_lasso = forms.terms(searchable_terms(workspace)), search.method == "lasso"
    if not terms:
        said = (
            "No covariate is in both the survey and the population."
            if searches_units(workspace)
            else "There are no area-level covariates to choose from."
        )
        return [blocks.empty(said, "Add some on Data", context.url("data"))]
    result = stored(workspace, "selection")
    options = _options(context, terms, result is not None)
    if result is None:
        outdated = state_of(workspace, work_for(workspace, "selection")) == "outdated"
        said = (
            "The last search is out of date: search again."
            if outdated
            else f"Let {'the lasso' if is_lasso else 'a criterion'} choose the covariates."
        )
        how = _LASSO if is_lasso else f"{_CRITERION}."
        return [*blocks.lead(said, f"{how} You can also choose by hand on the Fit page."), options]
    chosen, judge = list(forms.terms(result["terms"]).values()), "The lasso" if is_lasso else search.criterion
    kept = f"{len(chosen)} of {counted(len({*search.candidates, *search.keep}), 'candidate')}"
    said = f"{judge} keeps {kept}: {listed(chosen, 8)}." if chosen else f"{judge} keeps no covariate."
    label = "Fit a model of areas with these" if _needs_new_model(workspace) else "Fit with these covariates"
    use = blocks.buttons(blocks.button(label, "use-selection", look="primary"))
    notes = blocks.notes(result["notes"])
    if is_lasso:
        figure = figures.lasso_curve(result["curve"], result["loss"])
        every = len(chosen) > 9 and blocks.help_text(f"Chosen, in order of entry: {', '.join(chosen)}.")
        about = f"{result['method']} The dashed line is one standard error above the least error."
        chart = blocks.chart(context, "Cross-validation", figure, about, every, notes, use)
        how, tried = _LASSO, _curve_columns(result["curve"])
    else:
        figure = figures.selection_trace(result["trace"], search.criterion)
        chart = blocks.chart(context, "The way there", figure, "", notes, use)
        how, tried = f"{_CRITERION}: the lowest value wins.", _trace_columns(result["trace"], judge)
    return [
        *blocks.lead(said, how),
        blocks.columns(chart, options),
        blocks.panel("Every model tried", tables.grid(tried)),
    ]


def _options(context: PageContext, terms: dict[str, str], searched: bool) -> Any:
    search, workspace = context.analysis.selection, context.workspace
    is_lasso = search.method == "lasso"
    other = ("Search stepwise instead", "stepwise") if is_lasso else ("Use the lasso instead", "lasso")
    return blocks.panel(
        "The lasso" if is_lasso else "Search",
        _scrolling(forms.ticks(context, "selection.candidates", "Candidates", terms)),
        blocks.buttons(
            blocks.button("Tick all", "tick-candidates", "all"),
            blocks.button("Untick all", "tick-candidates", "none"),
        ),
        not is_lasso and _stepwise_fields(context),
        blocks.fold(
            "keep",
            "Advanced options",
            _scrolling(forms.ticks(context, "selection.keep", "Always keep", terms)),
        ),
        blocks.buttons(
            jobs.start_button(context, "Search", "selection", "light" if searched else "primary"),
            blocks.button(other[0], "search-method", other[1]),
        ),
        jobs.status(context, "selection"),
        help=_search_in_words(workspace),
    )


def _scrolling(ticks: Any) -> html.Div:
    """Hundreds of candidates must not push the buttons out of sight."""
    return html.Div(ticks, style={"maxHeight": "14.5rem", "overflowY": "auto", "marginBottom": "0.5rem"})


def _stepwise_fields(context: PageContext) -> Any:
    criteria = forms.same(criteria_of(selection_model(context.workspace)))
    return forms.fields(
        forms.select(
            context, "selection.criterion", "Criterion", criteria, "BIC favours fewer covariates than AIC."
        ),
        forms.select(context, "selection.direction", "Direction", _DIRECTIONS),
        context.analysis.selection.criterion in BOOTSTRAP_CRITERIA
        and forms.text(context, "selection.replicates", "Bootstrap replicates"),
    )


def _search_in_words(workspace: Workspace) -> str:
    if searches_units(workspace):
        return "It chooses among the covariates of the survey's units that the population has too."
    if workspace.analysis.selection.method == "lasso":
        return "It chooses among the areas' covariates, which may outnumber the areas."
    model = description(selection_model(workspace).analysis.model).rsplit(", ", 1)[0]
    advice = (
        "To choose the covariates of your model of units, use the lasso."
        if traits_of(workspace.analysis.model).unit_level
        else "For many candidates, use the lasso."
    )
    return f"The search compares maximum likelihood fits. The model: {model}. {advice}"


def _curve_columns(curve: pd.DataFrame) -> list[Column]:
    verdict = curve["best"].map({True: "Least error", False: ""}).mask(curve["chosen"], "Chosen")
    return [
        Column("Penalty", curve["penalty"], ".3g"),
        Column("Covariates", curve["terms"], "d"),
        Column("Error", curve["error"], ",.4g"),
        Column("Standard error", curve["se"], ",.2g"),
        Column("Verdict", verdict),
        Column("Come in", curve["enter"].fillna(""), width=3),
        Column("Go out", curve["leave"].fillna("")),
    ]


def _trace_columns(trace: pd.DataFrame, criterion: str) -> list[Column]:
    move = (trace["action"].str.capitalize() + " " + trace["term"].fillna("")).str.strip()
    return [
        Column("Step", trace["step"], "d"),
        Column("Move", move),
        Column(criterion, trace["value"], ",.2f"),
        Column("Taken", trace["chosen"].map({True: "Yes", False: ""})),
        Column("Covariates", trace["formula"].str.rsplit(" ~ ", n=1).str[-1].replace("1", "None"), width=4),
    ]


def _needs_new_model(workspace: Workspace) -> bool:
    return not searches_units(workspace) and bool(for_area_covariates(workspace.analysis.model))


def _use(context: PageContext) -> Outcome:
    result = stored(context.workspace, "selection")
    if result is None:
        raise InputError("The search is out of date. Search again.")
    old, said = context.analysis.model, None
    if _needs_new_model(context.workspace):
        context.change(lambda workspace: with_new_model(workspace.analysis))
        context.set(for_area_covariates(old))
        said = (
            f"“{old.name}” cannot take the areas' covariates, so this is a new model. That one is as it was."
        )
    context.set({"model.terms": result["terms"], "model.guessed": False})
    context.start("fit")
    return Outcome(context.url("fit"), said)


def _tick(context: PageContext) -> None:
    terms = searchable_terms(context.workspace) if context.command.argument == "all" else []
    keep = [term for term in context.analysis.selection.keep if term in terms]
    context.set({"selection.candidates": terms, "selection.keep": keep, "selection.guessed": False})


def _change_method(context: PageContext) -> None:
    context.set(for_search_method(context.workspace, context.command.argument))


ACTIONS: dict[str, Action] = {
    "use-selection": _use,
    "tick-candidates": _tick,
    "search-method": _change_method,
}
