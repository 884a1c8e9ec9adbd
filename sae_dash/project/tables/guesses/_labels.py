"""Which columns hold the areas' names, regions and populations."""

from sae_dash.readers import Table

from .. import names
from .._areas import area_tables
from .._workspace import Workspace
from ._profiles import Changes, Profile, legible_numbers, profiles

_PARTS = {"sample", "samp", "pct", "density", "densidad", "densite", "densidade", "kepadatan"}


def likely_labels(workspace: Workspace) -> dict[str, str | None]:
    found: dict[str, str | None] = {"name": None, "region": None, "population": likely_population(workspace)}
    for role in area_tables(workspace):
        table, id = workspace.table(role), workspace.sources()[role].id
        columns = _unused(workspace, table, id)
        distinct = [each.name for each in columns if not each.numeric and each.distinct > len(table) / 2]
        grouping = [
            each.name for each in columns if 1 < each.distinct <= len(table) / 2 and not each.is_measured
        ]
        id_is_code = id in table.columns and (table.kind(id) != "text" or names.is_code(id))
        name = names.first_suggesting(distinct, names.NAME) or (id_is_code and next(iter(distinct), None))
        found["name"] = found["name"] or name or None
        found["region"] = found["region"] or names.first_suggesting(grouping, names.REGION)
    return found


def guess_labels(workspace: Workspace) -> Changes:
    """Fills the labels that are not set, or whose column is gone."""
    found = likely_labels(workspace)
    present = {column for role in area_tables(workspace) for column in workspace.table(role).columns}
    # A name or a region can also come from the units; a population cannot.
    anywhere = {column for role in workspace.sources() for column in workspace.table(role).columns}
    valid = {"name": anywhere, "region": anywhere, "population": present}
    labels = workspace.data.labels
    return {f"data.labels.{key}": found[key] for key in found if getattr(labels, key) not in valid[key]}


def likely_population(workspace: Workspace) -> str | None:
    """The most plainly named; of equals, the census table's, and then the largest."""
    merits: dict[str, tuple[float, ...]] = {}
    for role in area_tables(workspace):
        table = workspace.table(role)
        for each in _unused(workspace, table, workspace.sources()[role].id):
            if rank := _population_rank(table, each):
                merits.setdefault(each.name, (rank, role != "survey", each.median))
    return max(merits, key=merits.__getitem__, default=None)


def _unused(workspace: Workspace, table: Table, id: str | None) -> list[Profile]:
    measured = workspace.data.columns.model_dump().values() if workspace.data.kind == "area" else ()
    return [each for each in profiles(table).values() if each.name not in {id, *measured}]


def _population_rank(table: Table, each: Profile) -> int:
    if table.kind(each.name) != "number" or each.low < 0 or each.median <= 0 or each.says(_PARTS):
        return 0
    words = set(names.words(each.name))
    if words & names.HEADCOUNT and words <= names.HEADCOUNT | {"total", "tot", "size", "jumlah"}:
        return 4 if each.whole or each.median > 100 else 0
    if each.whole and each.says(names.HEADCOUNT):
        return 3
    if abs(legible_numbers(table, each.name).sum() - 1) < 1e-3:
        return 2
    by_symbol = each.name in ("N", "Nd", "Ni", "N_d", "N_i")
    # Such as "total_hh", but not "total_income".
    is_total = "total" in words and all(len(word) <= 2 for word in words - {"total"})
    return int(each.whole and (by_symbol or is_total or words == {"size"}))
