"""What a new file has changed, and the settings that wait for one."""

from dash import html

from sae_dash.core import InputError
from sae_dash.project.tables import replacing

from ..context import Action, PageContext
from . import blocks


def panels(context: PageContext) -> list[html.Section]:
    data = context.analysis.data
    held = {role: source.file for role, source in context.workspace.sources().items()}
    names = {str(role): file.name for role, file in held.items()}
    names |= {"boundaries": data.boundaries.files[0].name} if data.boundaries else {}
    return [_changes(context, slot, name) for slot, name in names.items() if slot in data.reviewed.files]


def _changes(context: PageContext, slot: str, name: str) -> html.Section:
    old = context.analysis.data.reviewed.files[slot].name
    return blocks.panel(
        f"What changed with {name}",
        blocks.notes(replacing.changes_in_words(context.stored, slot)),
        help=f"It replaced {'a file of the same name' if old == name else old}, whose settings were kept.",
        aside=not _is_asking(context, slot)
        and blocks.button("Dismiss", "forget-file", slot, look="light btn-sm"),
    )


def _is_asking(context: PageContext, slot: str) -> bool:
    """The questions need what is known of the old file."""
    workspace = context.workspace
    try:
        for role in workspace.sources():
            if role == slot:
                workspace.whole().table(role)
    except InputError:
        return True
    return any(each.role == slot for each in workspace.data.reviewed.gone)


def kept(context: PageContext, slot: str) -> html.Div | None:
    """For an empty card."""
    reviewed = context.analysis.data.reviewed
    if slot not in reviewed.removed:
        return None
    return blocks.buttons(
        blocks.help_text(f"The next file gets the settings of {reviewed.files[slot].name}."),
        blocks.button("Forget them", "forget-file", slot, look="link btn-sm"),
    )


def _forget(context: PageContext) -> None:
    slot = context.command.argument
    if _is_asking(context, slot):
        raise InputError("Settle the data check's questions about that file first.")
    context.set({f"data.reviewed.files|{slot}": None, f"data.reviewed.removed|{slot}": None})


ACTIONS: dict[str, Action] = {"forget-file": _forget}
