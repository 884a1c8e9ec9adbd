"""History: every change to the analysis, and the way back to any of them."""

from typing import Any

from dash import html

from sae_dash.core import InputError
from sae_dash.core.inputs import counted
from sae_dash.project.state import MOST_POINTS, Point

from .components import blocks, tables
from .components.undo import in_brief
from .context import Action, Outcome, PageContext

_FORGET = "Forget every other state? The analysis stays as it is now, and nothing can be undone."


def layout(context: PageContext) -> list[Any]:
    history, here = context.history, context.project.point
    if len(history.points) < 2:
        return blocks.lead(
            "Nothing has been changed yet.", "Each change will be listed here, and can be undone."
        )
    in_force, has_people = history.line(here), context.services.access.has_people
    rows = [_row(point, here, in_force, has_people) for point in reversed(history.points)]
    about = (
        "Going to a point brings back its files, settings and results, and loses nothing: later work stays "
        f"on this list. It keeps up to {MOST_POINTS} changes, as room allows. Releases are no part of it."
    )
    return [
        *blocks.lead(f"You can return to {counted(len(rows) - 1, 'other state')} of this analysis.", about),
        blocks.panel("", tables.plain(["Change", "When", ""], rows, text_columns=2)),
        blocks.buttons(
            blocks.button("Forget the history", "forget-history", look="light btn-sm", confirm=_FORGET),
            blocks.help_text(
                "The history holds on to replaced and removed files. Forget it, and they go within two hours."
            ),
        ),
    ]


def _row(point: Point, here: int, in_force: set[int], has_people: bool) -> list[Any]:
    first, *rest = point.words
    words = [html.Div(first), *map(blocks.help_text, rest)]
    marks = [
        point.number not in in_force and blocks.tag("Undone"),
        blocks.tag("You are here", "publish")
        if point.number == here
        else blocks.button("Go to this point", "go-to-point", str(point.number), look="link btn-sm"),
    ]
    when = blocks.ago(point.at) + f", by {point.by}" * bool(has_people and point.by)
    return [
        html.Div(words, className="text-break" + " text-secondary" * (point.number not in in_force)),
        html.Span(when, className="text-nowrap"),
        blocks.buttons(*marks),
    ]


def _undo(context: PageContext) -> Outcome:
    history, here = context.history, context.project.point
    if (point := history.before(here)) is None:
        raise InputError("There is nothing more to undo.")
    context.go_to(point.number)
    return Outcome(message=f"Undone. {in_brief(history.point(here))}.")


def _redo(context: PageContext) -> Outcome:
    if (point := context.history.after(context.project.point)) is None:
        raise InputError("There is nothing to redo.")
    context.go_to(point.number)
    return Outcome(message=f"Done again. {in_brief(point)}.")


def _go_to(context: PageContext) -> Outcome:
    number = context.command.argument
    context.go_to(int(number) if number.isdecimal() else 0)
    return Outcome(
        message=f"The analysis is as it was after: {in_brief(context.history.point(int(number)))}."
    )


ACTIONS: dict[str, Action] = {
    "undo": _undo,
    "redo": _redo,
    "go-to-point": _go_to,
    "forget-history": lambda context: context.services.store.forget_history(context.project.id),
}
