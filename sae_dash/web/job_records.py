"""The state of each job, kept in its project's folder so that every process and page load sees it."""

import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict

from sae_dash.core import InputError
from sae_dash.project.state import (
    JOBS,
    Busy,
    DiskFull,
    NotFound,
    Store,
    is_hex,
    locked,
    patiently,
    private_folder,
    write_atomically,
)

from .process import log

INTERRUPTED = "The work was interrupted because the server or its worker stopped. Try again."
NO_WORKER = "No worker is running. Tell whoever runs the server, then try again."
NEVER_STARTED = "No worker took this work up in time. Try again, or tell whoever runs the server."
_KEEP_SECONDS = 24 * 3600
_PIECES = ".pieces"


class Job(BaseModel):
    model_config = ConfigDict(frozen=True)

    project_id: str
    key: str
    task: str
    arguments: dict[str, Any]
    label: str
    attempt: str  # tells a retry from the run that it replaces
    submitted: float
    deadline: float  # still active after this moment means lost
    runner: str = ""  # the process that answers for it; none while it waits at a broker
    state: Literal["queued", "running", "done", "failed", "cancelled"] = "queued"
    done: int = 0
    total: int = 0
    error: str = ""

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


def invitation(pieces: Path, call: int) -> Path:
    """The file that is there for as long as a job's owner wants help with that call."""
    return pieces / f"wanted-{call}"


class Runners:
    """A process that runs jobs holds a file lock for life, so anyone can tell at once that it has died."""

    def __init__(self, root: Path) -> None:
        self._folder = private_folder(root / "runners")
        self._held: dict[str, FileLock] = {}

    def join(self, kind: str) -> str:
        name = f"{kind}-{secrets.token_hex(8)}"
        lock = FileLock(self._folder / name, mode=0o600, thread_local=False)
        with locked(self._folder / ".probe"):
            lock.acquire()
        self._held[name] = lock
        return name

    def leave(self, name: str) -> None:
        self._held.pop(name).release()

    def is_alive(self, name: str) -> bool:
        if name in self._held:
            return True
        path = self._folder / name
        # One probe at a time, or another prober's hold would pass for a sign of life.
        with locked(self._folder / ".probe"):
            try:
                with FileLock(path, mode=0o600, timeout=0):
                    pass
            except Timeout:
                return True
            path.unlink(missing_ok=True)
        return False

    def living(self, kind: str) -> list[str]:
        return [path.name for path in self._folder.glob(f"{kind}-*") if self.is_alive(path.name)]


class JobRecords:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.runners = Runners(store.root)
        self._active = store.root / "active"

    def read(self, project_id: str, key: str) -> Job | None:
        try:
            return Job.model_validate_json(patiently(self._path(project_id, key).read_bytes))
        except Busy:
            raise
        except (FileNotFoundError, NotFound, ValueError):  # deleted, or torn by a power cut
            return None

    def keys(self, project_id: str) -> list[str]:
        folder = self.store.folder(project_id).path / JOBS
        return [path.name for path in folder.glob("*") if is_hex(path.name)]

    def write(self, job: Job) -> Job:
        """Call this while holding the project's "jobs" lock."""
        self.store.folder(job.project_id).part(JOBS)
        write_atomically(self._path(job.project_id, job.key), job.model_dump_json().encode(), durable=False)
        return job

    def announce(self, job: Job) -> None:
        """An empty file for each active job, since reading every project's records would be slow."""
        with suppress(OSError, DiskFull):
            (private_folder(self._active) / f"{job.project_id}-{job.key}-{job.attempt}").touch(0o600)

    def announced(self) -> list[Job]:
        """The active jobs of all projects. Those that have ended are forgotten."""
        found, living = [], set()
        for path in self._active.glob("*-*-*"):
            project_id, key, attempt = path.name.rsplit("-", 2)
            with suppress(InputError):  # one project's trouble must not reach everyone's pages
                job = self.read(project_id, key)
                if job and (job.runner not in living or time.time() > job.deadline):
                    job = self.current(project_id, key)
                if job and job.active and job.attempt == attempt:
                    found.append(job)
                    living.add(job.runner)
                else:
                    path.unlink(missing_ok=True)
        return found

    def advance(self, job: Job, **changes: object) -> Job | None:
        """Change the record, unless someone else has moved the job on since `job` was read."""
        with suppress(NotFound), self.store.lock(job.project_id, "jobs"):
            if current := self.unchanged(job):
                return self.write(current.model_copy(update=changes))
        return None

    def unchanged(self, job: Job) -> Job | None:
        current = self.read(job.project_id, job.key)
        same = current and (current.attempt, current.state) == (job.attempt, job.state)
        return current if same else None

    def end(self, job: Job, state: str, error: str = "") -> Job | None:
        try:
            ended = self.advance(job, state=state, error=error)
        except DiskFull:
            # No record is better than one that says "running" for ever.
            self._path(job.project_id, job.key).unlink(missing_ok=True)
            ended = job.model_copy(update={"state": state, "error": error})
        self.discard_pieces(job)
        if ended:
            seconds = time.time() - job.submitted
            log.info(
                "Job %s (%s) of project %s: %s after %.1f s",
                job.key[:8],
                job.task,
                job.project_id,
                state,
                seconds,
            )
        return ended

    def pieces(self, job: Job) -> Path:
        """The folder through which workers share the job."""
        return self._path(job.project_id, job.key).with_suffix(f".{job.attempt}{_PIECES}")

    def discard_pieces(self, job: Job) -> None:
        """Unless the job is still running."""
        current = self.read(job.project_id, job.key)
        if not (current and current.attempt == job.attempt and current.active):
            with suppress(NotFound):
                shutil.rmtree(self.pieces(job), ignore_errors=True)

    def current(self, project_id: str, key: str) -> Job | None:
        """The record, marked as failed first if nobody is going to finish the job."""
        job = self.read(project_id, key)
        if job is None or not job.active:
            return job
        if job.runner and not self.runners.is_alive(job.runner):
            reason = INTERRUPTED
        elif not job.runner and not self.runners.living("celery"):
            reason = NO_WORKER
        elif time.time() > job.deadline:
            reason = NEVER_STARTED if job.state == "queued" else INTERRUPTED
        else:
            return job
        return self.end(job, "failed", reason) or self.read(project_id, key)

    def tidy(self, project_id: str) -> None:
        """Forget old jobs whose results the analysis no longer wants, and the pieces of ended jobs."""
        wanted = self.store.load(project_id).analysis.result_keys()
        for path in (self.store.folder(project_id).path / JOBS).glob(f"*{_PIECES}"):
            key, attempt, _ = path.name.split(".")
            job = self.current(project_id, key)
            if not (job and job.attempt == attempt and job.active):
                shutil.rmtree(path, ignore_errors=True)
        for key in set(self.keys(project_id)) - wanted:
            self.current(project_id, key)
            with self.store.lock(project_id, "jobs"):
                job = self.read(project_id, key)
                if job is None or (not job.active and time.time() - job.submitted > _KEEP_SECONDS):
                    self._path(project_id, key).unlink(missing_ok=True)

    def _path(self, project_id: str, key: str) -> Path:
        return self.store.folder(project_id).entry(JOBS, key)
