"""The user's jobs in all their projects, each with its place in the queue and a way to cancel it."""

from collections import defaultdict
from contextlib import suppress
from functools import cache
from typing import Any

from dash import dcc, html

from sae_dash.core import InputError
from sae_dash.project.publishing import subject_title
from sae_dash.project.releases import TASK
from sae_dash.web.job_records import Job
from sae_dash.web.services import Services

from ..context import Command, Outcome, PageContext
from . import blocks, jobs

CANCEL = "cancel-job"
_PAGES = {"selection": "select", "aggregate": "benchmark", TASK: "publish"}


class JobList:
    """Other users' jobs count for the places, and for nothing else."""

    def __init__(self, services: Services) -> None:
        self._services, everyones = services, services.jobs.everyones()
        may_edit = cache(services.may_edit)
        self._own = [job for job in everyones if may_edit(job.project_id)]
        self._places = services.jobs.places(everyones)

    def progress(self, job: Job) -> dict[str, Any]:
        return jobs.progress(job, self._places.get(job.attempt))

    def states(self) -> dict[str, str]:
        """By the id of each job's row. assets/jobs.js keeps the rows up to date with these."""
        return {_row_id(job): self.progress(job)["text"] for job in self._own}

    def panel(self, classes: str) -> html.Section | None:
        by_project = defaultdict(list)
        for job in self._own:
            by_project[job.project_id].append(job)
        rows = [row for id, own in by_project.items() for row in self._rows(id, own)]
        parts = [html.H2("Your jobs"), html.Ul(rows)]
        return html.Section(parts, id="your-jobs", className=classes) if rows else None

    def _rows(self, project_id: str, own: list[Job]) -> list[html.Li]:
        try:
            context = PageContext(self._services, self._services.open(project_id, "read"))
        except InputError:
            return [self._row(job, "A project that cannot be opened") for job in own]
        return [self._row(job, _link(context, job)) for job in own]

    def _row(self, job: Job, where: Any) -> html.Li:
        cancel = blocks.button("Cancel", CANCEL, f"{job.project_id} {job.key}", look="link btn-sm")
        setattr(cancel, "aria-label", f"Cancel: {job.label}")
        state = html.Span(self.progress(job)["text"], className="job-state")
        parts = [html.Strong(job.label), html.Span(where, className="job-project"), state, cancel]
        return html.Li(parts, id=_row_id(job))


def _row_id(job: Job) -> str:
    return f"job-{job.attempt}"


def _link(context: PageContext, job: Job) -> dcc.Link:
    name, page = context.project.name, _PAGES.get(job.task, "fit")
    if context.project.analysis.others and page != "publish":
        page = "indicators"
        with suppress(InputError):
            name = (
                f"{subject_title(context.stored.for_subject(job.arguments['analysis']['subject']))}, {name}"
            )
    return dcc.Link(name, href=context.url(page), title=name)


def cancel(services: Services, command: Command) -> Outcome:
    project_id, _, key = command.argument.partition(" ")
    services.require(project_id, "edit")
    services.jobs.cancel(project_id, key)
    return Outcome()
