"""Neighbours in any accepted form, as a row-standardised sparse matrix in the order of the data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from ._columns import is_numeric, labels_of, places
from ._errors import InputError
from ._notes import Note
from ._wording import counted, listed

_FORMS = (
    "a two-column table of id pairs, a matrix with area ids as row and column labels, or a libpysal graph"
)


class NeighbourWeights(NamedTuple):
    weights: scipy.sparse.csr_array  # not standardised, with no area its own neighbour
    notes: tuple[str, ...]


def _matrix_pairs(matrix: pd.DataFrame) -> tuple[pd.Index, pd.Index, np.ndarray]:
    rows, columns = labels_of(matrix.index), labels_of(matrix.columns)
    if len(rows) != len(columns) or not rows.is_unique or set(rows) != set(columns):
        raise InputError(f"The neighbours must be {_FORMS}. This table's row and column labels differ.")
    if isinstance(matrix.index, pd.RangeIndex) and isinstance(matrix.columns, pd.RangeIndex):
        raise InputError("The neighbour matrix has no labels. Label its rows and columns with the area ids.")
    if not all(is_numeric(values) for _, values in matrix.items()):
        raise InputError(
            "The neighbour matrix must hold only numbers, with 0 where areas are not neighbours."
        )
    values = matrix.to_numpy(dtype=float, na_value=np.nan)
    first, second = np.nonzero(values)
    return rows[first], columns[second], values[first, second]


def _pairs(neighbours: Any) -> tuple[pd.Index, pd.Index, np.ndarray]:
    if isinstance(neighbours, pd.DataFrame) and neighbours.shape[1] == 2:
        pairs = neighbours.dropna()  # an island may be listed without a partner
        table = pd.DataFrame({side: labels_of(pairs.iloc[:, side]) for side in (0, 1)}).drop_duplicates()
        return pd.Index(table[0]), pd.Index(table[1]), np.ones(len(table))
    if isinstance(neighbours, pd.DataFrame):
        return _matrix_pairs(neighbours)
    if isinstance(getattr(neighbours, "adjacency", None), pd.Series):  # libpysal.graph.Graph
        links = neighbours.adjacency
        first, second = (labels_of(links.index.get_level_values(level)) for level in (0, 1))
        return first, second, links.to_numpy(dtype=float)
    if hasattr(neighbours, "id_order") and hasattr(neighbours, "sparse"):  # libpysal.weights.W
        ids, entries = labels_of(pd.Index(neighbours.id_order)), neighbours.sparse.tocoo()
        return ids[entries.row], ids[entries.col], entries.data.astype(float)
    raise InputError(f"The neighbours must be {_FORMS}, not a {type(neighbours).__name__}.")


def links_between(ids: pd.Index, neighbours: Any) -> NeighbourWeights:
    """Match the neighbours to the areas by id. Links that are all listed one way only are made mutual."""
    first, second, weights = _pairs(neighbours)
    invalid = ~np.isfinite(weights) | (weights < 0)
    if invalid.any():
        raise InputError(
            f"The neighbour weights of {listed(first[invalid].unique())} are missing or negative. "
            "Use 0 where areas are not neighbours."
        )
    labels = labels_of(ids)
    if not labels.is_unique:
        raise InputError(
            f"The area ids {listed(labels[labels.duplicated()])} occur as both text and numbers."
        )
    rows, columns = labels.get_indexer(first), labels.get_indexer(second)
    kept = (rows >= 0) & (columns >= 0) & (rows != columns) & (weights > 0)
    strangers = first[rows < 0].append(second[columns < 0]).unique()
    if not kept.any():
        found = f"They name {listed(strangers, 3)}; the data has {listed(ids, 3)}. " if len(strangers) else ""
        raise InputError(
            f"The neighbours link no two areas of the data. {found}Use the same area ids in both."
        )
    matrix = scipy.sparse.csr_array((weights[kept], (rows[kept], columns[kept])), shape=(len(ids), len(ids)))
    if matrix.multiply(matrix.T).nnz == 0:
        matrix = (matrix + matrix.T).tocsr()
    notes = []
    if len(strangers):
        notes.append(
            f"The neighbours name {counted(len(strangers), 'area')} that the data does not have "
            f"({listed(strangers)}). Those links are left out."
        )
    islands = np.diff(matrix.indptr) == 0
    if islands.any():
        notes.append(Note("There are no neighbours to borrow from for {where}.", where=places(ids, islands)))
    return NeighbourWeights(matrix, tuple(notes))


def row_standardised(weights: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """Rows that sum to 1. An island's row stays zero."""
    totals = weights.sum(axis=1)
    return (scipy.sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ weights).tocsr()
