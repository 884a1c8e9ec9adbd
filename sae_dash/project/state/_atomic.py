"""Writing files so that a crash or a full disk leaves the old content; reading and locking them."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from filelock import FileLock, Timeout

from sae_dash.core import InputError
from sae_dash.readers import Busy, DiskFull, machine_fault

# Starts the name of anything half written, so that leftovers of a crash can be swept up.
UNFINISHED = ".unfinished-"
LOCK_SECONDS = 60
# Windows refuses to replace a file that is being read, and to read one that is being replaced.
_MOVING_PAUSES = (0.01, 0.05, 0.2, 1.0)
_READING_PAUSES = (0.005, 0.02, 0.1, 0.3)

Result = TypeVar("Result")


@contextmanager
def explaining_full_disk() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        fault = machine_fault(error, "This was not saved, and your earlier work is safe.")
        if isinstance(error, InputError) or not isinstance(fault, DiskFull):
            raise
        raise fault from None


def private_folder(path: Path, *, parents: bool = False) -> Path:
    with explaining_full_disk():
        path.mkdir(mode=0o700, parents=parents, exist_ok=True)
    return path


@contextmanager
def draft(folder: Path) -> Iterator[tuple[BinaryIO, Path]]:
    """A private temporary file in `folder`, which is removed unless it is published."""
    with explaining_full_disk():
        descriptor, name = tempfile.mkstemp(dir=folder, prefix=UNFINISHED)
        try:
            with os.fdopen(descriptor, "wb") as stream:
                yield stream, Path(name)
        finally:
            Path(name).unlink(missing_ok=True)


def publish(stream: BinaryIO, source: Path, target: Path, *, durable: bool = True) -> None:
    """Give a draft its real name. A durable file also survives a power cut."""
    stream.flush()
    if durable:
        os.fsync(stream.fileno())
    stream.close()
    move(source, target)
    if durable:
        sync_folder(target.parent)


def write_atomically(path: Path, data: bytes, *, durable: bool = True) -> None:
    with draft(path.parent) as (stream, name):
        stream.write(data)
        publish(stream, name, path, durable=durable)


def move(source: Path, target: Path) -> None:
    _retried(lambda: os.replace(source, target), _MOVING_PAUSES)


def patiently(read: Callable[[], Result]) -> Result:
    """Read a file that another thread or process may be replacing. A fault of the machine is `Busy`."""
    try:
        return _retried(read, _READING_PAUSES)
    except Exception as error:
        if fault := machine_fault(error, "A stored file cannot be read just now."):
            raise Busy(str(fault)) from None
        raise


def _retried(action: Callable[[], Result], pauses: tuple[float, ...]) -> Result:
    for pause in pauses:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def sync_folder(path: Path) -> None:
    # Windows and some network file systems cannot sync a folder.
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Exclude other threads and processes. The system frees the lock if its holder dies."""
    lock = FileLock(path, mode=0o600)
    try:
        with explaining_full_disk():
            lock.acquire(timeout=LOCK_SECONDS, poll_interval=0.005)
    except Timeout:
        raise InputError("Another change is still being saved. Try again in a moment.") from None
    try:
        yield
    finally:
        lock.release()
