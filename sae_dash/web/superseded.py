"""Cancelling the jobs whose results a project no longer wants."""

from collections.abc import Iterator
from contextlib import suppress
from typing import cast

from sae_dash.core import InputError
from sae_dash.project import releases
from sae_dash.project.models import Task, layers_of, measures_of, work_for
from sae_dash.project.state import Analysis, Project, Store, subject_ids
from sae_dash.project.tables import Workspace

from .job_records import Job
from .jobs import Jobs


def cancel_superseded(store: Store, jobs: Jobs, project_id: str) -> list[Job]:
    """Returns those that a change of settings overtook. The rest were removed or replaced on purpose."""
    # Listed first: a job is submitted only after the project has come to want it.
    if not (active := jobs.active(project_id)):
        return []
    project, overtaken = store.load(project_id), []
    stored = Workspace(project.analysis, store.folder(project_id))
    for job in active:
        with suppress(InputError):  # in doubt, the work goes on
            if not _is_wanted(job, project, stored):
                jobs.cancel(project_id, job.key)
                if job.task == releases.TASK or job.key in project.analysis.result_keys():
                    overtaken.append(job)
    return overtaken


def _is_wanted(job: Job, project: Project, stored: Workspace) -> bool:
    if job.task == releases.TASK:
        return releases.preview_of(project, stored.files).key == job.key
    for own in _possible_askers(job, stored):
        work = work_for(own, cast(Task, job.task))
        if work.key == job.key == own.analysis.results.get(work.slot):
            return True
    return False


def _possible_askers(job: Job, stored: Workspace) -> Iterator[Workspace]:
    """Two models can share a job. Each is turned to the measure and the layer that the job is for."""
    asked, analysis = Analysis.model_validate(job.arguments["analysis"]), stored.analysis
    for subject in subject_ids(analysis):
        if job.key not in analysis.others.get(subject, analysis).results.values():
            continue
        alone = stored.for_subject(subject)
        for model in alone.analysis.models:
            own = alone.for_model(model)
            if asked.model.indicator in measures_of(own):
                own = own.for_measure(asked.model.indicator)
            if layers := layers_of(own):
                own = layers.view(
                    asked.data.period if layers.across == "period" else asked.data.grouping.shown
                )
            yield own
