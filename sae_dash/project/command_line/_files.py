"""The files that the flags name: how each is read and prepared, and its ids."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.project.state import Folder, Reading, StoredFile, edited, steps
from sae_dash.project.tables import Role, Workspace, distinct_ids, geography
from sae_dash.project.tables.guesses import guess_boundary_id
from sae_dash.readers import Limits, best_column_for

from ._rules import Flags

_TABLES: dict[str, Role] = {"covariates": "covariates", "population": "census"}


def stored_file(folder: Folder, path: Path, *, is_census: bool = False) -> StoredFile:
    limits = Limits.from_environment()
    if is_census:
        limits = limits.for_census()
        limits.check_size(path.stat().st_size, path.name)
    with path.open("rb") as stream:
        try:
            digest = folder.add_file(stream, limits.upload_bytes)
        except InputError as refusal:
            raise InputError(f"{path.name}: {refusal}") from None
    return StoredFile(name=path.name, digest=digest)


def reading_from(flags: Flags, file: str = "") -> dict[str, Any]:
    """The reading options of the main file, or of the one that the flag `file` names."""
    prefix = f"{file}_" if file else ""
    reading = {name: flags[prefix + name] for name in Reading.model_fields if prefix + name in flags}
    if reading.get("delimiter") in ("\\t", "tab"):
        reading["delimiter"] = "\t"
    return reading


def with_files(workspace: Workspace, flags: Flags) -> Workspace:
    def apply(changes: Mapping[str, Any]) -> None:
        nonlocal workspace
        workspace = workspace.with_analysis(edited(workspace.analysis, changes))

    def source(flag: str, path: Path) -> dict[str, Any]:
        file = stored_file(workspace.files, path, is_census=_TABLES.get(flag) == "census")
        return {"file": file.model_dump(), "reading": reading_from(flags, flag)}

    apply({"data.survey": source("", flags["file"]) | {"steps": _steps(flags)}})
    apply({"data.survey.id": workspace.table("survey").find(flags["domains"])})
    unpaired = dict(_pair("--pair", "SURVEY_COLUMN=OTHER_COLUMN", text) for text in flags.get("pair", ()))
    for flag, role in _TABLES.items():
        if flag in flags:
            apply({f"data.{role}": source(flag, flags[flag])})
            held = workspace.table(role).columns
            if names := {other: own for own, other in unpaired.items() if other in held}:
                apply({f"data.{role}.steps": [steps.Rename(names=names).model_dump()]})
                unpaired = {own: other for own, other in unpaired.items() if other not in names}
            apply({f"data.{role}.id": _id_column(workspace, role, flags.get(f"{flag}_id"))})
    if unpaired:
        raise InputError(f"--pair names {listed(unpaired.values())}, which the other tables do not have.")
    if "boundaries" in flags:
        files = [stored_file(workspace.files, path).model_dump() for path in _parts(flags["boundaries"])]
        apply({"data.boundaries": {"files": files, "layer": flags.get("boundaries_layer")}})
        id = flags.get("boundaries_id")
        if id and id not in (columns := geography.boundaries(workspace).columns):
            raise InputError(
                f"{flags['boundaries'].name} has no column '{id}'. Choose from {listed(columns, 12)}."
            )
        apply({"data.boundaries.id": id} if id else guess_boundary_id(workspace))
    if "neighbours" in flags:
        file = stored_file(workspace.files, flags["neighbours"])
        ordered = workspace.sources()[
            "covariates" if flags.get("neighbours_order") == "covariates" else "survey"
        ]
        order = ordered.file.digest if "neighbours_order" in flags else None
        apply({"data.neighbours": {"rule": "file", "file": file.model_dump(), "ordered_like": order}})
    return workspace


def _steps(flags: Flags) -> list[dict[str, Any]]:
    """The row numbers come first, so that they are those of the file. The edit checks the lengths."""
    found = [{"do": "row_number", "name": flags["row_number"]}] if "row_number" in flags else []
    for text in flags.get("compute", ()):
        name, expression = _pair("--compute", "NAME=EXPRESSION", text)
        found.append({"do": "compute", "name": name, "expression": expression})
    return found + [{"do": "keep", "condition": condition} for condition in flags.get("keep", ())]


def _pair(flag: str, form: str, text: str) -> tuple[str, str]:
    left, _, right = map(str.strip, text.partition("="))
    if not (left and right):
        raise InputError(f"Write {flag} as {form}, not '{text}'.")
    return left, right


def _parts(path: Path) -> list[Path]:
    """A shapefile comes with the files beside it."""
    if path.suffix.lower() != ".shp":
        return [path]
    siblings = [p for p in path.parent.iterdir() if p.stem == path.stem and p != path]
    return [path, *(p for p in siblings if p.suffix.lower() in (".shx", ".dbf", ".prj", ".cpg"))]


def _id_column(workspace: Workspace, role: Role, given: str | None) -> str:
    table, id = workspace.table(role), workspace.sources()["survey"].id or ""
    if given:
        return table.find(given)
    named = [column for column in table.columns if column.casefold() == id.casefold()]
    column = next(iter(named), None) or best_column_for(distinct_ids(workspace, "survey"), table)
    if column is None:
        flag = next(flag for flag, own in _TABLES.items() if own == role)
        raise InputError(
            f"No column of {table.name} holds the area ids of column '{id}'. Name it with --{flag}-id."
        )
    return column
