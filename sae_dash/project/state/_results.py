"""Results as stored in a project: a zip of one JSON document and a Parquet file for each table."""

import io
import json
import threading
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cachetools import LRUCache, cached

from sae_dash.readers import Limits, TooLarge, refuse_if_the_machines

from ._atomic import patiently
from ._digests import Spoilt, digest_of

_DOCUMENT = "result.json"
_TABLE = ".parquet"
_DAMAGED = "A stored result was damaged. Reload the page, and fit the model again."
_NOT_NOW = "A stored result cannot be read just now."
# Where the record that ends a zip has its mark and its number of members.
_END, _COUNT = slice(-22, -18), slice(-12, -10)


def packed(parts: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    tables = {name: part for name, part in parts.items() if isinstance(part, pd.DataFrame)}
    with zipfile.ZipFile(buffer, "w") as archive:
        rest = {name: part for name, part in parts.items() if name not in tables}
        archive.writestr(_DOCUMENT, json.dumps(rest, default=_plain))
        for name, table in tables.items():
            archive.writestr(name + _TABLE, table.to_parquet())
    return buffer.getvalue()


def unpacked(path: Path) -> dict[str, Any]:
    limits = Limits.from_environment()
    try:
        members = _members(patiently(path.read_bytes), limits)
        parts: dict[str, Any] = dict(json.loads(members.pop(_DOCUMENT)))
        for name, content in members.items():
            if name.endswith(_TABLE):
                parts[name.removesuffix(_TABLE)] = pd.read_parquet(io.BytesIO(content))
    except Exception as error:
        refuse_if_the_machines(error, _NOT_NOW)
        _drop(path)
        raise Spoilt(_DAMAGED) from None
    return parts


def kept_if_whole(path: Path) -> bool:
    """Whether a result is there. A damaged one is dropped, and so is worked out again."""
    try:
        is_whole = _is_whole(digest_of(path), path)
    except FileNotFoundError:
        return False
    if not is_whole:
        _drop(path)
    return is_whole


@cached(LRUCache(2**14), key=lambda digest, path: digest, lock=threading.Lock())
def _is_whole(digest: str, path: Path) -> bool:
    content, limits = patiently(path.read_bytes), Limits.from_environment()
    if content[:2] not in (b"PK", b"", bytes(2)) and content[_END] != b"PK\x05\x06":
        return True  # it never was a zip, so only its reader can judge it
    try:
        _members(content, limits)
    except TooLarge:
        return True  # its reader says so
    except Exception as error:
        refuse_if_the_machines(error, _NOT_NOW)
        return False
    return True


def _members(content: bytes, limits: Limits) -> dict[str, bytes]:
    """Reading each member checks its name and its CRC, and the count shows that none has been lost."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if len(members) != int.from_bytes(content[_COUNT], "little"):
            raise ValueError("a member is lost")
        # With these two methods zipfile never yields more than a member's declared size.
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise ValueError("an unknown method")
        limits.check_unpacked(sum(member.file_size for member in members) - len(content), "A stored result")
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}


def _drop(path: Path) -> None:
    """Or it would count as done, and never be worked out again."""
    with suppress(OSError):
        path.unlink()


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"A {type(value).__name__} cannot be stored in a result.")
