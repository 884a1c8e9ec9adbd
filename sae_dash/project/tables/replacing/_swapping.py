"""Replacing a file, at once or by removing it and uploading another."""

import json
from collections.abc import Sequence
from contextlib import suppress

from pydantic_core import to_json

from sae_dash.core import InputError
from sae_dash.project.state import (
    Analysis,
    BoundarySource,
    Displaced,
    FileSummary,
    Removed,
    StoredFile,
    TableSource,
    alone,
    edited,
    edited_subject,
    subject_ids,
    value_at,
)

from .._workspace import ROLES, Workspace
from ._headlines import headlines
from ._reading import kept_layer, kept_reading
from ._summary import summary_of

SLOTS = (*ROLES, "boundaries")


def has_predecessor(workspace: Workspace, slot: str) -> bool:
    return getattr(workspace.data, slot) is not None or slot in workspace.data.reviewed.removed


def removed(workspace: Workspace, slot: str) -> Analysis:
    """Its settings wait for the next file."""
    source = getattr(workspace.data, slot)
    if source is None:
        return workspace.analysis
    changes: dict[str, object] = {f"data.{slot}": None}
    if old := _outgoing(workspace, slot):
        resting = tuple(each for each in workspace.analysis.switched_off if each.role == slot)
        waiting = (
            Removed(boundaries=source)
            if slot == "boundaries"
            else Removed(table=source, switched_off=resting)
        )
        changes |= {f"data.reviewed.files|{slot}": old, f"data.reviewed.removed|{slot}": waiting}
    return edited(workspace.analysis, changes)


def replaced(workspace: Workspace, slot: str, files: Sequence[StoredFile]) -> Analysis:
    analysis, reviewed = workspace.analysis, workspace.data.reviewed
    resting = analysis.switched_off
    if source := getattr(workspace.data, slot):
        old = _outgoing(workspace, slot)
    else:
        waiting, old = reviewed.removed[slot], reviewed.files.get(slot)
        source, analysis = waiting.table or waiting.boundaries, _restored(analysis, waiting.displaced)
        resting += waiting.switched_off
    known = old or FileSummary(name="")
    new: BoundarySource | TableSource
    if isinstance(source, BoundarySource):
        new = source.model_copy(update={"files": tuple(files)})
        new = new.model_copy(update={"layer": kept_layer(workspace, new, known)})
    else:
        reading = kept_reading(workspace, slot, source.reading, known, files[0])
        # Which of an area's rows comes first is a matter of the file.
        keep_first = source.keep_first if files[0].digest == source.file.digest else ()
        new = source.model_copy(update={"file": files[0], "reading": reading, "keep_first": keep_first})
    changes = {f"data.{slot}": new, f"data.reviewed.files|{slot}": old, f"data.reviewed.removed|{slot}": None}
    return edited(analysis, changes | {"switched_off": sorted(resting, key=lambda each: each.role)})


def _outgoing(workspace: Workspace, slot: str) -> FileSummary | None:
    """A file whose questions were never settled is passed over, for the one before it."""
    earlier, own = workspace.data.reviewed.files.get(slot), None
    if any(each.role == slot for each in workspace.data.reviewed.gone):
        return earlier
    with suppress(InputError):
        if slot == "boundaries" or slot in workspace.sources():
            figures = () if slot == "boundaries" else tuple(headlines(workspace))
            own = summary_of(workspace, slot).model_copy(update={"headlines": figures})
    return earlier if own is None or (earlier and earlier.headlines and not own.headlines) else own


def with_displaced(edit: Analysis, after: Analysis, slot: str) -> Analysis:
    """With a note of what removing the file has led to, so that the next file can undo it."""
    paths = ["data.period", *(f"data.labels.{name}" for name, _ in edit.data.labels)]
    paths += [f"models|{id}" for id in edit.models]
    displaced = [
        Displaced(subject=edit.subject, path=path, was=_written(edit, path), became=_written(after, path))
        for path in paths
        if _written(edit, path) != _written(after, path)
    ]
    waiting = after.data.reviewed.removed[slot].model_copy(update={"displaced": tuple(displaced)})
    return edited(after, {f"data.reviewed.removed|{slot}": waiting})


def _restored(analysis: Analysis, displaced: Sequence[Displaced]) -> Analysis:
    """But for what the user has changed since."""
    for each in displaced:
        is_there = each.subject in subject_ids(analysis)
        if is_there and _written(alone(analysis, each.subject), each.path) == each.became:
            analysis = edited_subject(analysis, each.subject, {each.path: json.loads(each.was)})
    return analysis


def _written(analysis: Analysis, path: str) -> str:
    return to_json(value_at(analysis, path)).decode()
