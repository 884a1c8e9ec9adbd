"""A project as one `.saedash` file: a zip of project.json, files/, results/ and releases/."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from sae_dash.core import InputError
from sae_dash.readers import Limits, refuse_if_the_machines

from ._folder import FILES, RELEASES, RESULTS, is_hex
from ._migrations import upgraded
from ._project import Project
from ._releases import PublishedRelease
from ._settings import Analysis
from ._store import Store
from ._streaming import Member, stored_member, zipped
from ._view import View

SUFFIX = ".saedash"
_DOCUMENT = "project.json"
_LARGEST_DOCUMENT = 16 * 2**20
_NOT_A_PROJECT = (
    f"This is not a sae-dash project file, or it is damaged. Choose a {SUFFIX} file saved by sae-dash."
)


def write_archive(store: Store, id: str, stream: BinaryIO) -> None:
    stream.writelines(archive_pieces(store, id))


def archive_pieces(store: Store, id: str) -> Iterator[bytes]:
    """The analysis with its uploads, results and releases, checked first. Who may see it stays behind."""
    project, folder = store.load(id), store.folder(id)
    document = project.model_dump(mode="json", include={"format", "name", "analysis", "view", "releases"})
    members = [Member(_DOCUMENT, [json.dumps(document, indent=1).encode()])]
    for digest, path in folder.uploads(project.analysis).items():
        members.append(stored_member(f"{FILES}/{digest}", path, level=3))
    for key in sorted(project.analysis.result_keys()):
        if result := folder.result(key):
            members.append(stored_member(f"{RESULTS}/{key}", result, level=3))
    for digest in sorted({release.digest for release in project.releases}):
        members.append(stored_member(f"{RELEASES}/{digest}", folder.release(digest), level=0))
    return zipped(members)


def read_archive(path: Path, store: Store, owner: str, *, limits: Limits | None = None) -> Project:
    """Add the archive to the store as a new project of `owner`."""
    limits = limits or Limits.from_environment()
    try:
        with zipfile.ZipFile(path) as archive:
            _check_methods(archive)
            return _unpack(archive, store, owner, limits)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError) as error:
        refuse_if_the_machines(error, "The project file cannot be read just now.")
        raise InputError(_NOT_A_PROJECT) from None


def _check_methods(archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    # With these two methods zipfile never yields more than a member's declared size.
    plain = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(m.compress_type not in plain or m.flag_bits & 1 or m.header_offset < 0 for m in members):
        raise InputError(_NOT_A_PROJECT)


def _check_size(archive: zipfile.ZipFile, states: list[Analysis], limits: Limits) -> None:
    censuses = [each.data.census for each in states]
    names, size = {f"{FILES}/{census.file.digest}" for census in censuses if census}, 0
    for member in archive.infolist():
        if member.filename in names and member.file_size > limits.upload_bytes:
            limits.for_census().check_size(member.file_size, "The census in the project file")
        else:
            size += member.file_size
    limits.check_unpacked(size, "The project file")


def _unpack(archive: zipfile.ZipFile, store: Store, owner: str, limits: Limits) -> Project:
    name, analysis, view, releases, earlier = _read_document(archive)
    states = [*filter(None, (analysis, earlier))]
    _check_size(archive, states, limits)
    digests = set[str]().union(*(each.digests() for each in states))
    if not all(map(is_hex, digests | analysis.result_keys())):
        raise InputError(_NOT_A_PROJECT)
    present = set(archive.namelist())
    # Only members that the analysis names are read, so no path is ever taken from the zip.
    parts = {"view": view, "releases": [each.imported(owner) for each in releases], "earlier": earlier}
    with store.building(name, owner, analysis, **parts) as (project, folder):
        for release in releases:
            member = f"{RELEASES}/{release.digest}"
            if (
                member not in present
                or folder.add_release(cast(BinaryIO, archive.open(member))) != release.digest
            ):
                raise InputError(
                    f"The release “{release.name}” inside the project file has been altered or damaged. "
                    "Save the project again."
                )
        for digest in digests:
            if f"{FILES}/{digest}" not in present:
                raise InputError("The project file lacks one of its data files. Save the project again.")
            with archive.open(f"{FILES}/{digest}") as stream:
                if folder.add_file(cast(BinaryIO, stream)) != digest:
                    raise InputError(
                        "A data file inside the project file has been altered or damaged. "
                        "Save the project again."
                    )
        for key in analysis.result_keys():
            member = f"{RESULTS}/{key}"
            if member in present:
                with archive.open(member) as stream:
                    folder.write_result(key, stream.read(archive.getinfo(member).file_size))
    return project


def _read_document(
    archive: zipfile.ZipFile,
) -> tuple[str, Analysis, View, list[PublishedRelease], Analysis | None]:
    try:
        with archive.open(_DOCUMENT) as stream:
            document = upgraded(json.loads(stream.read(_LARGEST_DOCUMENT)))
        analysis = Analysis.model_validate_json(json.dumps(document["analysis"]))
        releases = [PublishedRelease.model_validate(each) for each in document.get("releases", ())]
        if len({release.number for release in releases}) < len(releases):
            raise ValueError("two releases have one number")
        view, earlier = View.model_validate(document.get("view", {})), document.get("earlier")
        earlier = Analysis.model_validate_json(json.dumps(earlier)) if earlier else None
        return str(document["name"]), analysis, view, releases, earlier
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(_NOT_A_PROJECT) from None
