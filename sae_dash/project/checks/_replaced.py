"""The data check after a file was replaced: what has gone, and what may no longer fit."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, cast

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.project.state import Gone, TableSource, alone, changes_between, edited, subject_ids
from sae_dash.project.tables import Role, Workspace, distinct_ids, geography, reference_role, replacing
from sae_dash.readers import match_ids

from ._findings import Finding, Remedy

_MOST_ASKED, _MOST_OFFERED = 8, 6
_OPTIONS = {
    "encoding": "encoding",
    "delimiter": "separator",
    "decimal": "decimal mark",
    "header_row": "header row",
}


def gone_findings(workspace: Workspace) -> Iterator[Finding]:
    """Until these are settled, whatever else is wrong may only follow from them."""
    for role, source in workspace.sources().items():
        if sheets := replacing.other_sheets(workspace, role):
            yield _gone_part("sheet", source.reading.sheet, source.file.name, sheets, f"data.{role}.reading")
        gone = [each for each in workspace.data.reviewed.gone if each.role == role]
        likely = {each.column: replacing.candidates_for(workspace, role, each.column) for each in gone}
        if len(gone) > 1:
            yield from _of_several(workspace, role, likely)
        for each in gone[:_MOST_ASKED]:
            yield _gone_column(workspace, each, likely[each.column])


def _gone_part(noun: str, name: str | None, file: str, parts: tuple[str, ...], path: str) -> Finding:
    return Finding(
        "error",
        f"The {noun} “{name}” is gone: which is to be read?",
        f"{file} has {listed([f'“{part}”' for part in parts])}.",
        tuple(Remedy(f"Read “{part}”", {f"{path}.{noun}": part}) for part in parts[:_MOST_OFFERED]),
    )


def _gone_column(workspace: Workspace, gone: Gone, likely: list[str]) -> Finding:
    role, column, analysis = cast(Role, gone.role), gone.column, workspace.analysis
    old, name = workspace.data.reviewed.files[role], workspace.sources()[role].file.name
    remedies = [Remedy(f"It is {new}", replacing.renaming(workspace, role, {new: column})) for new in likely]
    if not _is_needed(workspace, role, column, shared=False):
        remedies += _from_another_table(workspace, role, column)
    lean = replacing.without_column(analysis, role, column)
    if not _is_needed(workspace.with_analysis(lean), role, column, shared=True):
        remedies.append(Remedy(f"Do without {column}", changes_between(analysis, lean)))
    advice = "Every setting is kept for the column that takes its place. " * bool(likely)
    return Finding(
        "error",
        f"'{column}' is gone" + (f": is it '{likely[0]}'?" if likely else f" from {name}"),
        f"It was in {old.name} and is in use, but {name} lacks it. {advice}"
        f"{'Or else' if likely else 'Please'} correct the file, or change the setting or step that uses it.",
        tuple(remedies),
    )


def _is_needed(workspace: Workspace, role: Role, column: str, *, shared: bool) -> bool:
    own = (alone(workspace.analysis, id) for id in subject_ids(workspace.analysis))
    return any(column in replacing.uses_of(each, role, shared=shared) for each in own)


def _from_another_table(workspace: Workspace, role: Role, column: str) -> Iterator[Remedy]:
    old = workspace.data.reviewed.files[role]
    others = {
        part: tuple(name for name in getattr(old, part) if name != column) for part in ("columns", "made")
    }
    for other, source in workspace.sources().items():
        with suppress(InputError):
            if other != role and column in workspace.whole().table(other).columns:
                forgotten = {f"data.reviewed.files|{role}": old.model_copy(update=others)}
                yield Remedy(f"Use the one in {source.file.name}", forgotten)


def _of_several(workspace: Workspace, role: Role, likely: dict[str, list[str]]) -> Iterator[Finding]:
    name, remedies = workspace.sources()[role].file.name, []
    pairs = {found[0]: column for column, found in likely.items() if found}
    detail = "Each is asked about below."
    if len(pairs) == len(likely):
        detail = f"They may be these: {listed([f'{old} is {new}' for new, old in pairs.items()], 200)}."
        remedies.append(Remedy("Yes, all of them", replacing.renaming(workspace, role, pairs)))
    if not replacing.resembles(workspace, role):
        detail += (
            " If it is another table altogether, its columns can be guessed afresh, without the old steps."
        )
        remedies.append(Remedy("Start afresh with this file", _afresh(workspace, role)))
    if remedies or len(likely) > _MOST_ASKED:
        title = f"{name} lacks {counted(len(likely), 'column')} in use"
        yield Finding("error", title, detail, tuple(remedies))


def _afresh(workspace: Workspace, role: Role) -> dict[str, Any]:
    analysis, source = workspace.analysis, workspace.sources()[role]
    for each in workspace.data.reviewed.gone:
        if each.role == role:
            analysis = replacing.without_column(analysis, role, each.column)
    changes: dict[str, Any] = {
        f"data.{role}": TableSource(file=source.file, reading=source.reading),
        f"data.reviewed.files|{role}": None,
        "model.guessed": True,
    }
    changes |= dict.fromkeys(["data.columns", "data.design", "data.grouping"] * (role == "survey"))
    return changes_between(workspace.analysis, edited(analysis, changes))


def misfit_findings(workspace: Workspace) -> Iterator[Finding]:
    for role, source in workspace.sources().items():
        if role in workspace.data.reviewed.files:
            for option, value in replacing.misfits(workspace, role).items():
                kept, noun = _spelt(getattr(source.reading, option)), _OPTIONS[option]
                yield Finding(
                    "warning",
                    f"Has {source.file.name} the same {noun} as the file before it?",
                    f"It is read with the {noun} {kept}, as before, but seems to have {_spelt(value)}.",
                    (Remedy(f"No: use {_spelt(value)}", {f"data.{role}.reading.{option}": value}),),
                    acceptance=f"Yes: keep {kept}",
                )


def _spelt(value: object) -> str:
    return {"\t": "tab", " ": "spaces"}.get(str(value), f"“{value}”")


def gone_from_boundaries(workspace: Workspace) -> Iterator[Finding]:
    source = workspace.data.boundaries
    if source is None:
        return
    if layers := replacing.other_layers(workspace):
        yield _gone_part("layer", source.layer, source.files[0].name, layers, "data.boundaries")
    elif source.id and source.id not in (file := geography.boundaries(workspace)).columns:
        ids = distinct_ids(workspace, reference_role(workspace))
        matched = {
            column: len(
                match_ids(ids, [id for id in file.text(column).unique() if id], source.matches).mapping
            )
            for column in file.columns
        }
        likely = sorted(filter(matched.__getitem__, matched), key=lambda column: -matched[column])
        yield Finding(
            "error",
            f"'{source.id}' is gone from the boundaries" + (f": is it '{likely[0]}'?" if likely else ""),
            f"It held the area ids, but {file.name} lacks it. Choose the column that holds them now.",
            tuple(Remedy(f"It is {name}", {"data.boundaries.id": name}) for name in likely[:_MOST_OFFERED]),
        )
