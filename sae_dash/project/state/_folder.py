"""One project's files: uploads and releases named by their content, and results named by their key."""

import errno
import hashlib
import os
import re
import shutil
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from pydantic import BaseModel

from sae_dash.core import InputError

from ._atomic import (
    UNFINISHED,
    draft,
    explaining_full_disk,
    private_folder,
    publish,
    write_atomically,
)
from ._derived import DERIVED, Build, being_derived, derived, sweep_derived
from ._digests import Spoilt, digest_of
from ._results import kept_if_whole
from ._settings import Analysis
from ._sources import StoredFile

FILES, RESULTS, RELEASES, JOBS = "files", "results", "releases", "jobs"
_UPDATE = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)


class NotFound(InputError):
    """There is no such project for this user. The message never tells which of the reasons holds."""

    def __init__(
        self, message: str = "This project does not exist, has been deleted, or belongs to someone else."
    ) -> None:
        super().__init__(message)


def is_hex(name: object) -> bool:
    return isinstance(name, str) and re.fullmatch("[0-9a-f]{1,128}", name) is not None


def _files_in(settings: object) -> Iterator[StoredFile]:
    if isinstance(settings, StoredFile):
        yield settings
    elif isinstance(settings, BaseModel | Mapping | tuple | list):
        parts = vars(settings) if isinstance(settings, BaseModel) else settings
        for part in parts.values() if isinstance(parts, Mapping) else parts:
            yield from _files_in(part)


class Folder:
    """`path` must exist: it is never made here, so a late write cannot revive a deleted project."""

    def __init__(self, path: Path) -> None:
        self.path = Path(path)

    def add_file(self, stream: BinaryIO, limit: int | None = None) -> str:
        """Store an upload of at most `limit` bytes, and return its SHA-256 digest."""
        return self._add(FILES, stream, limit)

    def add_release(self, stream: BinaryIO) -> str:
        return self._add(RELEASES, stream, None)

    def release(self, digest: str) -> Path:
        remedy = "Ask whoever runs the server to restore them from a backup."
        return self._checked(
            RELEASES,
            digest,
            missing=f"This release's files are missing. {remedy}",
            damaged=f"This release's files are damaged. {remedy}",
        )

    def _checked(self, part: str, digest: str, *, missing: str, damaged: str) -> Path:
        path = self.entry(part, digest)
        try:
            if digest_of(path) != digest:
                raise Spoilt(damaged)
        except FileNotFoundError:
            raise Spoilt(missing) from None
        return path

    def _add(self, part: str, stream: BinaryIO, limit: int | None) -> str:
        digest, size = hashlib.sha256(), 0
        with draft(self.part(part)) as (target, name):
            while chunk := stream.read(1 << 20):
                size += len(chunk)
                if limit is not None and size > limit:
                    raise InputError(
                        f"The file is larger than the limit of {limit / 2**20:,.4g} MB. Remove the columns "
                        "that you do not need, or ask whoever runs the server to raise the limit."
                    )
                digest.update(chunk)
                target.write(chunk)
            publish(target, name, self.entry(part, digest.hexdigest()))
        return digest.hexdigest()

    def add_part(self, token: str, offset: int, size: int, stream: BinaryIO) -> str | None:
        """Store the part of an upload of `size` bytes that starts at `offset`. The last gives the digest."""
        path = self.part(FILES) / f"{UNFINISHED}{self.entry(FILES, token).name}"
        with explaining_full_disk(), os.fdopen(os.open(path, _UPDATE, 0o600), "r+b") as target:
            try:
                if not 0 <= offset <= target.seek(0, os.SEEK_END):
                    raise InputError("A part of the file did not arrive. Upload it again.")
                if size - offset > shutil.disk_usage(self.path).free:
                    raise OSError(errno.ENOSPC, "No room for the rest")
                target.truncate(target.seek(offset))  # a part may be sent again
                while chunk := stream.read(1 << 20):
                    if target.tell() + len(chunk) > size:
                        raise InputError("The file changed while it was being sent. Upload it again.")
                    target.write(chunk)
            except (InputError, OSError):
                with suppress(OSError):
                    path.unlink()
                raise
            if target.tell() < size:
                return None
            target.seek(0)
            digest = hashlib.file_digest(target, "sha256").hexdigest()
            publish(target, path, self.entry(FILES, digest))
        return digest

    def file(self, digest: str, name: str = "An uploaded file") -> Path:
        """An upload, if it still is as it came."""
        return self._checked(
            FILES,
            digest,
            missing=f"{name} is no longer in this project. Upload it again.",
            damaged=f"{name} has been damaged since it was uploaded. Upload the same file again.",
        )

    def size_of(self, digest: str) -> int:
        """Of an upload, without the time that checking it takes."""
        path = self.entry(FILES, digest)
        return (path if path.is_file() else self.file(digest)).stat().st_size

    def uploads(self, analysis: Analysis) -> dict[str, Path]:
        """By digest, all that an analysis uses. A damaged one is refused by its name."""
        names = {file.digest: file.name for file in _files_in(analysis)}
        return {digest: self.file(digest, names[digest]) for digest in sorted(analysis.digests())}

    def write_result(self, key: str, data: bytes) -> None:
        path = self.entry(RESULTS, key)
        self.part(RESULTS)
        write_atomically(path, data)

    def result(self, key: str) -> Path | None:
        path = self.entry(RESULTS, key)
        return path if kept_if_whole(path) else None

    def stamps(self, keys: Collection[str]) -> list[tuple[str, int, int]]:
        """They change when a job ends or a fit is done again, which changes no setting."""
        found = [(key, path.stat()) for key in sorted(keys) if (path := self.result(key))]
        return [(key, each.st_size, each.st_mtime_ns) for key, each in found]

    def derived(self, digest: str, key: str, doing: str, build: Build) -> Path:
        """A folder of what is worked out from an upload, which `build` fills if it is not there."""
        return derived(self.part(DERIVED), f"{self.entry(FILES, digest).name}-{key}", doing, build)

    def being_derived(self) -> dict[str, object] | None:
        return being_derived(self.path / DERIVED)

    def entry(self, part: str, name: str) -> Path:
        """Where a file, result or job record belongs, whether or not it is there."""
        if not is_hex(name):
            raise NotFound("This project has no such file or result.")
        return self.path / part / name

    def part(self, part: str) -> Path:
        try:
            return private_folder(self.path / part)
        except FileNotFoundError:
            raise NotFound from None

    def touch(self, digests: Collection[str], keys: Collection[str]) -> None:
        """Start the grace period of these files and results afresh."""
        for part, names in ((FILES, digests), (RESULTS, keys)):
            for name in names:
                with suppress(OSError, NotFound):
                    os.utime(self.entry(part, name))

    def sweep(self, wanted: Mapping[str, Collection[str]], grace: float) -> None:
        """Remove all but the named entries of these parts, once they are `grace` seconds old."""
        sweep_derived(self.path / DERIVED, wanted[FILES], grace)
        unwanted = list(self.path.glob(f"{UNFINISHED}*"))
        for part, kept in wanted.items():
            unwanted += [path for path in (self.path / part).glob("*") if path.name not in kept]
        for path in unwanted:
            with suppress(OSError):
                if time.time() - path.stat().st_mtime >= grace:
                    path.unlink()
