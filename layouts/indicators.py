"""Indicators: all that a project publishes, estimated together."""

from typing import Any

from dash import html

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.project.models import (
    description,
    layers_of,
    possible_subjects,
    ready_to_estimate,
    state_of,
    with_added_subjects,
    work_for,
)
from sae_dash.project.publishing import chosen, standing, subject_title
from sae_dash.project.state import Analysis, edited, subject_ids, with_subject, without_subject
from sae_dash.project.tables import Workspace, prepare_areas

from .components import blocks, forms, tables
from .context import Action, Outcome, PageContext, needs

_SMALL = "link btn-sm"
_MOST_POINTS = 3
_STATES = {"missing": "Not estimated", "outdated": "Out of date", "asked": "Did not finish"}


def layout(context: PageContext) -> list[Any]:
    workspace, ids = context.stored, subject_ids(context.analysis)
    if len(ids) == 1:
        prepare_areas(workspace)  # the first sets the pattern for the others
    found = [_row(context, chosen(workspace.for_subject(id))) for id in ids]
    states = [state for state, _, _ in found]
    done, busy = states.count("current"), states.count("busy")
    said = f"{done:,} of {counted(len(ids), 'indicator')} {'is' if done == 1 else 'are'} estimated"
    if attention := sum(needs for _, needs, _ in found):
        said += f", and {attention:,} {'needs' if attention == 1 else 'need'} attention"
    headings = ["Indicator", "Needs attention", "Median CV", "Can be published", "Test for bias", ""]
    progress = html.Progress(max=len(ids), value=str(len(ids) - busy), title="Estimating")
    return [
        *blocks.lead(f"{said}.", "They share the data, its preparation and the boundaries."),
        blocks.panel(
            "Overview",
            tables.plain(headings, [cells for _, _, cells in found], text_columns=2),
            blocks.buttons(
                done < len(ids)
                and not busy
                and blocks.button("Estimate all", "estimate-all", look="primary"),
                bool(busy) and progress,
                bool(busy) and blocks.button("Cancel", "cancel-all", look="light btn-sm"),
            ),
            help="Each gets the recommended model and its own covariates, unless you choose others.",
        ),
        _adding(context),
    ]


def _row(context: PageContext, own: Workspace) -> tuple[str, bool, list[Any]]:
    """Its state, whether it needs attention, and its cells."""
    work, id = work_for(own, "fit"), own.analysis.subject
    state: str = state_of(own, work)
    job = context.services.jobs.get(context.project.id, work.key) if state == "asked" else None
    title = subject_title(own)
    name = [
        html.Strong(title),
        blocks.help_text(f"{description(own.analysis.model)}. {_alone(own)}{_question(own)}"),
    ]
    if job and job.active:
        return "busy", False, [html.Div(name), blocks.tag("Estimating…"), "", "", "", ""]
    facts = standing(own)
    points = [job.error] if job and job.state == "failed" else list(facts.attention[:_MOST_POINTS])
    points += [f"and {len(facts.attention) - _MOST_POINTS} more"] * (len(facts.attention) > _MOST_POINTS)
    tag = state in _STATES and blocks.tag(
        "Failed" if job and job.state == "failed" else _STATES[state], "caution"
    )
    actions = blocks.buttons(
        blocks.button("Open", "open-indicator", id, look=_SMALL),
        bool(context.analysis.others)
        and blocks.button("Remove", "remove-indicator", id, look=_SMALL, confirm=f"Remove {title}?"),
    )
    attention = html.Div(blocks.present([tag, *map(blocks.help_text, points)]))
    return (
        state,
        bool(points),
        [html.Div(name), attention, facts.median_cv, facts.publishable, facts.bias, actions],
    )


def _alone(own: Workspace) -> str:
    layers = layers_of(own)
    fixed = (layers.view(None) if layers else own).data.shown
    return f"For {listed(fixed)} alone. " if fixed else ""


def _question(own: Workspace) -> str:
    """What was guessed, so that it can be checked here."""
    columns, design = own.data.columns, own.data.design
    if own.data.kind == "area":
        return f"From {listed(filter(None, (columns.response, columns.spread, columns.sample_size)))}."
    return f"Left out as no answer: {listed(design.non_answers)}." if design.non_answers else ""


def _adding(context: PageContext) -> html.Section:
    try:
        offered = possible_subjects(context.workspace)
    except InputError:  # the Data page says why
        offered = {}
    if not offered:
        return blocks.panel("Add indicators", blocks.help_text("The survey has no other column to estimate."))
    return blocks.panel(
        "Add indicators",
        forms.ticks(context, "to_add", "From the survey", offered),
        blocks.buttons(
            blocks.button("Add those ticked", "add-indicators", look="light", symbol="plus-lg"),
            blocks.button("Tick all", "tick-indicators", look=_SMALL),
        ),
        help="To estimate one by groups, such as sex, open it and choose them on the Data page.",
    )


def _estimate_all(context: PageContext) -> None:
    """One that is refused stops no other."""
    ready: list[Workspace] = []
    refused: dict[str, str] = {}

    def ask(workspace: Workspace) -> Analysis:
        analysis, active = workspace.analysis, workspace.analysis.active
        for id in subject_ids(analysis):
            own = workspace.with_analysis(analysis).in_period(context.stored.data.period).for_subject(id)
            try:
                ready.append(ready_to_estimate(own))
            except InputError as fault:
                refused[subject_title(own)] = str(fault)
            else:
                analysis = with_subject(analysis, ready[-1].analysis)
        return edited(analysis, {"active": active})

    context.change(ask)
    for own in ready:
        context.queue(own, "fit")
    if refused:
        others = " The others are under way." * bool(ready)
        raise InputError(f"{listed(refused)} cannot be estimated yet. {next(iter(refused.values()))}{others}")


def _cancel_all(context: PageContext) -> None:
    for job in context.services.jobs.active(context.project.id):
        if job.task == "fit":
            context.services.jobs.cancel(context.project.id, job.key)


@needs("read")
def _open(context: PageContext) -> Outcome:
    if context.command.argument not in subject_ids(context.analysis):
        raise InputError("That indicator has been removed.")
    context.look({"view.subject": context.command.argument})
    return Outcome(context.url("data" if standing(context.workspace).median_cv == "" else "fit"))


def _remove(context: PageContext) -> None:
    id = context.command.argument
    if id == context.analysis.subject and context.analysis.others:
        context.look({"view.subject": min(context.analysis.others, key=int)})
    context.change(lambda workspace: without_subject(workspace.analysis, id))


ACTIONS: dict[str, Action] = {
    "add-indicators": lambda context: context.change(with_added_subjects),
    "tick-indicators": lambda context: context.set({"to_add": list(possible_subjects(context.workspace))}),
    "estimate-all": _estimate_all,
    "cancel-all": _cancel_all,
    "open-indicator": _open,
    "remove-indicator": _remove,
}
