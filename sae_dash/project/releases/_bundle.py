"""A release as one zip. Its pages and files are stored finished, so no later version can change them.

release.json      the record: settings, digests, doubts and version
figures.parquet   every figure, for comparisons
public/           what readers get
confidential/     the full workbooks and reports
"""

import datetime
import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd
from pydantic import BaseModel, ValidationError

from sae_dash.core import InputError
from sae_dash.project.publishing import Snapshot
from sae_dash.project.state import Analysis, Folder, PublishedRelease, StoredFile, patiently, upgraded
from sae_dash.readers import Limits, refuse_if_the_machines

PUBLIC, CONFIDENTIAL, BRIEFING = "public", "confidential", "index.html"
_RECORD, _FIGURES = "release.json", "figures.parquet"
_DAMAGED = "This release's files are damaged. Ask whoever runs the server to restore them from a backup."


class Record(BaseModel):
    """`settings` is a project's document, which passes through the same migrations."""

    name: str
    date: datetime.date
    version: str
    indicators: list[str]
    data: list[StoredFile]
    doubts: list[str]
    settings: dict[str, Any]


def bundled(record: Record, figures: pd.DataFrame, parts: Mapping[str, Mapping[str, bytes]]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_RECORD, record.model_dump_json(indent=1))
        archive.writestr(_FIGURES, figures.to_parquet())
        for part, files in parts.items():
            for name, content in files.items():
                archive.writestr(f"{part}/{name}", content)
    return buffer.getvalue()


@dataclass(frozen=True)
class Bundle:
    path: Path

    def record(self) -> Record:
        with self._opened() as archive:
            return Record.model_validate_json(archive.read(_RECORD))

    def names(self, part: str) -> list[str]:
        """A bundle may come from a stranger's project file, so none can lead out of a folder."""
        with self._opened() as archive:
            names = [n.removeprefix(f"{part}/") for n in archive.namelist() if n.startswith(f"{part}/")]
        return [name for name in names if _is_plain(name)]

    def read(self, part: str, name: str) -> bytes | None:
        with self._opened() as archive:
            return archive.read(member) if (member := f"{part}/{name}") in archive.NameToInfo else None

    def snapshot(self) -> Snapshot:
        record = self.record()
        with self._opened() as archive:
            figures = pd.read_parquet(io.BytesIO(archive.read(_FIGURES)))
            analysis = Analysis.model_validate_json(json.dumps(upgraded(record.settings)["analysis"]))
        return Snapshot(record.name, record.date, figures, analysis)

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with patiently(lambda: zipfile.ZipFile(self.path)) as archive:
                members = archive.infolist()
                # With these two methods zipfile never yields more than a member's declared size.
                if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
                    raise InputError(_DAMAGED)
                largest = max((member.file_size for member in members), default=0)
                Limits.from_environment().check_unpacked(largest, "A file of this release")
                yield archive
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, ValidationError) as error:
            refuse_if_the_machines(error, "This release cannot be read just now.")
            raise InputError(_DAMAGED) from None


def stored_bundle(folder: Folder, release: PublishedRelease) -> Bundle:
    return Bundle(folder.release(release.digest))


def _is_plain(name: str) -> bool:
    path = PurePosixPath(name)
    is_tame = all(letter.isalnum() or letter in "-_./" for letter in name)
    return is_tame and bool(path.name) and not path.is_absolute() and ".." not in path.parts
