"""The columns that a menu offers for each role."""

from sae_dash.readers import Table

from .._areas import area_tables
from .._memory import remembered
from .._workspace import Rows, Workspace

_MOST_CODES = 60


def numeric_columns(table: Table) -> list[str]:
    """Those with a stray word or a doubtful decimal mark count: the data check deals with them."""
    return [column for column in table.columns if table.kind(column) in ("number", "mixed", "ambiguous")]


def label_columns(workspace: Workspace) -> list[str]:
    """The columns that could name an area or its region."""
    found: list[str] = []
    for role, source in workspace.sources().items():
        table, per_area = workspace.table(role), role in area_tables(workspace)
        found += [c for c in table.columns if c != source.id and (per_area or table.kind(c) == "text")]
    return list(dict.fromkeys(found))


def code_columns(workspace: Workspace) -> list[str]:
    """Columns of a few whole numbers, which may be codes for categories."""
    data = workspace.data
    taken = {*data.columns.model_dump().values(), *data.design.model_dump().values(), data.labels.population}
    return [
        column
        for role, source in workspace.sources().items()
        if role != "census"
        for column in _codes(workspace, workspace.rows(role))
        if column != source.id and column not in taken
    ]


@remembered()
def _codes(workspace: Workspace, rows: Rows) -> list[str]:
    table, found = workspace.table_of(rows), []
    for column in table.columns:
        if table.kind(column) == "number":
            levels = table.numbers(column).dropna().unique()
            few = 1 < len(levels) <= min(_MOST_CODES, len(table) // 2)
            found += [column] if few and (levels % 1 == 0).all() else []
    return found
