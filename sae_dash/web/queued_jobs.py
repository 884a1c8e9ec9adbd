"""The jobs that wait at the broker, so that workers who only help with another job can make way."""

import os
import time
from contextlib import suppress
from pathlib import Path

from sae_dash.project.state import locked, private_folder

from .job_records import Job, JobRecords

# A worker with nothing to do takes a job up sooner than this.
_PATIENCE_SECONDS = 2.0


class QueuedJobs:
    """An empty file for each job, since reading every project's records would be slow."""

    def __init__(self, records: JobRecords) -> None:
        self._records = records
        self._folder = private_folder(records.store.root / "waiting")

    def add(self, job: Job) -> None:
        with suppress(OSError):
            self._path(job).touch(0o600)

    def remove(self, job: Job) -> None:
        self._path(job).unlink(missing_ok=True)

    def jobs(self) -> list[Path]:
        """Those that have started or ended meanwhile are forgotten."""
        queued = []
        for path in self._folder.glob("*-*-*"):
            project_id, key, attempt = path.name.rsplit("-", 2)
            job = self._records.read(project_id, key)
            if job and (job.attempt, job.state) == (attempt, "queued") and time.time() < job.deadline:
                queued.append(path)
            else:
                path.unlink(missing_ok=True)
        return queued

    def claim_overdue(self) -> bool:
        """Whether a job has waited too long. Its clock starts again, so that only one helper leaves."""
        for path in self.jobs():
            with suppress(FileNotFoundError), locked(self._folder / ".turn"):
                if time.time() - path.stat().st_mtime > _PATIENCE_SECONDS:
                    os.utime(path)
                    return True
        return False

    def _path(self, job: Job) -> Path:
        return self._folder / f"{job.project_id}-{job.key}-{job.attempt}"
