"""A project's columns and conditions as its readers get them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from sae_dash.core import InputError
from sae_dash.project.state import steps
from sae_dash.readers import Table

from ._workspace import Role, Workspace
from .names import is_code
from .preparation import ColumnNames, Phrasing


def column_names(workspace: Workspace) -> ColumnNames:
    """A file that cannot be read gives no labels."""
    tables = []
    for role in workspace.sources():
        with suppress(InputError):
            tables.append(workspace.table_of(workspace.all_rows(role)))
    return ColumnNames(workspace.analysis.column_names, tables)


def phrasing_of(table: Table, typed: Mapping[str, str]) -> Phrasing:
    return Phrasing(table, ColumnNames(typed, [table]))


def public_phrasing(
    workspace: Workspace, role: Role, table: Table, typed: Mapping[str, str], condition: str
) -> Phrasing:
    """For a condition. It names no area and no file, and gives no bound on an area's direct estimate."""
    data, source = workspace.data, workspace.sources()[role]
    plain = phrasing_of(table, typed)
    private = {source.id, data.labels.name}
    private |= {column for column in plain.columns_in(condition) if _tells_the_area(table, column, source.id)}
    private |= (
        {data.design.clusters}
        if data.kind == "unit"
        else {data.columns.response, data.columns.spread, data.columns.upper}
    )
    for step in reversed(source.steps):  # to the columns that those were made from
        match step:
            case steps.Stack():
                private.add(step.source)
            case steps.Rename():
                private |= {old for old, new in step.names.items() if new in private}
            case steps.BuildId() if step.name in private:
                private |= {part.column for part in step.parts}
            case steps.Recode() if step.name in private:
                private.add(step.column)
            case steps.Compute() if step.name in private:
                private |= set(plain.columns_in(step.expression))
    files = [source.file, *(file for step in source.steps for file in step.files())]
    values = {file.name for file in files}
    return replace(plain, private_columns=set(filter(None, private)), private_values=values)


def _tells_the_area(table: Table, column: str, id: str | None) -> bool:
    """Whether it holds names or codes, most of which occur in one area alone."""
    if id is None or not {column, id} <= set(table.columns):
        return False
    if table.kind(column) != "text" and not is_code(column):
        return False
    return bool((table.codes(id).groupby(table.codes(column)).nunique() == 1).mean() > 0.5)
