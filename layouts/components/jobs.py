"""Long work on a page: starting it, its progress, and what went wrong."""

from typing import Any, cast, get_args

from dash import html

from sae_dash.core import InputError
from sae_dash.project.models import Task, state_of, work_for
from sae_dash.web.job_records import Job

from ..context import Action, PageContext
from . import blocks


def status(context: PageContext, task: Task) -> html.Div | None:
    """The progress or the failure of the task as it is now set up; nothing when there is neither."""
    work = work_for(context.workspace, task)
    if state_of(context.workspace, work) != "asked":
        return None
    job = context.services.jobs.get(context.project.id, work.key)
    return job_status(job, work.label, blocks.button("Try again", "retry", task, look="light btn-sm"))


def job_status(job: Job | None, label: str, retry: html.Button) -> html.Div:
    if job and job.active:
        amount: dict[str, Any] = {"max": job.total, "value": str(job.done)} if job.total else {}
        bar = html.Progress(
            id=f"progress-{job.key}", **amount, **blocks.attributes({"aria-label": job.label})
        )
        cancel = blocks.button("Cancel", "cancel", job.key, look="light btn-sm")
        line = blocks.buttons(html.Strong(job.label), bar, html.Span(progress(job)["text"]), cancel)
        return html.Div(line, className="callout", role="status")
    if job and job.state == "failed":
        return blocks.callout(job.error, "error", title=f"{job.label} failed.", action=retry)
    ending = "was cancelled" if job and job.state == "cancelled" else "did not finish"
    return blocks.callout(f"{label} {ending}.", "warning", action=retry)


def active(context: PageContext, key: str) -> bool:
    job = context.services.jobs.get(context.project.id, key)
    return bool(job and job.active)


def is_running(context: PageContext, task: Task) -> bool:
    return active(context, work_for(context.workspace, task).key)


def start_button(context: PageContext, label: str, task: Task, look: str = "primary") -> html.Button:
    button = blocks.button(label, "start", task, look=look)
    button.disabled = is_running(context, task)  # type: ignore[attr-defined]
    return button


def progress(job: Job, place: int | None = None) -> dict[str, Any]:
    working = f"{job.done / job.total:.0%}" if job.total else "Working"
    waiting = f"{_ordinal(place)} in the queue" if place else "In the queue"
    return {"done": job.done, "total": job.total, "text": waiting if job.state == "queued" else working}


def _ordinal(number: int) -> str:
    last = 0 if number % 100 in (11, 12, 13) else number % 10
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(last, "th")


def _start(context: PageContext) -> None:
    if context.command.argument not in get_args(Task):
        raise InputError("There is no such task.")
    context.start(cast(Task, context.command.argument))


def _cancel(context: PageContext) -> None:
    context.services.jobs.cancel(context.project.id, context.command.argument)


ACTIONS: dict[str, Action] = {"start": _start, "retry": _start, "cancel": _cancel}
