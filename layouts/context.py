"""One request to one project: what a page can read, and the ways an action can change it."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import BaseModel

from sae_dash.project.models import (
    Task,
    asked_for,
    changed_in_view,
    discard_if_outmoded,
    focused,
    model_call,
    overridden,
    perform,
    with_consequences,
    work_for,
)
from sae_dash.project.state import (
    VIEW_PREFIX,
    Analysis,
    Author,
    Folder,
    History,
    MapSettings,
    Project,
    Right,
    StoredFile,
    View,
    edited,
    value_at,
)
from sae_dash.project.tables import Workspace
from sae_dash.web.services import Services

# A job that ends within this time shows its result without ever showing a progress bar.
PATIENCE_SECONDS = 0.6


class Edit(BaseModel):
    """A new value for a setting, or with `item`, a tick in its list."""

    path: str
    value: Any = None
    item: str | None = None
    on: bool = False


class Command(BaseModel):
    """What assets/commands.js sends. With neither changes nor an action, it only redraws the page."""

    serial: int = 0
    project: str | None = None
    revision: int | None = None
    editor: str = ""
    partial: bool = False
    changes: list[Edit] = []
    action: str | None = None
    argument: str = ""
    text: str = ""
    files: list[StoredFile] = []


@dataclass(frozen=True)
class Outcome:
    go_to: str | None = None
    message: str | None = None
    warning: str = ""  # stays on screen, where a message fades


class PageContext:
    """`workspace` is turned to what the tab shows. Outputs start from `stored`, which no view bears on."""

    def __init__(
        self, services: Services, project: Project, command: Command | None = None, view: View | None = None
    ) -> None:
        self.services, self.project, self.command = services, project, command or Command()
        self.words = ""  # for the history, where an action can say better than its settings what it does
        self.overridden: list[str] = []  # the choices that its changes have cost, in words
        self.view, self._move = view or project.view, secrets.token_hex(8)

    @cached_property
    def right(self) -> Right:
        return self.services.require(self.project.id, "read")

    @property
    def may_edit(self) -> bool:
        return self.right != "read"

    @property
    def stored(self) -> Workspace:
        return Workspace(self.project.analysis, self._folder)

    @cached_property
    def workspace(self) -> Workspace:
        return focused(self.stored, self.view)

    @property
    def analysis(self) -> Analysis:
        return self.workspace.analysis

    @property
    def map(self) -> MapSettings:
        return self.view.map_of(self.analysis)

    @cached_property
    def _folder(self) -> Folder:
        return self.services.store.folder(self.project.id)

    def url(self, page: str) -> str:
        return self.services.url(f"/p/{self.project.id}/{page}")

    def value(self, path: str) -> Any:
        return (
            self.view.value(self.analysis, path)
            if path.startswith(VIEW_PREFIX)
            else value_at(self.analysis, path)
        )

    def look(self, changes: Mapping[str, Any]) -> None:
        """Change the tab's view, and nothing of the analysis."""
        self._show(self.view.edited(self.analysis, changes))

    def _show(self, view: View) -> None:
        self.view = view
        vars(self).pop("workspace", None)
        if view.lasting() != self.project.view and self.may_edit:
            self.services.store.keep_view(self.project.id, view)

    def change(self, change: Callable[[Workspace], Analysis], *, lead: bool = False) -> None:
        """Save a change, unless it fails, or another tab has changed the project unseen."""
        view, edit, lost = self.view, self.project.analysis, list[str]()
        self.services.open(self.project.id, "edit")

        def own_change(workspace: Workspace) -> Analysis:
            nonlocal edit
            return (edit := change(workspace))

        def apply(analysis: Analysis) -> Analysis:
            nonlocal view, lost
            after, view = changed_in_view(Workspace(analysis, self._folder), self.view, own_change, lead=lead)
            lost = overridden(analysis, edit, after)
            return after

        self.project = self.services.store.update(self.project.id, apply, self._author)
        self.overridden += lost
        self._show(view)

    def go_to(self, point: int) -> None:
        self.project = self.services.store.go_to(self.project.id, point, self._author)
        self._show(self.view)

    @property
    def history(self) -> History:
        self.project = self.services.store.with_history(self.project)
        return self.services.store.history(self.project)

    @property
    def _author(self) -> Author:
        """All that one command changes is one step to undo."""
        return Author(
            self.services.user(), self.command.editor, self._move, self.command.revision, self.words
        )

    def set(self, changes: Mapping[str, Any]) -> None:
        self.change(lambda workspace: edited(workspace.analysis, changes))

    def edit(self, edits: list[Edit]) -> None:
        own = [edit for edit in edits if not edit.path.startswith(VIEW_PREFIX)]
        if looks := {edit.path: edit.value for edit in edits if edit not in own}:
            self.look(looks)

        def apply(workspace: Workspace) -> Analysis:
            changes = {edit.path: _new_value(workspace.analysis, edit) for edit in own}
            return edited(workspace.analysis, with_consequences(workspace, changes))

        if own:
            self.change(apply)

    def start(self, task: Task) -> None:
        """Do the task now if it is quick, else as a job."""
        work = work_for(self.workspace, task)
        discard_if_outmoded(self.workspace, task)
        if task == "fit":
            model_call(self.workspace)  # what can be refused at once need not wait in the queue
        if work.quick:
            perform(self.workspace, task)
        self.change(lambda workspace: asked_for(workspace, task))
        if self.queue(self.workspace, task):
            self.services.jobs.wait(self.project.id, work.key, PATIENCE_SECONDS)

    def queue(self, workspace: Workspace, task: Task) -> bool:
        """As a job, unless the result is there."""
        work, own = work_for(workspace, task), workspace.for_subject(workspace.analysis.subject)
        if is_needed := workspace.files.result(work.key) is None:
            arguments = {"analysis": own.analysis.model_dump(mode="json")}
            self.services.jobs.submit(self.project.id, task, arguments, key=work.key, label=work.label)
        return is_needed


Action = Callable[[PageContext], Outcome | None]
RIGHTS_NEEDED: dict[Action, Right] = {}


def needs(right: Right) -> Callable[[Action], Action]:
    """For an action that is not for just those who may edit."""

    def mark(action: Action) -> Action:
        RIGHTS_NEEDED[action] = right
        return action

    return mark


def _new_value(analysis: Analysis, edit: Edit) -> Any:
    if edit.item is None:
        return edit.value
    others = [item for item in value_at(analysis, edit.path) or () if item != edit.item]
    return [*others, edit.item] if edit.on else others
