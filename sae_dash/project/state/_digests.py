"""The SHA-256 digests of stored files, each worked out once for as long as its file stays as it is."""

import hashlib
import threading
import time
from pathlib import Path

from cachetools import LRUCache

from sae_dash.core import InputError

from ._atomic import patiently

# The clock of a file system ticks slowly, so a file this new can change again and keep its time.
_SETTLED_NANOSECONDS = 30_000_000
_known: LRUCache[tuple[object, ...], str] = LRUCache(2**14)
_looking = threading.Lock()
_hashing: dict[Path, threading.Lock] = {}


class Spoilt(InputError):
    """A stored file is missing or damaged. It may be restored or made again, so this is never remembered."""


def digest_of(path: Path) -> str:
    found = patiently(path.stat)
    stamp = (path, found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino)
    with _looking:
        if digest := _known.get(stamp):
            return digest
        turn = _hashing.setdefault(path, threading.Lock())
    # One thread reads a census of gigabytes, and the others wait for its answer.
    with turn:
        try:
            with _looking:
                digest = _known.get(stamp)
            is_settled = abs(time.time_ns() - found.st_ctime_ns) > _SETTLED_NANOSECONDS
            digest = digest or patiently(lambda: _hashed(path))
            if is_settled:
                with _looking:
                    _known[stamp] = digest
            return digest
        finally:
            _hashing.pop(path, None)


def forget_digests() -> None:
    with _looking:
        _known.clear()


def _hashed(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
