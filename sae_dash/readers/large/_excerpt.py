"""The few rows of a huge table that show all that is in it, so that it is read and checked as if whole."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sae_dash.readers.cells import ColumnCells

MOST_DISTINCT = 60_000
_MOST_SHAPES = 2_000
_FIRST_ROWS = 200
_SPREAD_ROWS = 10_000
_EXTREME_ROWS = 5
_AS_NINES = bytes.maketrans(b"012345678", b"9" * 9)


class _Firsts:
    """The row in which each different value first comes."""

    def __init__(self) -> None:
        self.seen: list[pa.Array] = []
        self.rows: list[np.ndarray] = []

    def __len__(self) -> int:
        return sum(map(len, self.rows))

    def add(self, encoded: pa.DictionaryArray, rows: np.ndarray) -> None:
        new = np.arange(len(encoded.dictionary))
        if alike := [seen for seen in self.seen if seen.type == encoded.dictionary.type]:
            known = pc.is_in(encoded.dictionary, pa.concat_arrays(alike))
            new = new[~known.to_numpy(zero_copy_only=False)]
        if len(new):
            # A dictionary is in the order of first appearance.
            self.rows.append(rows[np.searchsorted(np.maximum.accumulate(encoded.indices.to_numpy()), new)])
            self.seen.append(encoded.dictionary.take(new))


class ExcerptRows:
    """The first rows, some from all over, and one for each different value of each column.

    Of a column with too many values, they hold the extremes and one of each shape, such as 99.9 or n/a.
    """

    def __init__(self) -> None:
        self.count = 0
        self.varied: set[str] = set()  # the columns with too many values
        self._values: dict[str, _Firsts] = defaultdict(_Firsts)
        self._shapes: dict[str, _Firsts] = defaultdict(_Firsts)
        self._extremes: dict[tuple[str, int], tuple[float, np.ndarray]] = {}
        self._first: list[np.ndarray] = []
        self._spread, self._lots = np.array([], dtype=np.int64), np.array([])
        self._random = np.random.default_rng(0)

    def add(self, columns: Mapping[str, ColumnCells], rows: np.ndarray) -> dict[str, pa.DictionaryArray]:
        """Look at the next rows. Gives back the words that it has encoded, which are smaller to store."""
        self._first.append(rows[: max(_FIRST_ROWS - self.count, 0)].copy())
        self.count += len(rows)
        lots = np.concatenate([self._lots, self._random.random(len(rows))])
        drawn = np.argpartition(lots, min(_SPREAD_ROWS, len(lots) - 1))[:_SPREAD_ROWS]
        self._spread, self._lots = np.concatenate([self._spread, rows])[drawn], lots[drawn]
        found = {name: self._add_column(name, cells, rows) for name, cells in columns.items()}
        return {name: words for name, words in found.items() if words is not None}

    def rows(self) -> np.ndarray:
        firsts = [rows for each in (*self._values.values(), *self._shapes.values()) for rows in each.rows]
        extremes = [rows for _, rows in self._extremes.values()]
        return np.unique(np.concatenate([self._spread, *self._first, *firsts, *extremes]))

    def _add_column(self, name: str, cells: ColumnCells, rows: np.ndarray) -> pa.DictionaryArray | None:
        if name not in self.varied:
            encoded = pc.dictionary_encode(keys_of(cells).combine_chunks())
            self._values[name].add(encoded, rows)
            if len(self._values[name]) <= MOST_DISTINCT:
                return encoded if cells.values is None else None
            self.varied.add(name)
            firsts = self._values.pop(name)
            for seen, seen_rows in zip(firsts.seen, firsts.rows, strict=True):
                is_text = pa.types.is_string(seen.type)
                earlier = (
                    ColumnCells(pa.chunked_array([seen])) if is_text else ColumnCells(values=seen.to_numpy())
                )
                self._add_varied(name, earlier, seen_rows)
        self._add_varied(name, cells, rows)
        return None

    def _add_varied(self, name: str, cells: ColumnCells, rows: np.ndarray) -> None:
        values = cells.values
        if len(self._shapes[name]) <= _MOST_SHAPES:
            if values is not None:
                shapes = np.isnan(values) + 2 * np.isinf(values).astype(np.int8)
                self._shapes[name].add(pc.dictionary_encode(pa.array(shapes)), rows)
            if cells.words is not None:
                self._shapes[name].add(pc.dictionary_encode(_shapes(cells.words)), rows)
                values = _plain_numbers(cells.words) if values is None else values
        if values is None:
            return
        for sign in (-1, 1):
            extreme = float((np.fmax if sign > 0 else np.fmin).reduce(values))
            if sign * extreme > self._extremes.get((name, sign), (-np.inf,))[0]:
                self._extremes[name, sign] = (sign * extreme, rows[values == extreme][:_EXTREME_ROWS].copy())


def keys_of(cells: ColumnCells) -> pa.ChunkedArray:
    """What tells the cells apart, without writing numbers out."""
    if cells.words is None:
        assert cells.values is not None
        return pa.chunked_array([np.where(np.isnan(cells.values), np.nan, cells.values + 0.0)])
    return cells.text


def _shapes(words: pa.ChunkedArray) -> pa.Array:
    joined = words.combine_chunks()
    absent, offsets, letters = joined.buffers()
    nines = pa.py_buffer(letters.to_pybytes().translate(_AS_NINES) if letters else b"")
    return pa.Array.from_buffers(joined.type, len(joined), [absent, offsets, nines], offset=joined.offset)


def _plain_numbers(words: pa.ChunkedArray) -> np.ndarray | None:
    """Near enough to find a code such as -999 among them."""
    try:
        words[:100].cast(pa.float64())  # a failing cast is slow, so fail on a few
        return np.asarray(words.cast(pa.float64()).to_numpy())
    except pa.ArrowInvalid:
        plain = pc.match_substring_regex(words, r"^-?[0-9]+(\.[0-9]*)?$")
        return np.asarray(pc.if_else(plain, words, None).cast(pa.float64()).to_numpy())
