"""The side rail, and the line at the top of every page."""

from contextlib import suppress
from typing import Any

from dash import dcc, html

from sae_dash.core import InputError
from sae_dash.export import Results
from sae_dash.project.models import (
    correction_notice,
    current_fit,
    description,
    layers_of,
    measures_of,
    state_of,
    work_for,
)
from sae_dash.project.publishing import Indicator, chosen, results_of, subject_title
from sae_dash.project.state import Analysis, subject_ids
from sae_dash.project.tables import indicator_labels
from sae_dash.web.services import Services

from .components import blocks, forms, periods, undo
from .context import PageContext
from .steps import STEPS, Step, progress_of, steps_of

_STATES = {
    "current": ("Fitted", "publish"),
    "outdated": ("Out of date", "caution"),
    "asked": ("Not fitted", ""),
    "missing": ("Not fitted", ""),
}


def rail(services: Services, context: PageContext | None = None, current: str = "start") -> list[Any]:
    home = services.url("/")
    items = [_item("start", "Start", home, blocks.icon("house"), "ready", current)]
    if context:
        progress, current = progress_of(context), STEPS[current].under or current
        for number, step in enumerate(steps_of(context), 1):
            mark = blocks.icon("check") if progress[step.slug] == "done" else number
            items.append(
                _item(step.slug, step.title, context.url(step.slug), mark, progress[step.slug], current)
            )
    else:
        # A preview of the way ahead; these become links inside a project.
        ahead = [step for step in STEPS.values() if step.applies(Analysis()) and not step.under]
        items += [
            html.Li(html.Span([html.Span(number, className="bullet"), step.title], className="step waiting"))
            for number, step in enumerate(ahead, 1)
        ]
    foot: list[Any] = [_active_model(context)] if context else []
    if services.can_sign_out:
        button = html.Button(f"Sign out {services.user()}", className="btn btn-light btn-sm")
        foot.append(html.Form(button, action=services.url("/logout"), method="post"))
    return [
        dcc.Link([blocks.icon("hexagon-half"), "sae-dash"], href=home, className="brand"),
        html.Ol(items, className="steps"),
        html.Div(foot, className="rail-foot"),
    ]


def topline(context: PageContext, step: Step) -> list[Any]:
    """The page's name and project, and any warning that must go wherever the fit's results go."""
    data = context.analysis.data
    line = [html.H1(step.title), html.Span(context.project.name, className="help")]
    if step.under:
        line.insert(
            0, dcc.Link(f"{STEPS[step.under].title} ›", href=context.url(step.under), className="crumb")
        )
    if not context.may_edit:
        line.append(blocks.tag("Read only"))
    if data.credit:
        line.append(
            html.Span("Simulated data" if data.truth else "Example", className="tag", title=data.credit)
        )
    exports_another = (
        "export" in (step.slug, step.under) and context.analysis.chosen != context.analysis.active
    )
    labels, own = (
        indicator_labels(data.design),
        chosen(context.workspace) if exports_another else context.workspace,
    )
    fitted = {name: labels.get(name, name) for name in measures_of(own)}
    if len(fitted) > 1 and step.slug not in ("data", "direct") and not exports_another:
        line.append(
            forms.select(context, "view.measure", "Indicator", fitted, value=own.analysis.model.indicator)
        )
    elif data.kind == "unit" and step.slug not in ("data", "direct") and not context.analysis.others:
        line.append(blocks.tag(labels.get(own.analysis.model.indicator, own.analysis.model.indicator)))
    if step.slug not in ("indicators", "history"):
        line += _what_is_shown(context, step)
    line.append(html.Div(undo.controls(context), id=undo.ID))
    parts = [html.Div(line, className="topline")]
    if step.publishes and context.analysis.active != context.analysis.chosen:
        parts.append(_not_the_chosen(context, step))
    if step.needs == "fit" or step.slug in ("fit", "export"):
        with suppress(InputError):
            parts += blocks.fit_warning(current_fit(own))
            if notice := correction_notice(own):
                again = step.slug != "fit" and blocks.link_button(
                    "Go to Fit", context.url("fit"), "light btn-sm"
                )
                parts.append(blocks.callout(notice, "error", action=again))
    return parts


def _not_the_chosen(context: PageContext, step: Step) -> html.Div:
    analysis = context.analysis
    active, published = analysis.model.name, analysis.models[analysis.chosen].name
    where = "The other pages show" if step.slug == "export" else "This page shows"
    return blocks.callout(
        f"{where} the model “{active}”, but the one that is exported is “{published}”.",
        "warning",
        action=blocks.buttons(
            blocks.button(f"Show {published}", "show-model", analysis.chosen, look="light btn-sm"),
            blocks.button(f"Choose {active}", "choose-model", analysis.active, look="light btn-sm"),
        ),
    )


def _what_is_shown(context: PageContext, step: Step) -> list[Any]:
    """Menus of the indicators, periods and groups. Some pages show them all, or have their own control."""
    workspace, parts = context.workspace, list[Any]()
    if context.analysis.others:
        titles = {id: subject_title(workspace.for_subject(id)) for id in subject_ids(context.analysis)}
        parts.append(forms.select(context, "view.subject", "Showing", titles, value=context.analysis.subject))
    if (layers := layers_of(workspace)) and step.slug not in ("change", "gap", "map", "export", "publish"):
        with suppress(InputError):
            parts.append(periods.menu(context, layers, _summed(context) if step.slug == "release" else None))
    return [*parts, *(blocks.tag(f"{each.shown} alone") for each in periods.alone(context))]


def _summed(context: PageContext) -> Results | None:
    with suppress(InputError):
        return results_of(Indicator(context.workspace))
    return None


def _item(slug: str, title: str, href: str, mark: Any, progress: str, current: str) -> html.Li:
    said = {"done": " (done)", "waiting": " (not ready)"}.get(progress, "")
    content: list[Any] = [
        html.Span(mark, className="bullet", **blocks.attributes({"aria-hidden": "true"})),
        title,
        html.Span(said, className="visually-hidden"),
    ]
    classes = f"step {progress} {'current' if slug == current else ''}"
    here = {"aria-current": "page"} if slug == current else {}
    return html.Li(
        dcc.Link(content, href=href, className=classes, id=f"step-{slug}"), **blocks.attributes(here)
    )


def _active_model(context: PageContext) -> html.Div:
    analysis, work = context.analysis, work_for(context.workspace, "fit")
    job = context.services.jobs.get(context.project.id, work.key)
    words, tone = ("Fitting…", "") if job and job.active else _STATES[state_of(context.workspace, work)]
    tags = [blocks.tag(words, tone)]
    if analysis.chosen == analysis.active and len(analysis.models) > 1:
        tags.append(blocks.tag("Chosen"))
    names = {id: model.name for id, model in analysis.models.items()}
    return html.Div(
        [
            forms.select(context, "view.model", "Active model", names, value=analysis.active),
            blocks.help_text(description(analysis.model)),
            blocks.buttons(*tags),
        ],
        className="rail-model",
    )
