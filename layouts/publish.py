"""Publish: the next release with its preview, and those that have been made."""

from typing import Any

from dash import html

from sae_dash.core import InputError
from sae_dash.core.inputs import counted
from sae_dash.project.publishing import (
    Indicator,
    chosen,
    indicator_called,
    indicator_title,
    indicators_of,
    next_round,
)
from sae_dash.project.releases import TASK, Point, Preview, checklist, preview_of, publish
from sae_dash.project.state import subject_ids

from .components import blocks, colleagues, files, forms, jobs, releases
from .context import PATIENCE_SECONDS, Action, Outcome, PageContext

NEXT_ROUND = "next-round"
_MOST_POINTS = 6
_PAGES = {"release": "Reliability"}


def layout(context: PageContext) -> list[Any]:
    made, drafting = context.project.releases, list[Any]()
    said = releases.finding(context) if made else "Nothing has been published yet."
    if context.may_edit:
        preview = preview_of(context.project, context.stored.files)
        points = checklist(context.stored, preview.indicators)
        drafting = [_next_release(context, preview, points)]
        if preview.bundle or not made:
            said = _finding(preview, points)
        elif not (context.analysis.next_release.name or jobs.active(context, preview.key)):
            drafting = [
                blocks.fold(f"release-{context.project.next_number}", "Make another release", *drafting)
            ]
    about = "A release is a dated set of figures that never changes. Links show a release, never the draft."
    return blocks.present(
        [
            *blocks.lead(said, about),
            *drafting,
            releases.empty_links(context),
            *(releases.card(context, each) for each in reversed(made)),
            blocks.columns(
                bool(made) and context.may_edit and _next_round(context), colleagues.panel(context)
            ),
        ]
    )


def _finding(preview: Preview, points: list[Point]) -> str:
    if any(point.blocks for point in points):
        return "Nothing can be published yet: see below."
    state = "is ready to publish" if preview.bundle else "can be prepared"
    return (
        f"“{preview.name}” {state}" + f", with {counted(len(points), 'point')} to check" * bool(points) + "."
    )


def _next_release(context: PageContext, preview: Preview, points: list[Point]) -> html.Section:
    titles = {each.key: indicator_title(each) for each in indicators_of(context.stored)}
    is_blocked = any(point.blocks for point in points)
    return blocks.panel(
        "The next release",
        forms.fields(
            forms.text(context, "next_release.name", "Name", placeholder=preview.name),
            forms.text(context, "next_release.date", "Date", placeholder=preview.date.isoformat()),
        ),
        (len(titles) > 1 or bool(context.analysis.next_release.left_out))
        and forms.ticks(context, "next_release.left_out", "Indicators to leave out", titles),
        len(preview.indicators) > 1 and _leading(context, preview.indicators[0]),
        _title(context),
        *(
            _point(point, place)
            for place, point in enumerate(points)
            if point.blocks and place < _MOST_POINTS
        ),
        _doubts([point for point in points if not point.blocks]),
        not points and blocks.callout("Nothing is out of date or in doubt.", "good"),
        not is_blocked and _going_ahead(context, preview, len(points)),
    )


def _leading(context: PageContext, first: Indicator) -> html.Div:
    shown, main = Indicator(chosen(context.workspace)), indicator_called(context.stored, None)
    can_lead = shown.key not in (main.key, *context.analysis.next_release.left_out)
    return blocks.buttons(
        blocks.help_text(f"The briefing is of {indicator_title(first)}. The atlas has them all."),
        can_lead
        and blocks.button(f"Lead with {indicator_title(shown)}", "lead-indicator", look="link btn-sm"),
    )


def _title(context: PageContext) -> html.Div:
    name, question = context.project.name, "The project's name, which heads what readers see"
    rename = blocks.button(
        "Rename", "rename", context.project.id, look="link btn-sm", prompt=question, answer=name
    )
    return blocks.buttons(
        blocks.help_text(f"Every page is headed “{name}”."), context.right == "own" and rename
    )


def _way_to(point: Point, place: int, look: str) -> html.Button | None:
    label = f"Go to {_PAGES.get(point.page, point.page.capitalize())}"
    button = blocks.button(label, "settle", f"{point.page} {point.subject} {place}", look=look)
    return None if point.page == "publish" else button


def _point(point: Point, place: int) -> html.Div:
    return blocks.callout(point.text, "error", action=_way_to(point, place, "light btn-sm"))


def _doubts(points: list[Point]) -> html.Div | None:
    items = [
        html.Li([point.text, " ", _way_to(point, _MOST_POINTS + place, "link btn-sm py-0")])
        for place, point in enumerate(points)
    ]
    first, rest = (
        html.Ul(part, className="m-0 ps-3") for part in (items[:_MOST_POINTS], items[_MOST_POINTS:])
    )
    parts = [
        html.Strong("To check"),
        first,
        len(items) > _MOST_POINTS and blocks.fold("points", "The others", rest),
    ]
    return html.Div(blocks.present(parts), className="callout warning") if items else None


def _going_ahead(context: PageContext, preview: Preview, doubts: int) -> html.Div:
    if preview.bundle is None:
        job = context.services.jobs.get(context.project.id, preview.key)
        if job and job.state != "done":
            return jobs.job_status(
                job, "The preview", blocks.button("Try again", "prepare", look="light btn-sm")
            )
        return blocks.buttons(
            blocks.button("Prepare the preview", "prepare", look="primary"),
            blocks.help_text("It makes every page and file that readers will get."),
        )
    still_open = f" with {counted(doubts, 'point')} still to check" * bool(doubts)
    question = f"Publish “{preview.name}”{still_open}? It cannot be changed afterwards."
    return blocks.stack(
        releases.contents(preview.bundle, context.url(f"preview/{preview.key}/"), "Open the preview"),
        blocks.buttons(
            blocks.button("Publish this release", "publish", preview.key, look="primary", confirm=question),
            blocks.help_text(
                "It is stored exactly as previewed. Nobody outside sees it until it has a link."
            ),
        ),
    )


def _next_round(context: PageContext) -> html.Section:
    help = (
        "Upload the new survey. The preparation, matches and models stay, and so do the releases. "
        "Typed targets are asked for afresh."
    )
    button = files.uploader(context, "Start the next round", NEXT_ROUND, "btn btn-light")
    return blocks.panel("The next round", blocks.buttons(button), help=help, classes="offer")


def _prepare(context: PageContext) -> None:
    project, queue = context.project, context.services.jobs
    preview = preview_of(project, context.stored.files)
    project.check_new_name(preview.name)
    if obstacle := next((p for p in checklist(context.stored, preview.indicators) if p.blocks), None):
        raise InputError(obstacle.text)
    if preview.bundle is None:
        queue.submit(project.id, TASK, preview.arguments, key=preview.key, label="Preparing the preview")
        queue.wait(project.id, preview.key, PATIENCE_SECONDS)


def _publish(context: PageContext) -> Outcome:
    services = context.services
    made = publish(services.store, context.project.id, context.command.argument, services.user())
    context.set({"next_release.name": None, "next_release.date": None})
    return Outcome(message=f"“{made.name}” is stored, and will never change.")


def _settle(context: PageContext) -> Outcome:
    page, subject, *_ = [*context.command.argument.split(), "", ""]
    if subject not in subject_ids(context.analysis) or not page.isalpha():
        raise InputError("That indicator has been removed.")
    context.look({"view.subject": subject})
    context.look({"view.model": None})
    return Outcome(context.url(page))


def _start_next_round(context: PageContext) -> Outcome:
    context.change(lambda workspace: next_round(workspace, context.command.files))
    return Outcome(context.url("data"), "The new survey is in. Check it here, then fit the models again.")


ACTIONS: dict[str, Action] = {
    "prepare": _prepare,
    "publish": _publish,
    "settle": _settle,
    "lead-indicator": lambda context: context.change(lambda workspace: workspace.analysis, lead=True),
    NEXT_ROUND: _start_next_round,
}
