"""Putting uploaded files into an analysis, and taking them out."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sae_dash import readers
from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.core.survey import POVERTY
from sae_dash.export.atlas import logo_uri
from sae_dash.project.state import Analysis, BoundarySource, Reading, StoredFile, TableSource, edited

from ._areas import prepare_areas
from ._keys import fingerprint
from ._pairings import pairings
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
    if slot in ROLES:
        old = getattr(workspace.data, slot)
        new = TableSource(
            file=files[0], reading=Reading() if old else _first_reading(workspace, slot, files[0])
        )
        if old:
            reading = Reading(missing_marks=old.reading.missing_marks, coded_values=old.reading.coded_values)
            new = old.model_copy(update={"file": files[0], "reading": reading, "keep_first": ()})
        return _replaced(workspace, slot, new)
    if slot == "boundaries":
        return _replaced(workspace, slot, BoundarySource(files=tuple(files)))
    if slot != "neighbours":
        raise InputError("There is no place for that file. Reload the page and try again.")
    analysis = _replaced(workspace, slot, {"rule": "file", "file": files[0].model_dump()})
    neighbour_file(workspace.with_analysis(analysis))
    return analysis


def unread_roles(workspace: Workspace) -> list[Role]:
    """The tables that cannot be read as things are set, though another reading option might do it."""
    unread = []
    for role in workspace.sources():
        try:
            workspace.uploaded(role)
        except InputError as fault:
            if fault.code == readers.READING_OPTION:
                unread.append(role)
    return unread


def without_upload(workspace: Workspace, slot: str) -> Analysis:
    if slot == "logo":
        return edited(workspace.analysis, {"publisher.logo": None})
    return _replaced(workspace, slot, None)


def with_earlier_data(workspace: Workspace) -> Analysis:
    earlier = workspace.analysis.earlier_data or workspace.data
    return edited(workspace.analysis, {"data": earlier, "earlier_data": workspace.data})


def uploaded_targets(workspace: Workspace, file: StoredFile) -> dict[str, Any]:
    """Regional targets from a table with a column of regions and a column of numbers."""
    table, regions = workspace.read(file), prepare_areas(workspace).regions
    if regions is None:
        raise InputError("Choose the column of regions first.")
    known = regions.dropna().unique().tolist()
    column = readers.best_column_for(known, table)
    if column is None:
        raise InputError(f"No column of {table.name} holds the regions, such as {listed(known, 3)}.")
    numeric = [name for name in table.columns if name != column and table.kind(name) not in ("text", "empty")]
    error = next((name for name in numeric if name.casefold() in ("error", "se", "standard_error")), None)
    numeric = [name for name in numeric if name != error]
    named = [
        name for name in numeric if name.casefold() in ("target", workspace.analysis.indicator_key.casefold())
    ]
    if len(named or numeric) != 1:
        raise InputError(
            f"{table.name} needs one column of numbers beside '{column}', or one called 'target'."
        )
    typed, values = table.text(column), table.numbers((named or numeric)[0])
    if typed.duplicated().any():
        raise InputError(f"{table.name} has more than one row for {listed(typed[typed.duplicated()])}.")
    mapping = readers.match_ids(known, table.distinct(column)).mapping
    targets = {
        mapping[name]: value for name, value in values.set_axis(typed).dropna().items() if name in mapping
    }
    if lacking := [region for region in known if region not in targets]:
        raise InputError(
            f"{table.name} has no target for {listed(lacking)}. Add them, or check the spelling."
        )
    settings = {"targets": targets, "by_region": True, "source": "typed"}
    if error:
        given = table.numbers(error).set_axis(typed).dropna()
        settings |= {
            "origin": "estimate",
            "errors": {mapping[n]: v for n, v in given.items() if n in mapping},
        }
    changes = {f"indicator.benchmark.{name}": value for name, value in settings.items()}
    return targets_confirmed(workspace, by_region=True) | changes


def targets_confirmed(workspace: Workspace, *, by_region: bool | None = None) -> dict[str, Any]:
    """The change that marks the regional targets, or the single one, as meant for the data as they are now.

    Those of the other kind, if they were for other data, go: they must not pass for confirmed too.
    """
    settings, basis = workspace.analysis.indicator.benchmark, target_basis(workspace)
    by_region = settings.by_region if by_region is None else by_region
    changes: dict[str, Any] = {"typed_for": basis, "carried_over": False}
    if not targets_hold(workspace) or settings.carried_over:
        changes["target" if by_region else "targets"] = None
    return {f"indicator.benchmark.{name}": value for name, value in changes.items()}


def targets_hold(workspace: Workspace) -> bool:
    """Whether the typed targets were given for the data as they are now."""
    bases = (target_basis(workspace), target_basis(workspace, of_any_file=False))  # as format 2 had it
    return workspace.analysis.indicator.benchmark.typed_for in bases


def target_basis(workspace: Workspace, *, of_any_file: bool = True) -> str:
    """Changes when a target may no longer be the right one: another year, poverty line or unit.

    A target for a named period outlasts its file, so that a further year can be added.
    """
    data = workspace.data
    survey = data.survey and (data.survey.file.digest, data.survey.reading.sheet, *data.survey.steps)
    survey = survey[2:] if survey and data.period and of_any_file else survey
    if data.kind == "area":
        return fingerprint(survey, data.columns.scale in ("share", "per_cent"))
    line = data.design.line_column or data.design.threshold or (data.design.per_cent_of_median, "%")
    return fingerprint(survey, line if workspace.analysis.model.indicator in POVERTY else None)


def _first_reading(workspace: Workspace, role: str, file: StoredFile) -> Reading:
    """A new labelled file goes by its codes. A replacement keeps the old way, as settings name its ids."""
    with suppress(InputError):
        table = workspace.read_as(role, file, Reading())
        if any(map(table.labels_in_use, table.columns)):
            return Reading(coded_values="codes")
    return Reading()


def _replaced(workspace: Workspace, slot: str, source: object) -> Analysis:
    changes: dict[str, Any] = {f"data.{slot}": source}
    old = getattr(workspace.data, slot, None)
    if old is not None and getattr(old, "file", True):
        changes["earlier_data"] = workspace.data
    if slot == "survey":
        changes |= {"data.truth": None, "data.credit": None}
    return edited(workspace.analysis, changes)


def _looked_up(workspace: Workspace, source: str, file: StoredFile) -> dict[str, Any]:
    pairing = next((each for each in pairings(workspace) if each.source == source), None)
    if pairing is None:
        raise InputError("There is nothing left to match.")
    match = pairing.match
    reference = [*match.mapping.values(), *match.unmatched_reference]
    pairs = readers.read_lookup(workspace.read(file), reference, [*match.mapping, *match.unmatched_other])
    return {f"{pairing.path}|{typed}": id for typed, id in pairs.items()}
