"""A file to read: on the disk, or unpacked in memory, so that reading needs no room on the disk."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal


@dataclass(frozen=True)
class InMemory:
    content: bytes

    def open(self, mode: Literal["rb"]) -> BinaryIO:
        return io.BytesIO(self.content)

    def read_bytes(self) -> bytes:
        return self.content


Source = Path | InMemory


def first_bytes(source: Source, count: int = 512) -> bytes:
    with source.open("rb") as file:
        return file.read(count)


def size_of(source: Source) -> int:
    return len(source.content) if isinstance(source, InMemory) else source.stat().st_size


def for_library(source: Source) -> str | BinaryIO:
    """A path where there is one, which a library reads faster than a Python file."""
    return source.open("rb") if isinstance(source, InMemory) else str(source)
