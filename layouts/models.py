"""Models: every model of the project side by side, and the one that is published."""

from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.core.inputs import InputError, counted
from sae_dash.figures.text import formatted
from sae_dash.project.models import description
from sae_dash.project.publishing import (
    BiasReview,
    Candidate,
    bias_remedies,
    bias_review,
    candidates,
    comparison,
    largest_differences,
    root_mean_square,
)
from sae_dash.project.state import Analysis, edited, with_new_model, without_model
from sae_dash.project.tables import Workspace, measure, prepare_areas

from .components import blocks, tables
from .context import Action, Outcome, PageContext, needs

_SMALL = "link btn-sm"


def layout(context: PageContext) -> list[Any]:
    workspace = context.workspace
    prepare_areas(workspace)
    models, shown = candidates(workspace), measure(workspace)
    fitted = {model.id: model.table for model in models if model.table is not None}
    facts = comparison(workspace, models).drop(columns=["Model", "Kind"], errors="ignore")
    rows = [
        [
            _name(context, model),
            *(facts.loc[model.id] if model.id in fitted else [""] * facts.shape[1]),
            _actions(context, model),
        ]
        for model in models
    ]
    page: list[Any] = [
        *blocks.lead(
            _finding(context, fitted, {model.id: model.bias for model in models if model.bias}),
            "The chosen model is the one that the briefing, the report and the exports publish. "
            + blocks.unbenchmarked(context),
        ),
        blocks.panel(
            "Side by side",
            tables.plain(["Model", *facts.columns, ""], rows),
            blocks.help_text(
                "AIC and BIC are shown only for models on the same scale, since no "
                "others can be compared. The "
                "leave-one-out RMSE is the error in predicting each direct estimate from the other areas. "
                "Bias is the average estimate against the survey's. "
                "A low CV can be trusted only if the model holds."
            ),
            aside=blocks.button("Add a model", "add-model", look="light btn-sm", symbol="plus-lg"),
        ),
    ]
    names = {id: _distinct_name(context, id) for id in fitted}
    if len(fitted) > 1:
        page.append(
            blocks.columns(_scatter(context, fitted, names, shown), _differences(models, names, shown))
        )
    if fitted and "truth" in (first := next(iter(fitted.values()))):
        sampled = first["sampled"]
        errors = {"Direct": (first["direct"] - first["truth"])[sampled]}
        errors |= {names[id]: (table["estimate"] - table["truth"])[sampled] for id, table in fitted.items()}
        help = (
            "Known only because the example is simulated. Sampled areas only, so that the survey can compete."
        )
        page.append(
            blocks.chart(
                context, "Errors against the true values", figures.error_against_truth(errors, shown), help
            )
        )
    return page


def _finding(context: PageContext, fitted: dict[str, pd.DataFrame], reviews: dict[str, BiasReview]) -> str:
    models, chosen = context.analysis.models, context.analysis.models[context.analysis.chosen].name
    biased, warning = [id for id, review in reviews.items() if review.leading.fails], ""
    if (own := reviews.get(context.analysis.chosen)) and own.fails:
        regions = counted(len(own.failing_regions), "region")
        warning = ", but fails the test for bias" if own.leading.fails else f", and looks biased in {regions}"
    if len(fitted) < 2:
        return f"“{chosen}” is the chosen model{warning}. A comparison needs two with current results."
    sound = [id for id in fitted if id not in biased]
    sound = [id for id in sound if not (id in reviews and reviews[id].fails)] or sound
    if not sound:
        return f"Every fitted model fails the test for bias, so their CVs flatter them; “{chosen}” is chosen."
    best = min(sound, key=lambda id: fitted[id]["cv"].median())
    cv = figures.per_cent(fitted[best]["cv"].median())
    among = " among the least biased" if len(sound) < len(fitted) else ""
    return (
        f"Of {counted(len(fitted), 'fitted model')}, “{models[best].name}” has the lowest median "
        f"CV{among}, {cv}; “{chosen}” is chosen{warning}."
    )


def _distinct_name(context: PageContext, id: str) -> str:
    names = [model.name for model in context.analysis.models.values()]
    name = context.analysis.models[id].name
    return f"{name} ({id})" if names.count(name) > 1 or name == "Direct" else name


def _name(context: PageContext, model: Candidate) -> html.Div:
    marks = [
        model.id == context.analysis.chosen and blocks.tag("Chosen", "publish"),
        model.obstacle and blocks.tag(model.obstacle, "caution"),
    ]
    title = html.Div(
        blocks.present([html.Strong(model.settings.name), *marks]), className="d-flex flex-wrap gap-2"
    )
    return html.Div([title, blocks.help_text(description(model.settings))])


def _actions(context: PageContext, model: Candidate) -> html.Div:
    is_chosen, question = model.id == context.analysis.chosen, f"Delete {model.settings.name}?"
    return blocks.buttons(
        not is_chosen and blocks.button("Choose", "choose-model", model.id, look=_SMALL),
        not is_chosen and blocks.button("Delete", "delete-model", model.id, look=_SMALL, confirm=question),
        blocks.button("Open", "open-model", model.id, look=_SMALL),
    )


def _scatter(
    context: PageContext, fitted: dict[str, pd.DataFrame], names: dict[str, str], shown: figures.Measure
) -> html.Section:
    first = context.analysis.chosen if context.analysis.chosen in fitted else next(iter(fitted))
    distance = {
        id: root_mean_square(table["estimate"] - fitted[first]["estimate"])
        for id, table in fitted.items()
        if id != first
    }
    second = max(distance, key=lambda id: distance[id])
    figure = figures.models_scatter(
        fitted[first]["estimate"],
        fitted[second]["estimate"],
        fitted[first]["name"],
        (names[first], names[second]),
        shown,
    )
    return blocks.chart(
        context, "How far they agree", figure, f"{names[first]} against the model that is least like it."
    )


def _differences(models: list[Candidate], names: dict[str, str], shown: figures.Measure) -> html.Section:
    gaps = largest_differences(models)
    table = next(model.table for model in models if model.table is not None)
    spec = shown.d3(table["estimate"])
    values = gaps[list(names)].assign(direct=table["direct"])[["direct", *names]].to_numpy()
    rows = [
        [name, *(formatted(value, spec) for value in row)]
        for name, row in zip(table["name"][gaps.index], values, strict=True)
    ]
    return blocks.panel("Where they differ most", tables.plain(["Area", "Direct", *names.values()], rows))


def _add(context: PageContext) -> Outcome:
    context.change(lambda workspace: with_new_model(workspace.analysis))
    return Outcome(context.url("fit"))


def _mend(context: PageContext) -> Outcome:
    """A remedy from the Compare page, as a further model beside the present one."""
    review = bias_review(context.workspace)
    offered = bias_remedies(context.workspace, review) if review else ()
    remedy = next((each for each in offered if each.label == context.command.argument), None)
    if remedy is None:
        raise InputError("That remedy no longer applies: the model has changed.")

    def with_remedy(workspace: Workspace) -> Analysis:
        changes = {**(remedy.changes or {}), "model.name": remedy.model_name}
        return edited(with_new_model(workspace.analysis), changes)

    if remedy.changes:
        context.change(with_remedy)
    return Outcome(context.url(remedy.page))


def _open(context: PageContext) -> Outcome:
    context.look({"view.model": context.command.argument})
    return Outcome(context.url("fit"))


ACTIONS: dict[str, Action] = {
    "add-model": _add,
    "mend-bias": _mend,
    "open-model": _open,
    "show-model": needs("read")(lambda context: context.look({"view.model": context.command.argument})),
    "choose-model": lambda context: context.set(
        dict.fromkeys(("chosen", "active"), context.command.argument)
    ),
    "delete-model": lambda context: context.change(
        lambda own: without_model(own.analysis, context.command.argument)
    ),
}
