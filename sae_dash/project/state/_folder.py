"""One project's files: uploads and releases named by their content, and results named by their key."""

import errno
import hashlib
import os
import re
import shutil
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from sae_dash.core import InputError

from ._atomic import (
    UNFINISHED,
    draft,
    explaining_full_disk,
    patiently,
    private_folder,
    publish,
    write_atomically,
)
from ._derived import DERIVED, Build, being_derived, derived, sweep_derived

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
        path = self.entry(RELEASES, digest)
        if not patiently(path.is_file):
            raise InputError(
                "A release's files are missing. Ask whoever runs the server to restore a backup."
            )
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

    def file(self, digest: str) -> Path:
        path = self.entry(FILES, digest)
        if not path.is_file():
            raise InputError("An uploaded file is no longer in this project. Upload it again.")
        return path

    def write_result(self, key: str, data: bytes) -> None:
        path = self.entry(RESULTS, key)
        self.part(RESULTS)
        write_atomically(path, data)

    def result(self, key: str) -> Path | None:
        path = self.entry(RESULTS, key)
        return path if patiently(path.is_file) else None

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
