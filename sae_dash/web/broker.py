"""Jobs on Celery. The broker carries only a job's name; its arguments and state stay on the data volume."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sae_dash.core import InputError

from .job_records import NO_WORKER, Job, JobRecords, invitation
from .pool import Pool
from .process import log, report
from .queued_jobs import QueuedJobs
from .settings import Settings

_TASK = "sae_dash.run"
_HELP = "sae_dash.help"
_QUEUE = "sae-dash"
_PASS_ON_SECONDS = 0.5


def _celery(settings: Settings) -> Any:
    try:
        from celery import Celery
    except ImportError:
        raise InputError(
            'SAE_DASH_BROKER_URL is set, but Celery is not installed. Run pip install "celery[redis]".'
        ) from None
    app = Celery("sae_dash", broker=settings.broker_url, set_as_current=False)
    app.conf.update(
        task_default_queue=_QUEUE,
        task_ignore_result=True,
        accept_content=["json"],
        # A busy worker must leave waiting jobs to the others. A second delivery is harmless:
        # only a queued job can be started.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"socket_connect_timeout": 3},
    )
    return app


def _send(app: Any, task: str, job: Job, *more: int) -> None:
    options = {"max_retries": 1, "interval_start": 0.2, "socket_timeout": 3}
    with app.connection_for_write(transport_options=options) as connection:
        app.send_task(task, [job.project_id, job.key, job.attempt, *more], connection=connection, retry=False)


class Broker:
    runner = ""

    def __init__(self, records: JobRecords, settings: Settings) -> None:
        self._records, self._queued = records, QueuedJobs(records)
        self._app = _celery(settings)

    def send(self, job: Job) -> None:
        if not self._records.runners.living("celery"):
            raise InputError(NO_WORKER)
        self._queued.add(job)
        try:
            _send(self._app, _TASK, job)
        except Exception as error:  # each transport has errors of its own
            self._queued.remove(job)
            raise InputError(
                "The job queue cannot be reached. Try again, or give the reference number "
                f"{report(error)} to whoever runs the server."
            ) from None

    def close(self) -> None:
        self._app.close()


class _Tasks:
    """What one Celery worker does with the broker's messages."""

    def __init__(self, app: Any, records: JobRecords, settings: Settings, tasks: str) -> None:
        self._app, self._records, self._queued = app, records, QueuedJobs(records)
        self._helping: set[tuple[str, int]] = set()
        self._lock = threading.Lock()
        self.pool = Pool(records, settings, tasks, kind="celery", invite=self._invite)

    def run(self, project_id: str, key: str, attempt: str) -> None:
        job = self._records.read(project_id, key)
        self._queued.jobs()  # forgets those that were cancelled
        if job and job.attempt == attempt and job.state == "queued":
            self.pool.run(job)
            self._queued.remove(job)

    def help(self, project_id: str, key: str, attempt: str, call: int) -> None:
        """Jobs come first: a helper that is in their way goes to the back of the queue."""
        job = self._records.current(project_id, key)
        if not (job and job.attempt == attempt and job.state == "running"):
            return
        if not invitation(self._records.pieces(job), call).exists():
            return
        made_way = False

        def must_leave() -> bool:
            nonlocal made_way
            made_way = self._queued.claim_overdue()
            return made_way

        with self._only_helper(job, call) as alone:
            if alone and not self._queued.jobs():
                self.pool.help(job, call, must_leave)
                if not made_way:
                    return
        time.sleep(_PASS_ON_SECONDS)
        self._ask(job, call)

    @contextmanager
    def _only_helper(self, job: Job, call: int) -> Iterator[bool]:
        """One process uses all the cores, so a second on the same pieces would only cost memory."""
        with self._lock:
            alone = job.runner != self.pool.runner and (job.attempt, call) not in self._helping
            if alone:
                self._helping.add((job.attempt, call))
        try:
            yield alone
        finally:
            if alone:
                self._helping.remove((job.attempt, call))

    def _invite(self, job: Job, call: int) -> None:
        for _ in self._records.runners.living("celery")[1:]:
            self._ask(job, call)

    def _ask(self, job: Job, call: int) -> None:
        try:
            _send(self._app, _HELP, job, call)
        except Exception as error:  # the owner can do without
            report(error)


def work(records: JobRecords, settings: Settings, tasks: str) -> int:
    """Run a Celery worker whose threads hand jobs to the same pool that a lone server uses."""
    app = _celery(settings)
    from celery.signals import worker_shutting_down

    own = _Tasks(app, records, settings, tasks)
    pool = own.pool

    @app.task(name=_TASK, shared=False)
    def run(project_id: str, key: str, attempt: str) -> None:
        own.run(project_id, key, attempt)

    @app.task(name=_HELP, shared=False)
    def help_with(project_id: str, key: str, attempt: str, call: int) -> None:
        own.help(project_id, key, attempt, call)

    def stop(**_: object) -> None:
        pool.close()

    worker_shutting_down.connect(stop, weak=False)
    log.info("Worker ready for %d jobs at a time, on %s", settings.workers, settings.data_dir)
    worker = app.Worker(
        pool="threads",
        concurrency=settings.workers,
        loglevel="WARNING",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    try:
        worker.start()
    finally:
        pool.close()
    return int(worker.exitcode or 0)
