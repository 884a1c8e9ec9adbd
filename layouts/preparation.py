"""Prepare the data: the steps on each table, and the actions that change them."""

from contextlib import suppress
from functools import partial
from typing import Any

from dash import html

from sae_dash import readers
from sae_dash.core import InputError
from sae_dash.project.models import StepChange, place_of, step_change, steps_before
from sae_dash.project.state import Analysis, edited, step_list, steps
from sae_dash.project.tables import Role, Workspace, preparation

from .components import blocks, step_preview
from .components.step_form import SLOT
from .components.step_list import ACTIONS as ON_A_STEP
from .components.step_list import items
from .context import Action, Outcome, PageContext

__all__ = ["ACTIONS", "SLOT", "panel"]

_TITLE = "Prepare the data"
_HELP = (
    "Steps are done in order, and again on any file that replaces this one. Your uploads stay as they are."
)
_DONE = {
    "up": "Moved a step up",
    "down": "Moved a step down",
    "off": "Switched a step off",
    "on": "Switched a step on",
    "remove": "Removed a step",
}


def panel(context: PageContext) -> html.Section | html.Details | None:
    workspace, draft = context.workspace, context.analysis.draft
    sources = workspace.sources()
    if not sources:
        return None
    draft = draft if draft and draft.role in sources else None
    form = draft and step_preview.pending(context, draft, can_pair=_can_pair(workspace, draft.role))
    place = place_of(context.analysis, draft) if draft and draft.place is not None else None
    lists = []
    for role, source in sources.items():
        shown, inside = items(workspace, role, changeable=draft is None), None
        if draft and draft.role == role and place is not None:
            shown, inside = shown[: step_preview.first_changed(draft, place)], form
        if shown or inside is not None:
            name = html.Div(source.file.name, className="file-name")
            lists.append(html.Div(blocks.present([name, html.Ol(shown, className="prepared"), inside])))
    if draft:
        return blocks.panel(_TITLE, *lists, place is None and form, help=_HELP)
    offers = blocks.buttons(
        blocks.button("Add a step", "step-new", look="light btn-sm", symbol="plus-lg"),
        *(
            blocks.button(
                f"Pair the covariates with {source.file.name}", "step-pair", role, look="link btn-sm"
            )
            for role, source in sources.items()
            if _can_pair(workspace, role)
        ),
    )
    if lists:
        return blocks.panel(_TITLE, *lists, offers, help=_HELP)
    what = "Keep some rows, compute or recode a column, build an id, join or stack a file, or reshape."
    return blocks.fold("preparation", _TITLE, blocks.help_text(what), offers)


def _unpaired(workspace: Workspace, role: Role) -> tuple[list[str], list[str]]:
    return preparation.unpaired(workspace.data, workspace.table("survey"), role, workspace.table(role))[:2]


def _can_pair(workspace: Workspace, role: Role) -> bool:
    with suppress(InputError):
        return workspace.data.kind == "unit" and role != "survey" and all(_unpaired(workspace, role))
    return False


def _draft(analysis: Analysis) -> steps.Draft:
    if analysis.draft is None:
        raise InputError("That form has been closed. Open it again under “Prepare the data”.")
    return analysis.draft


def _role(workspace: Workspace, name: str) -> Role:
    for role in workspace.sources():
        if role == name:
            return role
    raise InputError("That file is no longer in the project. Upload it again.")


def _new(context: PageContext) -> None:
    context.set({"draft": steps.Draft(role=next(iter(context.workspace.sources()), "survey"))})


def _pair(context: PageContext) -> None:
    role = _role(context.workspace, context.command.argument)
    pairs = preparation.likely_pairs(*_unpaired(context.workspace, role))
    typed = {f"pair.={own}": other for own, other in pairs.items()}
    context.set({"draft": steps.Draft(role=role, do="pair", typed=typed)})


def _file(context: PageContext) -> None:
    workspace, draft = context.workspace, _draft(context.analysis)
    if len(context.command.files) != 1:
        raise InputError("Upload one file here. Add a step for each further file.")
    changes: dict[str, Any] = {"draft.file": context.command.files[0], "draft.reading": None}
    with suppress(InputError):  # the form says why, beside the reading options
        table = workspace.tried(draft.role, steps_before(context.analysis, draft)).table
        other, id = workspace.read(context.command.files[0]), workspace.sources()[draft.role].id
        if draft.typed.get("join.theirs1") not in other.columns:  # a corrected file keeps its keys
            pair = id in table.columns and readers.best_id_columns(table, other, id)
            if pair := pair or readers.best_id_columns(table, other):
                changes |= {"draft.typed|join.ours1": pair[0], "draft.typed|join.theirs1": pair[1]}
    context.set(changes)


def _in_words(workspace: Workspace, draft: steps.Draft) -> str:
    """Steps are named by what they do, since their numbers shift."""
    place, listed = place_of(workspace.analysis, draft), step_list(workspace.analysis, draft.role)
    old = preparation.in_words(listed[place].step) if place is not None and place < len(listed) else ""
    if not draft.is_form:
        return f"{_DONE[draft.action]}: {old}"
    new = preparation.in_words(preparation.step_of(draft, workspace.data.boundaries))
    return f"Changed a step to “{new}”, from “{old}”" if draft.action == "edit" else f"Added a step: {new}"


def _save(context: PageContext, draft: steps.Draft, consent: str) -> StepChange:
    saved: list[StepChange] = []

    def changed(workspace: Workspace) -> Analysis:
        # A group may get a new name, and the one on screen must not be stored for that.
        stored = context.stored.for_subject(workspace.analysis.subject).data.grouping.shown
        saved.append(change := step_change(workspace.in_group(stored), draft))
        if change.consent not in ("", consent):
            raise InputError("That would affect more than this step. See the preview, and then save it.")
        return edited(change.analysis, {"draft": None})

    context.words = _in_words(context.workspace, draft)
    context.change(changed)
    change = saved[-1]
    if change.renaming.names and context.view.maps:
        context.look({"view.maps": change.renaming.by_indicator(context.view.maps)})
    return change


def _add(context: PageContext) -> None:
    _save(context, _draft(context.analysis), context.command.argument)


def _on_a_step(action: steps.Action, context: PageContext) -> Outcome | None:
    """It is done at once if nothing else suffers. Otherwise the page shows what would, and asks."""
    workspace, (name, place, mark, *_) = context.workspace, [*context.command.argument.split(" "), "", ""]
    role = _role(workspace, name)
    draft = steps.Draft(role=role, action=action, place=int(place) if place.isdecimal() else 0, mark=mark)
    if draft.place is None or place_of(context.analysis, draft) != draft.place:
        raise InputError("That step has been changed or removed in the meantime.")
    if not draft.is_form:
        change = step_change(workspace, draft)
        # Steps that fail already must go together, or none of them ever could.
        if not change.consent or (_fails(workspace, role) and action != "on"):
            change = _save(context, draft, change.consent)
            off = [
                f"Switched off: {preparation.in_words(each.step)}. {each.fault}" for each in change.failing
            ]
            return Outcome(message=" ".join([*off, *change.cautions]) or None)
        if action == "on" and change.planned[draft.place].fault:
            action = "edit"
    if action == "edit":
        step = step_list(context.analysis, role)[draft.place].step
        is_id = workspace.sources()[role].id == getattr(step, "name", "")
        where = {"role": role, "action": action, "place": draft.place, "mark": mark, "as_id": is_id}
        draft = preparation.draft_of(step).model_copy(update=where)
    context.set({"draft": draft})
    return None


def _fails(workspace: Workspace, role: Role) -> bool:
    with suppress(InputError):
        workspace.table_of(workspace.all_rows(role))
        return False
    return True


def _as_last(context: PageContext) -> None:
    _draft(context.analysis)
    context.set(dict.fromkeys(("draft.action", "draft.place", "draft.mark")))


ACTIONS: dict[str, Action] = {
    "step-new": _new,
    "step-pair": _pair,
    "step-file": _file,
    "step-add": _add,
    "step-last": _as_last,
    "step-cancel": lambda context: context.set({"draft": None}),
    **{f"step-{action}": partial(_on_a_step, action) for action in ON_A_STEP},
}
