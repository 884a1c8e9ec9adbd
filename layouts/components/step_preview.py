"""A change to the steps that is not saved yet: its form, and what it would do to all that follows."""

from typing import Any

from dash import html

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.project.models import StepChange, place_of, step_change, steps_before
from sae_dash.project.state import ListedStep, step_list, step_numbers, steps
from sae_dash.project.tables import preparation
from sae_dash.readers import Table

from ..context import PageContext
from . import blocks, forms, tables
from .step_form import KINDS, Form
from .step_list import focus_id, item, title

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 8
_VERBS = {
    "up": "Move it",
    "down": "Move it",
    "off": "Switch it off",
    "on": "Switch it on",
    "remove": "Remove it",
}


def first_changed(draft: steps.Draft, place: int) -> int:
    """From here on, the preview lists the steps."""
    return max(place - (draft.action == "up"), 0)


def pending(context: PageContext, draft: steps.Draft, *, can_pair: bool) -> html.Div:
    entries, place = step_list(context.analysis, draft.role), place_of(context.analysis, draft)
    cancel = blocks.button("Cancel", "step-cancel", look="link btn-sm")
    if place is None:
        last = draft.is_form and blocks.button("Make it a new last step", "step-last", look="light btn-sm")
        said = "The step that you were working on has been changed or removed in the meantime."
        return _box(blocks.callout(said, "warning"), blocks.buttons(last, cancel))
    parts: list[Any] = []
    if draft.place is not None:
        words = title(entries, draft.action, place)
        if not draft.is_form and entries[place].on:
            words += f": {preparation.in_words(entries[place].step)}"
        parts.append(html.H3(words, id=focus_id(entries, draft.role, draft.action, place), tabIndex=-1))
    change = None
    try:
        if draft.is_form:
            parts.append(_kind(context, draft, can_pair))
            done = steps_before(context.analysis, draft)
            table = context.workspace.tried(draft.role, done).table
            parts += KINDS[draft.do][1](Form(context, draft, table)) if draft.do in KINDS else []
        change = step_change(context.workspace, draft)
        if draft.is_form:
            typed = change.planned[place]
            parts += [
                blocks.callout(typed.effect, title=preparation.in_words(typed.step) + "."),
                _rows(table, context.workspace.tried(draft.role, (*done, typed.step)).table, typed.step),
            ]
    except preparation.Incomplete as request:
        parts.append(blocks.help_text(f"{request} A preview then appears here."))
    except InputError as fault:
        parts.append(blocks.callout(str(fault), "error"))
    if change:
        parts += _what_follows(change, draft, place)
    elif waiting := entries[place + (draft.action == "edit") :]:
        parts.append(blocks.help_text(f"Then: {'; '.join(preparation.in_words(e.step) for e in waiting)}."))
    label, consent = _label(draft, entries, place, change), change.consent if change else ""
    save = blocks.button(label, "step-add", consent, look="primary btn-sm")
    return _box(*parts, blocks.buttons(save, cancel))


def _box(*parts: Any) -> html.Div:
    return html.Div(blocks.present(parts), className="stack step-form")


def _kind(context: PageContext, draft: steps.Draft, can_pair: bool) -> html.Div:
    names = {role: source.file.name for role, source in context.workspace.sources().items()}
    offered = {"pair": can_pair, "locate": bool(draft.boundaries or context.analysis.data.boundaries)}
    kinds = {do: label for do, (label, _) in KINDS.items() if offered.get(do, True) or do == draft.do}
    return forms.fields(
        len(names) > 1 and draft.place is None and forms.select(context, "draft.role", "Table", names),
        forms.select(context, "draft.do", "Step", kinds),
    )


def _rows(before: Table, after: Table, step: steps.Step) -> html.Div:
    """The first rows of the first column, the new ones, those that the step names, and then others."""
    words = preparation.in_words(step)
    ranked = sorted(
        after.columns, key=lambda name: (name != after.columns[0], name in before.columns, name not in words)
    )
    shown = ranked[:_PREVIEW_COLUMNS]
    rows = after.preview(_PREVIEW_ROWS)[shown].to_numpy().tolist()
    said = f"Preview: the first rows, in {len(shown):,} of {len(after.columns):,} columns."
    return html.Div([tables.plain(shown, rows, text_columns=len(shown)), blocks.help_text(said)])


def _what_follows(change: StepChange, draft: steps.Draft, place: int) -> list[Any]:
    numbers = step_numbers([ListedStep(each.step, each.on) for each in change.planned])
    later = []
    for own, (each, number) in enumerate(zip(change.planned, numbers, strict=True)):
        note: Any = blocks.help_text(each.effect if each.on else "Switched off.")
        if each.fault:
            note = blocks.callout(each.fault, "error", title="It could not be done.")
        if each.fault or (own >= first_changed(draft, place) and not each.is_typed):
            later.append(item(each.step, number if each.on else None, note))
    going_on = [blocks.help_text("The steps would go on like this:"), html.Ol(later, className="prepared")]
    names = [f"“{old}” becomes “{new}”" for old, new in change.renaming.names.items()]
    return [
        bool(later) and html.Div(going_on),
        bool(names) and blocks.help_text(f"Wherever it is used, {listed(names)}."),
        *(blocks.callout(caution, "warning") for caution in change.cautions),
    ]


def _label(draft: steps.Draft, entries: list[ListedStep], place: int, change: StepChange | None) -> str:
    if draft.action == "edit":
        verb = "Save this step" if entries[place].on else "Save it and switch it on"
    else:
        verb = _VERBS.get(draft.action, "Add this step")
    if change and (count := len(change.failing)):
        return f"{verb}, and switch off the {'step that fails' if count == 1 else f'{count} steps that fail'}"
    return verb
