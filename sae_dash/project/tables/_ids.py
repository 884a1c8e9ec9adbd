"""Which areas there are, and which area each row of each table belongs to."""

import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.readers import Match, Table, large, match_ids

from ._memory import Extract, remembered
from ._parts import TABLES
from ._workspace import NotReady, Role, Rows, Workspace


def reference_role(workspace: Workspace) -> Role:
    """The table that lists every area. The others are matched to it."""
    sources = workspace.sources()
    if "survey" not in sources:
        raise NotReady("Upload the survey data first.")
    return "covariates" if "covariates" in sources else "census" if "census" in sources else "survey"


def typed_ids(workspace: Workspace, role: Role) -> pd.Series:
    """A table's id column as it was typed."""
    return workspace.table(role).text(_id_column(workspace, role))


def _id_column(workspace: Workspace, role: Role) -> str:
    return _usable_id(workspace.table(role), workspace.sources()[role].id)


def _usable_id(table: Table, column: str | None) -> str:
    if column is None:
        raise NotReady(f"Choose the column of area ids in {table.name}.")
    if table.find(column) in table.varied:
        raise InputError(
            f"Column '{column}' of {table.name} has more than {large.MOST_DISTINCT:,} different values, "
            "which is too many for areas. Choose another id column."
        )
    return table.find(column)


def distinct_ids(workspace: Workspace, role: Role) -> tuple[str, ...]:
    """Of every period."""
    return _distinct(workspace, *_id_source(workspace, role))


def _id_source(workspace: Workspace, role: Role) -> tuple[Rows, str | None]:
    return workspace.all_rows(role), workspace.sources()[role].id


@remembered()
def _distinct(workspace: Workspace, rows: Rows, id: str | None) -> tuple[str, ...]:
    table = workspace.table_of(rows)
    return table.distinct(_usable_id(table, id))


def area_labels(workspace: Workspace) -> pd.Series | None:
    """Each area's label by its id, from the tables whose id column is labelled; None if there is none."""
    reference, found = reference_role(workspace), {}
    for role in sorted(workspace.sources(), key=lambda role: role == reference):
        if workspace.sources()[role].id is None:
            continue
        table, column = workspace.whole().table(role), _id_column(workspace, role)
        shown, ids = table.labels_in_use(column), distinct_ids(workspace, role)
        if not shown:
            continue
        areas = {id: id for id in ids} if role == reference else table_match(workspace, role).mapping
        for id, code in zip(ids, shown, strict=True):
            if id in areas and code in table.labels(column):
                found[areas[id]] = shown[code]
    return pd.Series(found, dtype="str") if found else None


@Extract
def reference_source(workspace: Workspace) -> tuple[Rows, str | None]:
    """All that `reference_ids` reads."""
    return _id_source(workspace, reference_role(workspace))


def reference_ids(workspace: Workspace) -> tuple[str, ...]:
    return _distinct(workspace, *reference_source(workspace))


def table_match(workspace: Workspace, role: Role) -> Match:
    """How the ids of a table other than the reference line up with it."""
    return _match(workspace, *_id_source(workspace, role), workspace.sources()[role].matches)


@remembered(reference_source)
def _match(workspace: Workspace, rows: Rows, id: str | None, confirmed: dict[str, str]) -> Match:
    return match_ids(reference_ids(workspace), _distinct(workspace, rows, id), confirmed)


def row_areas(workspace: Workspace, role: Role) -> pd.Series:
    """The area of each row of a table; missing where it is unmatched or left out."""
    typed, table = typed_ids(workspace, role), workspace.table(role)
    left_out = workspace.data.remedies.left_out
    if "" not in left_out and (typed == "").any():
        rows = listed(pd.Series(table.rows)[(typed == "").to_numpy()])
        raise InputError(f"{table.name} has no area id in row {rows}. Fill it in, or leave out such rows.")
    areas = typed.where(typed != "")
    if role != reference_role(workspace):
        match = table_match(workspace, role)
        if not match.mapping:
            other = workspace.table(reference_role(workspace)).name
            raise InputError(f"No area id in {table.name} is in {other}. Check the id column of each.")
        areas = areas.map(match.mapping)
    return areas.where(~areas.isin(left_out))


def repeated_ids(workspace: Workspace, role: Role) -> list[str]:
    """Ids with several rows in a table of areas, unless the user has settled them."""
    repeats = row_areas(workspace, role).dropna()
    repeats = repeats[repeats.duplicated()]
    return repeats[~repeats.isin(workspace.sources()[role].keep_first)].unique().tolist()


@remembered(*TABLES, "data.remedies.left_out")
def area_rows(workspace: Workspace, role: Role) -> pd.Series:
    """For a table with a row per area: the area ids, by row position."""
    if repeated := repeated_ids(workspace, role):
        if (column := workspace.sources()[role].period) and workspace.data.period:
            raise InputError(
                f"{workspace.table(role).name} has more than one row for {listed(repeated)} where '{column}' "
                f"is {workspace.data.period}. Each area must have one row in a period."
            )
        raise InputError(
            f"Column '{workspace.sources()[role].id}' of {workspace.table(role).name} has duplicate ids: "
            f"{listed(repeated)}. Each area must have exactly one row; or choose another id column."
        )
    areas = row_areas(workspace, role).dropna().drop_duplicates()
    if areas.empty:
        raise InputError(f"No areas are left in {workspace.table(role).name}.")
    return areas.astype(str)


def matching_notes(workspace: Workspace) -> list[str]:
    """What a reader of the results should know about rows that were not used as they came."""
    notes: list[str] = []
    reference = reference_role(workspace)
    for role, source in workspace.sources().items():
        if source.keep_first:
            notes.append(f"In {source.file.name}, the first row of {listed(source.keep_first)} is used.")
        if role != reference:
            match = table_match(workspace, role)
            notes += match.notes
            if lost := match.unmatched_other:
                notes.append(
                    f"Left out because {workspace.table(reference).name} does not list them: "
                    f"{counted(len(lost), 'area')} of {source.file.name} ({listed(lost)})."
                )
    if left_out := workspace.data.remedies.left_out:
        notes.append(f"Left out by choice: {listed([id or 'rows without an id' for id in left_out])}.")
    return notes
