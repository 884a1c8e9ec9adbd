"""A zip of any size, made piece by piece, with no room on the disk and little in memory."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._atomic import patiently

_PIECE = 2**20


@dataclass(frozen=True)
class Member:
    name: str
    pieces: Iterable[bytes]
    level: int = 6  # of compression; 0 for what is compressed already
    may_be_huge: bool = False


class Spout(io.RawIOBase):
    """A stream that holds what is written to it until that is taken."""

    def __init__(self) -> None:
        self._held: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._held.append(bytes(data))
        return len(self._held[-1])

    def take(self) -> bytes:
        held, self._held = self._held, []
        return b"".join(held)


def zipped(members: Iterable[Member]) -> Iterator[bytes]:
    spout = Spout()
    with zipfile.ZipFile(spout, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in members:
            archive.compresslevel = member.level
            with archive.open(member.name, "w", force_zip64=member.may_be_huge) as target:
                for piece in member.pieces:
                    target.write(piece)
                    if ready := spout.take():
                        yield ready
    yield spout.take()


def stored_member(name: str, path: Path, level: int) -> Member:
    def pieces() -> Iterator[bytes]:
        with patiently(lambda: path.open("rb")) as stream:
            while piece := stream.read(_PIECE):
                yield piece

    return Member(name, pieces(), level, may_be_huge=path.stat().st_size > zipfile.ZIP64_LIMIT // 2)
