"""Putting uploaded files into an analysis, and taking them out."""

from collections.abc import Sequence
from typing import Any

from sae_dash import readers
from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.export.atlas import logo_uri
from sae_dash.project.state import Analysis, BoundarySource, Reading, StoredFile, TableSource, edited

from . import replacing
from ._pairings import pairings
from ._targets import uploaded_targets
from ._workspace import ROLES, Role, Workspace
from .geography import neighbour_file


def with_upload(workspace: Workspace, slot: str, files: Sequence[StoredFile]) -> Analysis:
    """The analysis with these files in a slot."""
    if slot != "boundaries" and len(files) != 1:
        raise InputError(f"Upload one file here, not {listed([file.name for file in files])}.")
    kind, _, source = slot.partition(":")
    if kind == "lookup":
        return edited(workspace.analysis, _looked_up(workspace, source, files[0]))
    if slot == "logo":
        logo_uri(workspace.files.file(files[0].digest).read_bytes())
        return edited(workspace.analysis, {"publisher.logo": files[0]})
    if slot == "targets":
        return edited(workspace.analysis, uploaded_targets(workspace, files[0]))
    if slot in replacing.SLOTS and replacing.has_predecessor(workspace, slot):
        return _without_credit(replacing.replaced(workspace, slot, files), slot)
    if slot in ROLES:
        new = TableSource(file=files[0], reading=_first_reading(workspace, slot, files[0]))
        return _placed(workspace, slot, new)
    if slot == "boundaries":
        return _placed(workspace, slot, BoundarySource(files=tuple(files)))
    if slot != "neighbours":
        raise InputError("There is no place for that file. Reload the page and try again.")
    analysis = _placed(workspace, slot, {"rule": "file", "file": files[0].model_dump()})
    neighbour_file(workspace.with_analysis(analysis))
    return analysis


def unread_roles(workspace: Workspace) -> list[Role]:
    """The tables that cannot be read as things are set, though another reading option might do it."""
    unread = []
    for role in workspace.sources():
        try:
            workspace.uploaded(role)
        except InputError as fault:
            if fault.code == readers.READING_OPTION or replacing.other_sheets(workspace, role):
                unread.append(role)
    return unread


def without_upload(workspace: Workspace, slot: str) -> Analysis:
    if slot == "logo":
        return edited(workspace.analysis, {"publisher.logo": None})
    if slot in replacing.SLOTS:
        return _without_credit(replacing.removed(workspace, slot), slot)
    return _placed(workspace, slot, None)


def _first_reading(workspace: Workspace, role: str, file: StoredFile) -> Reading:
    """A new labelled file goes by its codes. A replacement keeps the old way, as settings name its ids."""
    try:
        table = workspace.read_as(role, file, Reading())
        if any(map(table.labels_in_use, table.columns)):
            return Reading(coded_values="codes")
    except InputError as fault:  # the file's card says why, unless trying again would do
        if isinstance(fault, readers.MachineFault):
            raise
    return Reading()


def _placed(workspace: Workspace, slot: str, source: object) -> Analysis:
    return _without_credit(edited(workspace.analysis, {f"data.{slot}": source}), slot)


def _without_credit(analysis: Analysis, slot: str) -> Analysis:
    """An example's credit and true values are those of its own survey."""
    return edited(analysis, {"data.truth": None, "data.credit": None}) if slot == "survey" else analysis


def _looked_up(workspace: Workspace, source: str, file: StoredFile) -> dict[str, Any]:
    pairing = next((each for each in pairings(workspace) if each.source == source), None)
    if pairing is None:
        raise InputError("There is nothing left to match.")
    match = pairing.match
    reference = [*match.mapping.values(), *match.unmatched_reference]
    pairs = readers.read_lookup(workspace.read(file), reference, [*match.mapping, *match.unmatched_other])
    return {f"{pairing.path}|{typed}": id for typed, id in pairs.items()}
