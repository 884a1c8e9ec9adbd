"""Jobs on Celery. The broker carries only a job's name; its arguments and state stay on the data volume."""

from typing import Any

from sae_dash.core import InputError

from .job_records import NO_WORKER, Job, JobRecords
from .pool import Pool
from .process import log, report
from .settings import Settings

_TASK = "sae_dash.run"
_QUEUE = "sae-dash"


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


class Broker:
    runner = ""

    def __init__(self, records: JobRecords, settings: Settings) -> None:
        self._records = records
        self._app = _celery(settings)

    def send(self, job: Job) -> None:
        if not self._records.runners.living("celery"):
            raise InputError(NO_WORKER)
        options = {"max_retries": 1, "interval_start": 0.2, "socket_timeout": 3}
        try:
            with self._app.connection_for_write(transport_options=options) as connection:
                self._app.send_task(
                    _TASK, [job.project_id, job.key, job.attempt], connection=connection, retry=False
                )
        except Exception as error:  # each transport has errors of its own
            raise InputError(
                "The job queue cannot be reached. Try again, or give the reference number "
                f"{report(error)} to whoever runs the server."
            ) from None

    def close(self) -> None:
        self._app.close()


def work(records: JobRecords, settings: Settings, tasks: str) -> int:
    """Run a Celery worker whose threads hand jobs to the same pool that a lone server uses."""
    app = _celery(settings)
    from celery.signals import worker_shutting_down

    pool = Pool(records, settings, tasks, kind="celery")

    @app.task(name=_TASK, shared=False)
    def run(project_id: str, key: str, attempt: str) -> None:
        job = records.read(project_id, key)
        if job and job.attempt == attempt and job.state == "queued":
            pool.run(job)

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
