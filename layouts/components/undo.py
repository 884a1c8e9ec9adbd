"""Undo, Redo and the way to the history, at the top of every page. assets/history.js gives them keys."""

from typing import Any

from dash import dcc, html

from sae_dash.project.state import Point

from ..context import PageContext
from . import blocks

ID = "undo-redo"


def controls(context: PageContext) -> list[Any]:
    if not context.may_edit:
        return []
    history, here = context.history, context.project.point
    last = history.point(here) if history.before(here) else None
    return [
        _button("Undo", "arrow-counterclockwise", last, "Ctrl+Z"),
        _button("Redo", "arrow-clockwise", history.after(here), "Ctrl+Shift+Z"),
        dcc.Link("History", href=context.url("history"), className="btn btn-link btn-sm"),
    ]


def in_brief(point: Point | None) -> str:
    first, *rest = point.words if point else [""]
    return first + ", with what followed from it" * bool(rest)


def _button(label: str, symbol: str, point: Point | None, keys: str) -> html.Button:
    button = blocks.button(label, label.lower(), look="link btn-sm", symbol=symbol, repeat="")
    for name, value in {"disabled": point is None, "title": f"{label} ({keys}). {in_brief(point)}"}.items():
        setattr(button, name, value)
    return button
