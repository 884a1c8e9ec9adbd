"""Neighbours from a file: telling its form, and reading a list of pairs or a matrix."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.readers.cells import (
    ColumnCells,
    Grid,
    TableOptions,
    counts_rows,
    decimal_evidence,
    is_number,
    parse,
    quoted,
    without_footnotes,
)
from sae_dash.readers.files import Limits
from sae_dash.readers.ids import match_ids
from sae_dash.readers.tables import read_grid

from ._links import NeighbourFile, checked
from ._lists import read_listed_neighbours
from ._r_neighbours import read_r_neighbours

_HEADINGS = re.compile(
    r"(?:area|neighbou?r|from|to|id|origin|destination|source|target|focal|region|district|domain|code|name|var|v|i|j)"
    r"s?(?:[ _.]\w+|id|[12])?",
    re.IGNORECASE,
)


def read_neighbours(
    path: Path, name: str, options: TableOptions | None = None, limits: Limits | None = None
) -> NeighbourFile:
    options, limits = options or TableOptions(), limits or Limits.from_environment()
    limits.check_file(path, name)
    for read in (read_r_neighbours, read_listed_neighbours):
        if found := read(Path(path), name, options, limits):
            return found
    grid = read_grid(path, name, options, limits)
    if len(grid.columns) == 1 and grid.fields is not None and options.delimiter is None:
        grid = read_grid(path, name, replace(options, delimiter=" "), limits)
    header, columns = _cut(grid, name)
    notes = [*grid.notes, *grid.doubts]
    return _as_matrix(header, columns, name, notes) or _as_pairs(header, columns, grid.options, name, notes)


def _cut(grid: Grid, name: str) -> tuple[list[str] | None, list[ColumnCells]]:
    """The columns without titles, notes and empty rows, and their names if the format has them."""
    counts = grid.filled_counts()
    if len(grid.columns) < 2 or not (counts >= 2).any():
        raise _unknown_form(name)
    if grid.names is not None:
        return grid.names, grid.columns
    top = int(np.argmax(counts >= 2))
    if grid.options.header_row:
        top = grid.options.header_row - grid.first_row
    rows = np.flatnonzero(counts)
    if top not in rows:
        raise InputError(
            f"Row {grid.options.header_row} of {name} is empty or not there. Choose another header row."
        )
    if skipped := int((rows < top).sum()):
        grid.notes.append(f"Left out {counted(skipped, 'row')} above the table.")
    rows = without_footnotes(grid, rows[rows >= top])
    return None, [cells for column in grid.columns if (cells := column.take(rows)).filled().any()]


def _as_matrix(
    header: list[str] | None, columns: list[ColumnCells], name: str, notes: list[str]
) -> NeighbourFile | None:
    parts = _matrix_parts(header, columns)
    if parts is None:
        return None
    row_ids, column_ids, body = parts
    parsed = [parse(cells, decimal_evidence(cells) or ".", (), trust_point=True) for cells in body]
    weights = np.nan_to_num(np.column_stack([column.values for column in parsed]))
    strays = [
        (cells, int(read.strays[0])) for cells, read in zip(body, parsed, strict=True) if len(read.strays)
    ]
    if len(columns) <= 3 and (strays or weights.diagonal().any()):
        return None  # a very short list of pairs, square by chance
    if strays:
        cells, row = strays[0]
        raise InputError(
            f"Row {row + 1} of the matrix in {name} has {quoted(cells.text[row].as_py())}, where a weight "
            "should be. Use 1 for neighbours and 0 for the others."
        )
    if row_ids is not None and column_ids is not None:
        weights = weights[:, _column_order(row_ids, column_ids, name)]
    links = np.array(np.nonzero(weights))
    return checked(name, "matrix", row_ids or column_ids, len(weights), links, weights[tuple(links)], notes)


def _matrix_parts(
    header: list[str] | None, columns: list[ColumnCells]
) -> tuple[list[str] | None, list[str] | None, list[ColumnCells]] | None:
    """The row ids, column ids and weights of a square matrix, which may lack either set of ids."""
    height = len(columns[0].text)
    if abs(height - len(columns)) > 2:
        return None
    top = header or [cells.text[0].as_py() for cells in columns]
    below = columns if header else [cells.take(np.arange(1, height)) for cells in columns]
    size = len(below[0].text)
    if size < 2:
        return (None, None, columns) if height == len(columns) and not header else None
    if top[0] and not top[-1] and _are_ids(top[:-1]):  # R's write.table leaves out the corner
        top = ["", *top[:-1]]
    if len(below) == size + 2 and not top[0] and counts_rows(below[0]):
        top, below = top[1:], below[1:]
    side = below[0].text.to_pylist()

    if len(below) == size + 1 and all(side) and _are_ids(top[1:]) and not is_number(top[0]):
        if _are_placeholders(top[1:]) and top[1:] != side:
            return None if counts_rows(below[0]) else side, None, below[1:]
        return side, top[1:], below[1:]
    if len(below) == size and _are_ids(top):
        return None, None if _are_placeholders(top) else top, below
    if not header and len(columns) == height + 1 and _are_ids(side := columns[0].text.to_pylist()):
        return side, None, columns[1:]
    return (None, None, columns) if not header and len(columns) == height else None


def _are_ids(words: list[str]) -> bool:
    """A row of weights, unlike one of ids, repeats itself or has fractions."""
    fractions = any(re.search(r"[.,]\d*[1-9]", word) for word in words)
    weights = all(map(is_number, words)) and (len(words) < 3 or fractions)
    return all(words) and len(set(words)) == len(words) and not weights


def _are_placeholders(words: list[str]) -> bool:
    """V1, V2, V3…, as programs name the columns of a bare matrix."""
    return all(
        re.fullmatch(f"(?:V|X|Column ?){n}", word, re.IGNORECASE) for n, word in enumerate(words, start=1)
    )


def _column_order(row_ids: list[str], column_ids: list[str], name: str) -> list[int]:
    """Which column belongs to each row."""
    if repeated := pd.Index(row_ids)[pd.Index(row_ids).duplicated()].unique().tolist():
        raise InputError(
            f"The matrix in {name} has more than one row for {listed(repeated)}. Keep one for each area."
        )
    match = match_ids(row_ids, column_ids)
    if not match.unmatched_other:
        positions = {match.mapping[label]: position for position, label in enumerate(column_ids)}
        return [positions[label] for label in row_ids]
    # R turns "Linz-Land" into "Linz.Land" and 101 into "X101" in column names.
    syntactic = [re.sub(r"^(?=\d)", "X", re.sub(r"\W", ".", label)) for label in row_ids]
    if sorted(syntactic) == sorted(column_ids):
        return [column_ids.index(label) for label in syntactic]
    raise InputError(
        f"The rows and columns of the matrix in {name} name different areas: {listed(match.unmatched_other)} "
        f"only among the columns, and {listed(match.unmatched_reference)} only among the rows. Give both "
        "the same ids."
    )


def _as_pairs(
    header: list[str] | None, columns: list[ColumnCells], options: TableOptions, name: str, notes: list[str]
) -> NeighbourFile:
    height = len(columns[0].text)
    rest = np.arange(1, height)
    if header is None and len(columns) > 2 and height > 1:
        top = [cells.text[0].as_py() for cells in columns]
        if (not top[0] or not top[-1]) and counts_rows(columns[0].take(rest)):
            header, columns = top, [cells.take(rest) for cells in columns[1:]]
    if len(columns) > 3:
        raise _unknown_form(name)
    if header is None and (
        options.header_row or (options.header_row is None and _starts_with_header(columns))
    ):
        notes.append(
            f"Took {listed(quoted(cells.text[0].as_py()) for cells in columns)} for the column names."
        )
        columns = [cells.take(rest) for cells in columns]

    ends = np.array([cells.text.to_pylist() for cells in columns[:2]], dtype=object)
    known = set(ends[0])
    ends[1, pd.Series(ends[1]).isin({"NA", ".", "-", "0"} - known).to_numpy()] = ""  # how islands are listed
    weights = np.ones(ends.shape[1])
    if len(columns) == 3:
        third = parse(columns[2], decimal_evidence(columns[2]) or ".", (), trust_point=True)
        if len(third.strays):
            raise _unknown_form(name)
        weights = np.nan_to_num(third.values, nan=1.0)
    codes, ids = pd.factorize(pd.Series(ends.ravel()).mask(ends.ravel() == ""))
    links = codes.reshape(2, -1)
    kept = (links >= 0).all(axis=0) & (weights != 0)
    return checked(name, "pairs", list(ids), len(ids), links[:, kept], weights[kept], notes)


def _starts_with_header(columns: list[ColumnCells]) -> bool:
    first, second = (cells.text.to_pylist() for cells in columns[:2])
    top, ids = (first[0], second[0]), {*first[1:], *second[1:]}
    if ids & set(top) or any(map(is_number, top)):
        return False
    if any(_HEADINGS.fullmatch(word) and not re.search(r"[ _.]\d+$", word) for word in top):
        return True
    if len(columns) == 3:
        return not is_number(columns[2].text[0].as_py())
    # Two areas that appear nowhere else are likelier to be headings, if other areas do appear again.
    return all(map(is_number, ids)) or len(ids) < len(first)


def _unknown_form(name: str) -> InputError:
    return InputError(
        f"{name} is not a list of neighbours in a known form. Use two columns of area ids (with a third for "
        "weights, if you like), a square matrix, a GAL, GWT or INLA graph file, or an nb object from R."
    )
