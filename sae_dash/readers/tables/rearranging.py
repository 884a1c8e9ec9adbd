"""New tables from the rows and columns of others. Each column is still read as it was in its own file."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_dash.readers.cells import (
    ColumnCells,
    Parsed,
    cells_from_series,
    coding_of,
    is_missing,
    parse,
    quoted,
    same_spellings,
)

from ._table import Table

__all__ = ["SourceColumn", "columns_of", "end_to_end", "new_column", "rebuilt"]


@dataclass(frozen=True)
class SourceColumn:
    """Cells, with all that their file says about how to read them."""

    cells: ColumnCells
    mark: str | None = "."
    trust_point: bool = True
    missing_marks: tuple[str, ...] = ()
    per_cent: bool = False

    def __len__(self) -> int:
        return len(self.cells.text if self.cells.values is None else self.cells.values)

    def at(self, positions: np.ndarray) -> "SourceColumn":
        """The cells at these positions, in any order. Position -1 gives an empty cell."""
        cells, absent = self.cells, positions < 0
        words = cells.words
        if words is not None:
            words = pc.fill_null(words.take(pa.array(positions, mask=absent)), "")
        values = None if cells.values is None else np.where(absent, np.nan, cells.values[positions])
        per_cent = None if cells.per_cent is None else cells.per_cent[positions] & ~absent
        return replace(self, cells=replace(cells, words=words, values=values, per_cent=per_cent))

    def declared(self) -> tuple[str, ...]:
        """The missing marks, with the codes of any that are labels."""
        coding = coding_of(self.cells)
        return (
            *self.missing_marks,
            *(coding.missing(self.cells.labels, self.missing_marks) if coding else ()),
        )

    def parsed(self) -> Parsed:
        return parse(self.cells, self.mark, self.declared(), trust_point=self.trust_point)


class _Rebuilt(Table):
    """A table whose columns may come from several files."""

    def __init__(self, like: Table, parts: Mapping[str, SourceColumn], rows: np.ndarray) -> None:
        vars(self).update(vars(like))
        self.parts = dict(parts)
        self.columns = tuple(parts)
        self.rows = rows
        self.rows.flags.writeable = False
        self._cells = {name: part.cells for name, part in parts.items()}
        self._marks = {name: part.mark for name, part in parts.items()}
        self._per_cent = {name for name, part in parts.items() if part.per_cent}
        self._parsed = {}

    def _missing(self, column: str) -> np.ndarray:
        return Table._missing(self._as_in_its_file(column), column)

    def _parse_cells(self, column: str, cells: ColumnCells) -> Parsed:
        return Table._parse_cells(self._as_in_its_file(column), column, cells)

    def _as_in_its_file(self, column: str) -> Table:
        view, part = copy.copy(self), self.parts[column]
        view.options = replace(self.options, missing_marks=part.missing_marks)
        view._trust_point = part.trust_point
        return view


def columns_of(table: Table) -> dict[str, SourceColumn]:
    if isinstance(table, _Rebuilt):
        return dict(table.parts)
    declared = table.options.missing_marks
    return {
        name: SourceColumn(cells, table._marks[name], table._trust_point, declared, table.is_per_cent(name))
        for name, cells in table._cells.items()
    }


def new_column(values: pd.Series | np.ndarray) -> SourceColumn:
    return SourceColumn(cells_from_series(pd.Series(values)))


def rebuilt(
    like: Table,
    columns: Mapping[str, SourceColumn],
    rows: np.ndarray | None = None,
    doubts: Iterable[str] = (),
) -> Table:
    """`like`, with these columns. `rows` are their rows' numbers in the file, if those have changed."""
    table = _Rebuilt(like, columns, like.rows if rows is None else rows)
    table.doubts = tuple(dict.fromkeys([*like.doubts, *doubts]))
    return table


def end_to_end(name: str, parts: Sequence[SourceColumn]) -> tuple[SourceColumn, list[str]]:
    """One column from several, and any doubts about whether they mean the same."""
    filled = [part for part in parts if part.cells.filled().any()] or list(parts)
    model, doubts = filled[0], []
    if len({(part.mark, part.trust_point, part.missing_marks) for part in filled}) > 1:
        parts = [_plainly_written(part) for part in parts]
        # With no mark, a number that could be read in two ways is still refused.
        unsure = any(part.parsed().kind == "ambiguous" for part in filled)
        model = replace(model, mark=None if unsure else ".", trust_point=not unsure, missing_marks=())
    if len({part.per_cent for part in filled}) > 1:
        model = replace(model, per_cent=False)
        doubts.append(f"Only some values of {quoted(name)} are in per cent. Check that all are on one scale.")
    labels: dict[str, str] = {}
    for part in parts:
        for code, label in part.cells.labels.items():
            if labels.setdefault(code, label) != label:
                doubts.append(
                    f"In {quoted(name)}, the code {code} is both {quoted(labels[code])} and {quoted(label)}."
                )
    words = values = None
    if any(part.cells.words is not None for part in parts):
        words = pa.chunked_array([chunk for part in parts for chunk in _words(part).chunks], pa.string())
    if any(part.cells.values is not None for part in parts):
        values = np.concatenate([_values(part) for part in parts])
    single = all(part.cells.single for part in filled)
    cells = replace(model.cells, words=words, values=values, per_cent=None, labels=labels, single=single)
    figures = {word: figure for part in parts for word, figure in part.cells.figures.items()}
    spellings = {} if words is None or labels else same_spellings(words)
    doubts += [
        f"In {quoted(name)}, {quoted(other)} is read as {quoted(usual)}."
        for other, usual in spellings.items()
        if not any(other in part.cells.spellings for part in parts)
    ]
    return replace(model, cells=replace(cells, figures=figures, spellings=spellings)), doubts[:3]


def _words(column: SourceColumn) -> pa.ChunkedArray:
    words = column.cells.words
    return pa.chunked_array([pa.repeat("", len(column))]) if words is None else words.cast(pa.string())


def _values(column: SourceColumn) -> np.ndarray:
    return np.full(len(column), np.nan) if column.cells.values is None else column.cells.values


def _plainly_written(column: SourceColumn) -> SourceColumn:
    """The same values with a decimal point and no missing marks. Other cells, such as 007, stay as typed."""
    meant, plain = column.parsed(), SourceColumn(column.cells).parsed()
    changed = is_missing(column.cells.text, column.declared())
    if meant.kind != "text":
        changed = changed | ~(
            (meant.values == plain.values) | (np.isnan(meant.values) & np.isnan(plain.values))
        )
        changed[meant.ambiguous] = changed[meant.strays] = False
    if not changed.any():
        return column
    words = pc.if_else(pa.array(changed), "", _words(column))
    values = np.where(changed, meant.values, _values(column))
    return replace(column, cells=replace(column.cells, words=words, values=values))
