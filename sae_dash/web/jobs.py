"""The one interface to long work, whether it runs in the local pool or on Celery."""

import secrets
import threading
import time
from collections import Counter
from contextlib import suppress
from typing import Any, Protocol

from sae_dash.core import InputError
from sae_dash.project.state import NotFound, Store

from .job_records import Job, JobRecords
from .pool import Pool
from .settings import Settings

TASKS = "sae_dash.project.tasks"


class Backend(Protocol):
    runner: str

    def send(self, job: Job) -> None: ...

    def close(self) -> None: ...


class Jobs:
    """`tasks` names the module whose `run_task` and `warm_up` the local workers call."""

    def __init__(self, store: Store, settings: Settings, tasks: str = TASKS) -> None:
        self._store, self._settings, self._tasks = store, settings, tasks
        self._records = JobRecords(store)
        self._backend: Backend | None = None
        self._starting = threading.Lock()
        if settings.broker_url:
            from .broker import Broker

            self._backend = Broker(self._records, settings)

    def start(self) -> Backend:
        """Start the workers. Never done on creation, because a WSGI server may still fork."""
        with self._starting:
            if self._backend is None:
                self._backend = Pool(self._records, self._settings, self._tasks, kind="server")
            return self._backend

    def close(self) -> None:
        with self._starting:
            if self._backend is not None:
                self._backend.close()

    def submit(self, project_id: str, task: str, arguments: dict[str, Any], *, key: str, label: str) -> Job:
        """Queue the work that makes the result `key`, unless it is under way or its result is there."""
        job = self.get(project_id, key)
        if job and job.state == "done" and self._store.folder(project_id).result(key):
            return job
        backend = self.start()
        with self._store.lock(project_id, "jobs"):
            job = self._records.read(project_id, key)
            if job and job.active:
                return job
            now = time.time()
            job = self._records.write(
                Job(
                    project_id=project_id,
                    key=key,
                    task=task,
                    arguments=arguments,
                    label=label,
                    attempt=secrets.token_hex(8),
                    submitted=now,
                    deadline=now + 60 * self._settings.queue_minutes,
                    runner=backend.runner,
                )
            )
        self._records.announce(job)
        try:
            backend.send(job)
        except InputError as error:
            return self._records.end(job, "failed", str(error)) or job
        return job

    def get(self, project_id: str, key: str) -> Job | None:
        return self._records.current(project_id, key)

    def active(self, project_id: str) -> list[Job]:
        """Queued and running jobs, oldest first."""
        jobs = (self.get(project_id, key) for key in self._records.keys(project_id))
        return sorted((job for job in jobs if job and job.active), key=lambda job: job.submitted)

    def everyones(self) -> list[Job]:
        """The queued and running jobs of all projects, oldest first."""
        return sorted(self._records.announced(), key=lambda job: job.submitted)

    @staticmethod
    def places(everyones: list[Job]) -> dict[str, int]:
        """Of the queued ones, from 1, by attempt. Without a broker, each server has its own queue."""
        lengths, places = Counter[str](), {}
        for job in everyones:
            if job.state == "queued":
                lengths[job.runner] += 1
                places[job.attempt] = lengths[job.runner]
        return places

    def cancel(self, project_id: str, key: str) -> None:
        """Whichever process runs the job sees the record change, and kills the worker."""
        while (job := self.get(project_id, key)) and job.active:
            if self._records.end(job, "cancelled"):
                return

    def wait(self, project_id: str, key: str, seconds: float) -> Job:
        """The job as soon as it ends, or as it stands after `seconds`."""
        until = time.monotonic() + seconds
        while (job := self._required(project_id, key)).active and time.monotonic() < until:
            time.sleep(0.01)
        return job

    def tidy(self) -> None:
        self._records.runners.living("*")
        self._records.announced()
        for project_id in self._store.ids():
            with suppress(InputError):
                self._records.tidy(project_id)

    def _required(self, project_id: str, key: str) -> Job:
        job = self.get(project_id, key)
        if job is None:
            raise NotFound("This work is no longer on record. Start it again.")
        return job
