"""The data check on codes for "missing", such as -999, that would be taken for measurements."""

from collections.abc import Iterator
from itertools import islice

from sae_dash.core.inputs import listed
from sae_dash.project.tables import Role, Rows, Workspace, area_tables, guesses, remembered, typed_ids

from ._findings import Finding, Remedy, columns_in_model, extended, leave_out_column

_MOST_UNUSED = 4


def sentinel_findings(workspace: Workspace, role: Role) -> Iterator[Finding]:
    data, source = workspace.data, workspace.sources()[role]
    measured = _measured(workspace) if role == "survey" else set()
    measured |= {data.labels.population}
    used = measured | columns_in_model(workspace)
    skipped = {source.id, *data.remedies.unused_columns, *data.remedies.categories}
    # Microdata have many columns that nobody will use, but any of a table of covariates may be chosen.
    any_may_be_used = role in area_tables(workspace) and (role != "survey" or len(workspace.sources()) == 1)
    among = None if any_may_be_used else frozenset(used)
    columns = [c for c in _suspects(workspace, workspace.rows(role), among) if c not in skipped]
    yield from filter(
        None, (_finding(workspace, role, c, c not in measured, True) for c in columns if c in used)
    )
    if any_may_be_used:
        spare = (_finding(workspace, role, c, True, False) for c in columns if c not in used)
        yield from islice(filter(None, spare), _MOST_UNUSED)


@remembered()
def _suspects(workspace: Workspace, rows: Rows, among: frozenset[str | None] | None) -> list[str]:
    table = workspace.table_of(rows)
    columns = [c for c in table.columns if (among is None or c in among) and table.kind(c) == "number"]
    return [column for column in columns if guesses.sentinels_in(table.numbers(column))]


def _measured(workspace: Workspace) -> set[str | None]:
    columns, design = workspace.data.columns, workspace.data.design
    if workspace.data.kind == "area":
        return {columns.response, columns.spread, columns.upper, columns.sample_size}
    value = None if design.question == "share" else design.response
    return {value, design.denominator, design.weights, design.unit_size, design.line_column}


def _finding(workspace: Workspace, role: Role, column: str, optional: bool, used: bool) -> Finding | None:
    table, data = workspace.table(role), workspace.data
    ids = typed_ids(workspace, role)
    values = table.numbers(column).mask(ids.isin(data.remedies.left_out))
    if data.kind == "unit" and column == data.design.response and data.design.non_answers:
        values = values.mask(table.codes(column).isin(data.design.non_answers))
    if not (found := guesses.sentinels_in(values)):
        return None
    marks, rest = [f"{value:.15g}" for value in found], values[~values.isin(found)]
    declare = extended(workspace, f"data.{role}.reading.missing_marks", marks)
    remedies = [Remedy(f"Treat {listed(marks)} as missing throughout this file", declare)]
    return Finding(
        "warning",
        f"Column '{column}' holds {listed(marks)}, which may stand for “missing”",
        f"Its other values in {table.name} run from {rest.min():.6g} to {rest.max():.6g}. "
        "Taken as a number, such a code distorts every estimate that uses the column.",
        (*remedies, *([leave_out_column(workspace, column)] if optional else [])),
        tuple(ids[values.isin(found)].unique()),
        acceptance="It is a real value" if used else None,
    )
