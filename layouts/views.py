"""What the browser gets for an address and a command."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import orjson
import pandas as pd
from dash import html, no_update, set_props
from dash.development.base_component import Component
from pydantic import BaseModel, ValidationError

from sae_dash.core import InputError
from sae_dash.project.state import VIEW_PREFIX, View
from sae_dash.project.tables import NotReady
from sae_dash.readers import machine_fault
from sae_dash.web.services import Services
from sae_dash.web.superseded import cancel_superseded

from . import start
from .actions import carry_out
from .components import blocks
from .components.job_list import JobList
from .context import Command, Outcome, PageContext
from .rail import rail, topline
from .read_only import disable_changes
from .steps import STEPS

_LONGEST_WAIT_SECONDS = 0.6
_drawing = threading.Lock()
_CUT_SHORT = (
    "The server stopped while it was carrying out your last action. "
    "The page shows what is saved. If the action is missing, do it again."
)


class _Answer(BaseModel):
    """What became of a command, and the view that it left the tab with."""

    go_to: str | None = None
    message: str = ""
    failed: bool = False
    warns: bool = False
    view: View | None = None


def respond(
    services: Services, path: str, sent: object, held: object, *, is_new: bool, navigated: bool
) -> dict[str, Any]:
    """`sent` is the last command, which is carried out only if it is new. `held` is the tab's views."""
    last = Command.model_validate(sent or {})
    command = last if is_new else Command()
    views = _views(held)
    answer = _attempt_once(services, command, views)
    if answer.view and command.project:
        views[command.project] = answer.view
    _say(answer, clear=navigated or _acts(command))
    go_to = None if navigated else answer.go_to
    with _in_turn():
        listed = JobList(services)
        is_partial = command.partial and not (answer.failed or navigated)
        screen = _screen(services, go_to or path, views, listed, partial=is_partial)
    rendered = screen["rendered"]
    rendered |= {"serial": last.serial, "failed": answer.failed, "listed": listed.states()}
    rendered["refusal"] = answer.message if answer.failed else None
    set_props("poll", {"disabled": not (rendered["jobs"] or rendered["listed"])})
    return screen | {"path": go_to or no_update}


def _views(held: object) -> dict[str, View]:
    """One that cannot be read, as from another version, gives way to the project's last."""
    views = {}
    for id, view in held.items() if isinstance(held, dict) else ():
        with suppress(ValidationError):
            views[id] = View.model_validate(view)
    return views


def progress(services: Services, project_id: str) -> dict[str, Any]:
    listed, active = JobList(services), []
    with suppress(InputError):  # the redrawn page will say that the project is gone
        services.require(project_id, "read")
        active = services.jobs.active(project_id)
    return {"jobs": {job.key: listed.progress(job) for job in active}, "listed": listed.states()}


@contextmanager
def _in_turn() -> Iterator[None]:
    """Pages drawn at once only fight over the interpreter, so they queue, but not behind a slow one."""
    is_mine = _drawing.acquire(timeout=_LONGEST_WAIT_SECONDS)
    try:
        yield
    finally:
        if is_mine:
            _drawing.release()


def _acts(command: Command) -> bool:
    return bool(command.action or command.changes)


def _attempt_once(services: Services, command: Command, views: dict[str, View]) -> _Answer:
    """The browser sends a command again until it has an answer."""
    if not (command.editor and _acts(command)):
        return _attempt(services, command, views)
    answer = services.receipts.once(
        services.user(),
        command.editor,
        command.serial,
        lambda: _attempt(services, command, views).model_dump(mode="json"),
        # Making a setting twice does no harm.
        cut_short={"message": _CUT_SHORT, "failed": True} if command.action else None,
    )
    return _Answer.model_validate(answer)


def _attempt(services: Services, command: Command, views: dict[str, View]) -> _Answer:
    try:
        outcome, failed = carry_out(services, command, views), False
    except Exception as error:
        outcome, failed = Outcome(message=_explanation(services, error)), True
    # Even a command that fails may have changed something first.
    message = " ".join(filter(None, [outcome.message, outcome.warning, _stop_superseded(services, command)]))
    view, warns = views.get(command.project or ""), bool(outcome.warning)
    return _Answer(go_to=outcome.go_to, message=message, failed=failed, warns=warns, view=view)


def _stop_superseded(services: Services, command: Command) -> str:
    """What there is to say about it."""
    project_id = command.argument if command.action in start.ACTIONS else command.project or ""
    only_looks = not command.action and all(edit.path.startswith(VIEW_PREFIX) for edit in command.changes)
    if only_looks or not services.may_edit(project_id):
        return ""
    try:
        stopped = cancel_superseded(services.store, services.jobs, project_id)
    except Exception as error:  # the command itself stands, and the jobs can be cancelled by hand
        if not isinstance(error, InputError):
            services.report(error)
        return ""
    if len(stopped) > 1:
        return f"{len(stopped)} jobs were cancelled, because this change made them out of date."
    return f"{stopped[0].label} was cancelled, because this change made it out of date." if stopped else ""


def _say(answer: _Answer, *, clear: bool) -> None:
    if answer.message:
        colour = "danger" if answer.failed else "warning" if answer.warns else "success"
        look = {"color": colour, "duration": 5000 if colour == "success" else None}
        set_props("message", {"children": answer.message, "is_open": True, **look})
    elif clear:
        set_props("message", {"is_open": False})


def _explanation(services: Services, error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    reference = services.report(error)
    if fault := machine_fault(error):
        return str(fault)
    return (
        f"Something went wrong on our side, and your saved work is safe. Please report reference {reference}."
    )


def _screen(
    services: Services, path: str, views: dict[str, View], listed: JobList, *, partial: bool
) -> dict[str, Any]:
    parts = path.removeprefix(services.url("/").rstrip("/")).strip("/").split("/")
    rendered: dict[str, Any] = {"path": path, "page": "start", "title": "sae-dash", "jobs": []}
    try:
        if parts == [""]:
            return {
                "page": html.Div(start.layout(services, listed)),
                "rail": rail(services),
                "rendered": rendered,
            }
        slug = parts[2] if len(parts) == 3 else "data"
        if parts[0] != "p" or len(parts) not in (2, 3) or slug not in STEPS:
            raise InputError("There is no such page.")
        context = PageContext(services, services.open(parts[1], "read"), view=views.get(parts[1]))
        # Asked before the page is drawn: a job that ends in between then causes another drawing.
        active = [job.key for job in services.jobs.active(context.project.id)]
        # With its own id, a page is built afresh and inherits no grid or zoom from the one before.
        page = (
            no_update
            if partial and context.may_edit and _refreshed(context, slug)
            else html.Div(_page(context, slug), id=f"{slug}-{parts[1]}")
        )
        rendered |= {
            "page": slug,
            "title": f"{STEPS[slug].title} · {context.project.name}",
            "project": context.project.id,
            "revision": context.project.revision,
            "view": context.view.model_dump(mode="json", exclude_defaults=True),
            "jobs": active,
        }
        steps = no_update if page is no_update else _with_jobs(rail(services, context, slug), listed)
        page = _plain(page)
        if not context.may_edit:
            disable_changes(page)
        return {"page": page, "rail": _plain(steps), "rendered": rendered}
    except Exception as error:
        notice = blocks.empty(_explanation(services, error), "Go to your projects", services.url("/"))
        steps = _with_jobs(rail(services), listed)
        return {"page": html.Div(notice), "rail": steps, "rendered": rendered | {"page": "error"}}


def _with_jobs(parts: list[Any], listed: JobList) -> list[Any]:
    """Just above the rail's foot."""
    *upper, foot = parts
    return blocks.present([*upper, listed.panel("in-rail"), foot])


def _plain(components: Any) -> Any:
    """As dicts and lists. Dash's own conversion walks every cell of every table in Python."""
    if components is no_update:
        return components

    def convert(value: Any) -> Any:
        if isinstance(value, Component):
            return value.to_plotly_json()
        return None if value is pd.NA else value.item()

    return orjson.loads(orjson.dumps(components, default=convert))


def _refreshed(context: PageContext, slug: str) -> bool:
    """Update only the parts of the page that change, where the page can."""
    refresh = STEPS[slug].refresh
    try:
        parts = refresh(context) if refresh else {}
    except InputError:
        return False
    for id, props in parts.items():
        set_props(id, props)
    return bool(parts)


def _page(context: PageContext, slug: str) -> list[Any]:
    step = STEPS[slug]
    if step.shows_rows and not context.may_edit:
        why = "This page shows rows of the uploaded data, so it is only for those who may edit the project."
        return [*topline(context, step), blocks.empty(why, "Go to Publish", context.url("publish"))]
    try:
        body = [*step.layout(context), *blocks.onward(context, step.following(context))]
    except Exception as error:
        needed = error.step if isinstance(error, NotReady) else "data"
        body = [
            blocks.empty(
                _explanation(context.services, error), f"Go to {STEPS[needed].title}", context.url(needed)
            )
        ]
    return [*topline(context, step), *body]
