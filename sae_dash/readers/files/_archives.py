"""Unpacking within the limits, and the refusal of damaged files."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sae_dash.core import InputError

from ._limits import MEGABYTE, Limits
from ._machine import refuse_if_the_machines
from ._sources import InMemory, Source, first_bytes

ZIP = (b"PK\x03\x04", b"PK\x05\x06")


@contextmanager
def reading(name: str, form: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a message for the user."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        refuse_if_the_machines(error, f"{name} cannot be read just now.")
        raise InputError(
            f"{name} cannot be read as {form}. It may be damaged, incomplete or protected by a password. "
            "Save it again from the program that made it."
        ) from error


def zip_members(archive: zipfile.ZipFile, name: str, limits: Limits) -> list[zipfile.ZipInfo]:
    """The files of an archive, without the hidden ones that macOS adds."""
    members = archive.infolist()
    limits.check_unpacked(sum(member.file_size for member in members), name)
    return [
        member
        for member in members
        if not member.is_dir() and "__MACOSX" not in member.filename and base_name(member.filename)[:1] != "."
    ]


def base_name(name: str) -> str:
    return name.replace("\\", "/").rsplit("/", 1)[-1]


def extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path | None = None) -> Source:
    """Unpack to memory, or to a path of the caller's choosing: the archive's own paths are never used."""
    with archive.open(member) as source:
        return _kept(iter(lambda: source.read(MEGABYTE), b""), target)


def decompress(path: Source, name: str, limits: Limits, target: Path | None = None) -> Source:
    """Unpack a gzip, bzip2 or xz file to memory, or to `target`. Any other file is returned as it is."""
    start = first_bytes(path)
    opener: Callable[[Any], Any]
    if start.startswith(b"\x1f\x8b"):
        opener = gzip.open
    elif start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
        opener = bz2.open
    elif start.startswith(b"\xfd7zXZ\x00"):
        opener = lzma.open
    else:
        return path

    def blocks(source: Any) -> Iterator[bytes]:
        while block := source.read(MEGABYTE):
            limits.check_unpacked(source.tell(), name)
            yield block

    with reading(name, "a compressed file"), path.open("rb") as packed, opener(packed) as source:
        return _kept(blocks(source), target)


def _kept(blocks: Iterable[bytes], target: Path | None) -> Source:
    if target is None:
        memory = io.BytesIO()
        memory.writelines(blocks)
        return InMemory(memory.getvalue())
    with target.open("wb") as sink:
        sink.writelines(blocks)
    return target
