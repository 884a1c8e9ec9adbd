"""What is worked out from a large upload and kept on disk. It is a cache: any of it may be deleted."""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ._atomic import UNFINISHED, explaining_full_disk, move, patiently, write_atomically
from ._digests import digest_of

DERIVED = "derived"
_LOCK, _PROGRESS = ".lock", ".progress"
_CHECKSUMS = "checksums.txt"
_UNUSED_SECONDS = 7 * 24 * 3600.0

Build = Callable[[Path, Callable[[float], None]], None]


def derived(root: Path, name: str, doing: str, build: Build) -> Path:
    """The folder `name`, which `build` fills unless it is sound. Others who want it meanwhile wait."""
    path, status = root / name, root / f"{name}{_PROGRESS}"

    def progress(share: float) -> None:
        write_atomically(status, json.dumps({"doing": doing, "share": share}).encode(), durable=False)

    with suppress(OSError):
        os.utime(path)  # which keeps it from being swept
    if _is_sound(path):  # without the lock, for which a full disk may have no room
        return path
    with explaining_full_disk(), _lock(path):
        if not _is_sound(path):
            _discard(path)
            draft = Path(tempfile.mkdtemp(dir=root, prefix=f"{name}{UNFINISHED}"))
            try:
                progress(0)
                build(draft, progress)
                (draft / _CHECKSUMS).write_bytes(_checksums(draft))
                for file in draft.iterdir():  # a power cut must not leave a whole folder of half files
                    with file.open("r+b") as stream:
                        os.fsync(stream.fileno())
                move(draft, path)
            finally:
                status.unlink(missing_ok=True)
                _remove_drafts(path)
    return path


def _is_sound(path: Path) -> bool:
    try:
        return patiently((path / _CHECKSUMS).read_bytes) == _checksums(path)
    except (FileNotFoundError, IsADirectoryError):
        return False


def _checksums(path: Path) -> bytes:
    names = sorted(set(patiently(lambda: os.listdir(path))) - {_CHECKSUMS})
    # Hidden files are not ours: a file manager or a network disk leaves them.
    return "".join(f"{digest_of(path / name)}  {name}\n" for name in names if name[0] != ".").encode()


def being_derived(root: Path) -> dict[str, object] | None:
    """What some thread or process is `doing` now, and the `share` of it that is done."""
    for status in root.glob(f"*{_PROGRESS}"):
        try:
            with _lock(status.with_suffix("")).acquire(timeout=0):
                status.unlink(missing_ok=True)  # its builder has died
        except Timeout:
            with suppress(OSError):
                return dict(json.loads(status.read_bytes()))
    return None


def sweep_derived(root: Path, digests: Collection[str], grace: float) -> None:
    """Remove what comes from other uploads than these, and what has long been unused."""
    for path in root.glob("*/"):
        name, is_draft, _ = path.name.partition(UNFINISHED)
        is_wanted = name.partition("-")[0] in digests and not is_draft
        with suppress(OSError, Timeout), _lock(root / name).acquire(timeout=0):
            if time.time() - path.stat().st_mtime >= (_UNUSED_SECONDS if is_wanted else grace):
                (_remove_drafts if is_draft else _discard)(root / name)


def _discard(path: Path) -> None:
    _remove_drafts(path)
    if path.exists():
        # Renamed first, so that half a folder is never taken for a whole one.
        move(path, path.with_name(f"{path.name}{UNFINISHED}swept"))
        _remove_drafts(path)


def _lock(path: Path) -> FileLock:
    return FileLock(path.with_name(path.name + _LOCK), mode=0o600)


def _remove_drafts(path: Path) -> None:
    for draft in path.parent.glob(f"{path.name}{UNFINISHED}*"):
        shutil.rmtree(draft, ignore_errors=True)
