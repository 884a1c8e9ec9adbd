"""Fit: the model's options, its summary and its estimates."""

from typing import Any

import pandas as pd
from dash import html

from sae_dash.core import Fit, InputError
from sae_dash.core._formula import parse_formula
from sae_dash.core._options import BOOTSTRAP_CRITERIA, criteria_for
from sae_dash.export import headline, method_in_words
from sae_dash.figures import Measure
from sae_dash.project.areas import prepare_areas
from sae_dash.project.choices import combination
from sae_dash.project.estimates import flag_limits, measure, model_table, small_sample_notes
from sae_dash.project.exploration import suggested_changes, suggestions
from sae_dash.project.models import with_new_model
from sae_dash.project.tasks import current_fit, state_of, stored, work_for
from sae_dash.project.workspace import NotReady

from .components import blocks, jobs, review, summary, tables
from .components.model_form import model_form
from .components.tables import PER_CENT, Column
from .visit import Action, Visit

_INTERVAL = "A little wider than 1.96 standard errors, since those are estimated too"
_UNFITTED = {
    "missing": "Choose the covariates and fit the model.",
    "outdated": (
        "The earlier results are out of date, because the data or the options have changed. Fit again."
    ),
    "asked": "The model has no results yet.",
}


def layout(visit: Visit) -> list[Any]:
    workspace = visit.workspace
    prepare_areas(workspace)
    try:
        fit, table = current_fit(workspace), model_table(workspace)
    except NotReady:
        state = state_of(workspace, work_for(workspace, "fit"))
        said = _UNFITTED[state]
        if jobs.is_running(visit, "fit"):
            said = "The model is being fitted. You can leave this page."
        elif state == "missing" and workspace.analysis.model.terms:
            said += " The defaults are a sound start."
        return blocks.present([*blocks.lead(said), review.reminder(visit), _options(visit, fitted=False)])
    # After benchmarking, the flags belong to other figures than these.
    flags = [] if workspace.analysis.indicator.benchmark.applied else [tables.flag_column(table)]
    return blocks.present(
        [
            *blocks.lead(headline(table, flag_limits(workspace)), blocks.unbenchmarked(visit)),
            review.reminder(visit),
            _options(visit, fitted=True),
            *_summary(visit, fit),
            blocks.panel(
                "Estimates",
                tables.grid([*_columns(table, measure(workspace)), *flags]),
                help="The MSE is the expected squared error; the CV is its root over the estimate.",
            ),
        ]
    )


def _options(visit: Visit, *, fitted: bool) -> html.Section:
    advice = [
        blocks.callout(
            idea.reason,
            title="Suggestion:",
            action=blocks.button(idea.title, "suggestion", idea.title, look="light btn-sm"),
        )
        for idea in suggestions(visit.workspace)
    ]
    return blocks.panel(
        visit.analysis.model.name,
        *model_form(visit),
        *advice,
        blocks.buttons(
            jobs.start_button(visit, "Fit the model", "fit", "light" if fitted else "primary"),
            fitted and blocks.button("Keep it, and start another model", "new-model", look="link"),
        ),
        jobs.status(visit, "fit"),
    )


def _summary(visit: Visit, fit: Fit) -> list[Any]:
    extra, areas = stored(visit.workspace, "criteria"), prepare_areas(visit.workspace)
    can_bootstrap = fit.model == "fh" and BOOTSTRAP_CRITERIA[0] in criteria_for(combination(visit.workspace))
    criteria = summary.criteria({**fit.criteria, **(extra["criteria"] if extra else {})})
    return [
        blocks.columns(
            blocks.panel("Summary", summary.model_facts(fit)),
            not fit.coefficients.empty and blocks.panel("Coefficients", summary.coefficients(fit)),
        ),
        blocks.panel(
            "Quality of the fit",
            criteria,
            can_bootstrap
            and not extra
            and blocks.buttons(
                jobs.start_button(visit, "Add the six bootstrap criteria", "criteria", "light btn-sm")
            ),
            jobs.status(visit, "criteria"),
            summary.normality(fit),
            blocks.notes([*areas.by_name(fit.notes), *small_sample_notes(fit), *areas.notes]),
            blocks.fold("words", "The method in words", html.P(method_in_words(fit), className="m-0")),
            blocks.fold("text", "The summary as plain text", html.Pre(fit.summary())),
            help="Lower information criteria are better, between models of the same data and scale."
            if criteria
            else "",
        ),
    ]


def _columns(table: pd.DataFrame, shown: Measure) -> list[Column]:
    exact, brief = tables.exact_format(shown, table["estimate"]), shown.d3(table["estimate"])
    columns = [
        Column("Direct", table["direct"], exact),
        Column("Direct CV", table["direct_cv"], PER_CENT),
        Column("Estimate", table["estimate"], exact),
        Column("CV", table["cv"], PER_CENT),
        Column("Lower 95%", table["lower"], brief, _INTERVAL),
        Column("Upper 95%", table["upper"], brief, _INTERVAL),
        Column("MSE", table["mse"], Measure("").d3(table["mse"])),
        Column(
            "From survey",
            table["gamma"],
            ".0%",
            "How much of the estimate comes from the area's own sample",
        ),
    ]
    known = [column for column in columns if column.values.notna().any()]
    return [*tables.area_names(table), *known]


def _apply_suggestion(visit: Visit) -> None:
    ideas = [idea for idea in suggestions(visit.workspace) if idea.title == visit.command.argument]
    if not ideas:
        raise InputError("That suggestion no longer holds, so nothing was changed.")
    visit.set(suggested_changes(ideas[0]))
    visit.start("fit")


def _type_formula(visit: Visit) -> None:
    typed = visit.command.text.strip() or "1"
    formula = parse_formula(typed if "~" in typed.partition("`")[0] else f"y ~ {typed}")
    terms = [term.label for term in formula.terms]
    visit.set({"model.terms": terms, "model.intercept": formula.intercept, "model.guessed": False})


ACTIONS: dict[str, Action] = {
    "suggestion": _apply_suggestion,
    "type-formula": _type_formula,
    "new-model": lambda visit: visit.change(lambda workspace: with_new_model(workspace.analysis)),
}
