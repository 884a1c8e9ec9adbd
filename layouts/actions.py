"""Carrying out a command from the browser."""

from sae_dash.core import InputError
from sae_dash.project.state import View
from sae_dash.web.services import Services

from . import (
    benchmark,
    data,
    direct,
    export,
    fit,
    indicators,
    maps,
    models,
    preparation,
    release,
    select,
    start,
)
from .components import files, jobs
from .context import Action, Command, Outcome, PageContext
from .steps import STEPS, shown_key


def _go_on(context: PageContext) -> Outcome:
    left, _, following = context.command.argument.partition(" ")
    if left not in STEPS or following not in STEPS:
        raise InputError("There is no such page.")
    # Moving on overwrites nothing, so it need not have seen another tab's changes.
    context.command = context.command.model_copy(update={"revision": None})
    context.set({f"reviewed|{left}": shown_key(context, left)})
    return Outcome(context.url(following))


_PAGES = (
    benchmark,
    data,
    direct,
    export,
    fit,
    indicators,
    maps,
    models,
    preparation,
    release,
    select,
    files,
    jobs,
)
ACTIONS: dict[str, Action] = {"go-on": _go_on} | {
    name: action for page in _PAGES for name, action in page.ACTIONS.items()
}


def carry_out(services: Services, command: Command, views: dict[str, View]) -> Outcome:
    """`views` are the tab's, by project. They are kept up to date, even if the command then fails."""
    if command.action in start.ACTIONS:
        return start.ACTIONS[command.action](services, command)
    if not (command.changes or command.action):
        return Outcome()
    project = services.open(command.project or "")
    context = PageContext(services, project, command, views.get(project.id))
    try:
        return _in_project(context, command)
    finally:
        views[project.id] = context.view


def _in_project(context: PageContext, command: Command) -> Outcome:
    if command.changes:
        context.edit(command.changes)
    if command.action is None:
        return Outcome()
    if command.action not in ACTIONS:
        raise InputError("This page is from another version of sae-dash. Reload it.")
    if (command.action, command.argument) == ("upload", preparation.SLOT):
        return ACTIONS["step-file"](context) or Outcome()
    return ACTIONS[command.action](context) or Outcome()
