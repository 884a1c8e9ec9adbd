"""Carrying out a command from the browser."""

from dataclasses import replace

from sae_dash.core import InputError
from sae_dash.project.state import Right, View
from sae_dash.web.services import Services

from . import (
    benchmark,
    data,
    direct,
    fit,
    history,
    indicators,
    maps,
    models,
    preparation,
    publish,
    release,
    select,
    start,
)
from .components import colleagues, files, jobs, releases
from .context import RIGHTS_NEEDED, Action, Command, Outcome, PageContext, needs
from .steps import STEPS, shown_key


@needs("read")
def _go_on(context: PageContext) -> Outcome:
    left, _, following = context.command.argument.partition(" ")
    if left not in STEPS or following not in STEPS:
        raise InputError("There is no such page.")
    # Moving on overwrites nothing, so it need not have seen another tab's changes.
    context.command = context.command.model_copy(update={"revision": None})
    if context.may_edit:
        context.set({f"reviewed|{left}": shown_key(context, left)})
    return Outcome(context.url(following))


_PAGES = (
    benchmark,
    data,
    direct,
    fit,
    history,
    indicators,
    maps,
    models,
    preparation,
    publish,
    release,
    select,
    colleagues,
    files,
    jobs,
    releases,
)
ACTIONS: dict[str, Action] = {"go-on": _go_on} | {
    name: action for page in _PAGES for name, action in page.ACTIONS.items()
}

# Uploads that are no file of the analysis, by their slots.
_UPLOADS = {preparation.SLOT: "step-file", publish.NEXT_ROUND: publish.NEXT_ROUND}
_MOST_TOLD = 4


def right_needed(action: str | None) -> Right:
    return RIGHTS_NEEDED.get(ACTIONS[action], "edit") if action in ACTIONS else "read"


def carry_out(services: Services, command: Command, views: dict[str, View]) -> Outcome:
    """`views` are the tab's, by project. They are kept up to date, even if the command then fails."""
    if command.action in start.ACTIONS:
        return start.ACTIONS[command.action](services, command)
    if not (command.changes or command.action):
        return Outcome()
    project = services.open(command.project or "", right_needed(command.action))
    context = PageContext(services, project, command, views.get(project.id))
    try:
        outcome = _in_project(context, command)
    finally:
        views[project.id] = context.view
    return replace(outcome, warning=_of_overridden(context.overridden)) if context.overridden else outcome


def _of_overridden(lost: list[str]) -> str:
    told = " ".join(f"{each}." for each in lost[:_MOST_TOLD])
    told += f" And {len(lost) - _MOST_TOLD:,} more." * (len(lost) > _MOST_TOLD)
    return f"Some of your choices do not fit the data now, and were changed. {told} Undo brings them back."


def _in_project(context: PageContext, command: Command) -> Outcome:
    if command.changes:
        context.edit(command.changes)
    if command.action is None:
        return Outcome()
    if command.action not in ACTIONS:
        raise InputError("This page is from another version of sae-dash. Reload it.")
    name = _UPLOADS.get(command.argument, "upload") if command.action == "upload" else command.action
    return ACTIONS[name](context) or Outcome()
