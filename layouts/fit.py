"""Fit: the model's options, its summary and its estimates."""

import re
from typing import Any

import pandas as pd
from dash import html

from sae_dash.core import Fit, InputError
from sae_dash.core.area import BOOTSTRAP_CRITERIA
from sae_dash.core.inputs import parse_formula
from sae_dash.export import headline
from sae_dash.figures import Measure
from sae_dash.project.models import (
    criteria_of,
    current_fit,
    method_in_words,
    state_of,
    stored,
    suggested_changes,
    suggestions,
    traits_of,
    work_for,
)
from sae_dash.project.publishing import gains_table, model_table, rule_of, small_sample_notes
from sae_dash.project.state import with_new_model
from sae_dash.project.tables import (
    NotReady,
    area_tables,
    column_names,
    fingerprint,
    measure,
    numeric_columns,
    prepare_areas,
)

from .components import agreement, blocks, forms, jobs, periods, review, summary, tables
from .components.model_form import model_form
from .components.tables import PER_CENT, Column
from .context import Action, PageContext

_INTERVAL = "A little wider than 1.96 standard errors, since those are estimated too"
_UNFITTED = {
    "missing": "Choose the covariates and fit the model.",
    "outdated": (
        "The earlier results are out of date, because the data or the options have changed. Fit again."
    ),
    "asked": "The model has no results yet.",
}


def layout(context: PageContext) -> list[Any]:
    workspace = context.workspace
    prepare_areas(workspace)
    try:
        fit, table = current_fit(workspace), model_table(workspace)
    except NotReady:
        state = state_of(workspace, work_for(workspace, "fit"))
        said = _UNFITTED[state]
        if jobs.is_running(context, "fit"):
            said = "The model is being fitted. You can leave this page."
        elif state == "missing" and workspace.analysis.model.terms:
            said += " The defaults are a sound start."
        return blocks.present(
            [
                *blocks.lead(said),
                review.reminder(context),
                _options(context, fitted=False),
                agreement.panel(context),
            ]
        )
    # After benchmarking, the flags belong to other figures than these.
    flags = [] if workspace.analysis.indicator.benchmark.applied else [tables.flag_column(table)]
    return blocks.present(
        [
            *blocks.lead(headline(table, rule_of(workspace)), blocks.unbenchmarked(context)),
            review.reminder(context),
            _options(context, fitted=True),
            _gains(context),
            *_summary(context, fit),
            agreement.panel(context),
            blocks.panel(
                "Estimates",
                tables.grid([*_columns(table, measure(workspace)), *flags]),
                help="The MSE is the expected squared error; the CV is its root over the estimate.",
            ),
        ]
    )


def _options(context: PageContext, *, fitted: bool) -> html.Section:
    advice = [
        blocks.callout(
            idea.reason,
            title="Suggestion:",
            action=blocks.button(idea.title, "suggestion", fingerprint(idea.changes), look="light btn-sm"),
        )
        for idea in suggestions(context.workspace)
    ]
    return blocks.panel(
        context.analysis.model.name,
        *model_form(context),
        bool(alone := periods.estimated(context)) and forms.fields(*alone),
        _populations(context),
        *advice,
        blocks.buttons(
            jobs.start_button(context, "Fit the model", "fit"),
            fitted and blocks.button("Keep it, and start another model", "new-model", look="link"),
        ),
        jobs.status(context, "fit"),
    )


def _populations(context: PageContext) -> html.Div | None:
    workspace = context.workspace
    if (
        not traits_of(context.analysis.model).uses_population
        or prepare_areas(workspace).population_counts is not None
    ):
        return None
    columns = [name for role in area_tables(workspace) for name in numeric_columns(workspace.table(role))]
    return blocks.callout(
        "With them, the intervals are for each area's actual population. Without, they are for its "
        "underlying value, and can be too narrow for a small area. Count the same units as the sample does.",
        title="Do you have the areas' populations?",
        action=forms.select(
            context, "data.labels.population", "Population", forms.same(columns), blank="None"
        )
        if columns
        else blocks.link_button("Add a table of areas", context.url("data"), "light btn-sm"),
    )


def _gains(context: PageContext) -> html.Section | None:
    if (gains := gains_table(context.workspace)) is None:
        return None
    help = (
        "Against a Fay-Herriot model of that indicator alone, in the median area. The first is the one shown."
    )
    return blocks.panel(
        "What each indicator gains", tables.plain(list(gains), gains.to_numpy().tolist()), help=help
    )


def _summary(context: PageContext, fit: Fit) -> list[Any]:
    extra, areas = stored(context.workspace, "criteria"), prepare_areas(context.workspace)
    can_bootstrap = BOOTSTRAP_CRITERIA[0] in criteria_of(context.workspace)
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
                jobs.start_button(context, "Add the six bootstrap criteria", "criteria", "light btn-sm")
            ),
            jobs.status(context, "criteria"),
            summary.normality(fit),
            blocks.notes([*areas.by_name(fit.notes), *small_sample_notes(fit), *areas.notes]),
            blocks.fold(
                "words",
                "The method in words",
                html.P(method_in_words(fit, column_names(context.workspace)), className="m-0"),
            ),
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


def _apply_suggestion(context: PageContext) -> None:
    ideas = [
        idea
        for idea in suggestions(context.workspace)
        if fingerprint(idea.changes) == context.command.argument
    ]
    if not ideas:
        raise InputError("That suggestion no longer holds, so nothing was changed.")
    context.set(suggested_changes(ideas[0]))
    context.start("fit")


def _type_formula(context: PageContext) -> None:
    typed = context.command.text.strip() or "1"
    data, has_response = context.analysis.data, "~" in re.sub("`[^`]*`", "", typed)
    formula = parse_formula(typed if has_response else f"y ~ {typed}")
    response = data.design.response if data.kind == "unit" else data.columns.response
    if has_response and formula.response != response:
        raise InputError(
            f"That formula is for '{formula.response}', but this model estimates '{response}'. Type only the "
            "covariates, or choose the other column on the Data page. Nothing was changed."
        )
    terms = [term.label for term in formula.terms]
    context.set({"model.terms": terms, "model.intercept": formula.intercept, "model.guessed": False})


ACTIONS: dict[str, Action] = {
    "suggestion": _apply_suggestion,
    "type-formula": _type_formula,
    "new-model": lambda context: context.change(lambda workspace: with_new_model(workspace.analysis)),
}
