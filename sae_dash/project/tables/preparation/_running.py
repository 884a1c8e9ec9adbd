"""Carrying out a step, and telling what the steps of a project did."""

import re
from collections.abc import Mapping
from typing import Any, Protocol

from sae_dash.core.inputs import counted
from sae_dash.project.state import BoundarySource, Reading, StoredFile, TableSource, steps
from sae_dash.readers import Boundaries, Table

from . import _columns, _combining, _reshaping
from ._columns import Prepared
from ._words import in_words


class Files(Protocol):
    """What the steps need of a workspace, which itself needs them."""

    def sources(self) -> Mapping[Any, TableSource]: ...
    def read(self, file: StoredFile, reading: Reading) -> Table: ...
    def read_boundaries(self, source: BoundarySource) -> Boundaries: ...
    def prepared(self, role: Any, count: int) -> Prepared: ...
    def tried(self, role: Any, done: tuple[steps.Step, ...]) -> Prepared: ...
    def uploaded(self, role: Any) -> Table: ...


def row_by_row(table: Table, step: steps.Step) -> Prepared:
    """A step that needs no other row than the one that it works on."""
    match step:
        case steps.Keep():
            return _columns.keep(table, step)
        case steps.Compute():
            return _columns.compute(table, step)
        case steps.Recode():
            return _columns.recode(table, step)
        case steps.Band():
            return _columns.band(table, step)
        case steps.Rename():
            return _columns.rename(table, step)
        case steps.BuildId():
            return _columns.build_id(table, step)
    raise TypeError(step.do)


def carried_out(table: Table, step: steps.Step, files: Files) -> Prepared:
    match step:
        case steps.RowNumber():
            return _columns.row_number(table, step)
        case steps.Join():
            return _combining.join(table, step, further_table(table, step, files))
        case steps.Stack():
            return _combining.stack(table, step, further_table(table, step, files))
        case steps.Widen():
            return _reshaping.widen(table, step)
        case steps.Lengthen():
            return _reshaping.lengthen(table, step)
        case steps.Locate():
            return _combining.locate(table, step, files.read_boundaries(step.boundaries))
    return row_by_row(table, step)


def further_table(table: Table, step: steps.Join | steps.Stack, files: Files) -> Table:
    """Words that the data check declares missing hold for the whole table. Codes such as 99 do not."""
    words = [mark for mark in table.options.missing_marks if not re.fullmatch(r"[-+]?[\d.,]*\d", mark)]
    marks = tuple(dict.fromkeys([*step.reading.missing_marks, *words]))
    return files.read(step.file, step.reading.model_copy(update={"missing_marks": marks}))


def effect_in_words(before: Table, after: Prepared) -> str:
    rows = counted(after.table.total_rows, "row")
    size = (
        f"{rows}."
        if before.total_rows == after.table.total_rows
        else f"From {before.total_rows:,} to {rows}."
    )
    return " ".join([size, *after.notes])


def steps_in_words(workspace: Files) -> list[str]:
    """A line for each step of each file, with what it did."""
    return [
        f"{source.file.name}, step {done + 1}: {in_words(step)}. "
        + effect_in_words(workspace.prepared(role, done).table, workspace.prepared(role, done + 1))
        for role, source in workspace.sources().items()
        for done, step in enumerate(source.steps)
    ]
