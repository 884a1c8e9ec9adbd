"""A table's steps, each with what it did and the buttons that change it."""

from collections.abc import Sequence
from typing import Any

from dash import html

from sae_dash.core import InputError
from sae_dash.project.models import step_mark
from sae_dash.project.state import ListedStep, step_list, step_numbers, steps
from sae_dash.project.tables import Role, Workspace, preparation

from . import blocks

# What each button shows, and what it is called in full.
_BUTTONS: dict[steps.Action, tuple[str, str]] = {
    "edit": ("Edit", "Edit {}"),
    "insert": ("Insert before", "Insert before {}"),
    "up": ("↑", "Move {} up"),
    "down": ("↓", "Move {} down"),
    "off": ("Switch off", "Switch off {}"),
    "on": ("Switch on", "Switch on {}"),
    "remove": ("Remove", "Remove {}"),
}
ACTIONS = tuple(_BUTTONS)


def title(entries: Sequence[ListedStep], action: steps.Action, place: int) -> str:
    step, on = entries[place]
    name = f"step {step_numbers(entries)[place]}" if on else f"the step “{preparation.in_words(step)}”"
    return _BUTTONS[action][1].format(name)


def focus_id(entries: Sequence[ListedStep], role: Role, action: steps.Action, place: int) -> str:
    """What takes a button's place has its id, and so gets the keyboard's focus."""
    if action in ("up", "down"):
        own = [each.step for each in entries]
        return f"{action}-{role}-{step_mark(own[place])}-{own[:place].count(own[place])}"
    return f"{'switch' if action in ('on', 'off') else action}-{role}-{place}"


def item(step: steps.Step, number: int | None, *more: Any, buttons: Any = None) -> html.Li:
    """One that is switched off has no number."""
    row = html.Div(blocks.present([html.Div([preparation.in_words(step) + ".", *more]), buttons]))
    return html.Li(row, value=str(number)) if number else html.Li(row, className="off")


def items(workspace: Workspace, role: Role, *, changeable: bool) -> list[html.Li]:
    entries, found, failed = step_list(workspace.analysis, role), [], False
    for place, ((step, on), number) in enumerate(zip(entries, step_numbers(entries), strict=True)):
        effect: Any = blocks.help_text("Waits for the step that fails." if on else "Switched off.")
        if on and not failed:
            try:
                before, after = workspace.prepared(role, number - 1), workspace.prepared(role, number)
                effect = blocks.help_text(preparation.effect_in_words(before.table, after))
            except InputError as fault:
                effect, failed = blocks.callout(str(fault), "error"), True
        buttons = changeable and _buttons(entries, role, place)
        found.append(item(step, number if on else None, effect, buttons=buttons))
    return found


def _buttons(entries: Sequence[ListedStep], role: Role, place: int) -> html.Div:
    step, on = entries[place]
    at_end = {"up": place == 0, "down": place == len(entries) - 1}
    found: list[Any] = []
    for action, (label, _) in _BUTTONS.items():
        if at_end.get(action):
            found.append(html.Span(label, className="btn btn-link btn-sm invisible"))
        elif action != ("on" if on else "off"):
            name = title(entries, action, place)
            marks = {"data-action": f"step-{action}", "data-argument": f"{role} {place} {step_mark(step)}"}
            found.append(
                html.Button(
                    label,
                    id=focus_id(entries, role, action, place),
                    title=name,
                    type="button",
                    className="btn btn-link btn-sm",
                    **blocks.attributes(marks | {"aria-label": name}),
                )
            )
    return html.Div(found, className="step-buttons")
