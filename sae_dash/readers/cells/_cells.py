"""What every format is read into, before anything is taken for a header or a number."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# The code of a refusal that another encoding, delimiter, header row or sheet might settle.
READING_OPTION = "reading_option"
_PADDING = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. None means "detect it"; `header_row` counts from 1, and 0 means no header."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    missing_marks: tuple[str, ...] = ()
    coded_values: Literal["labels", "codes"] = "labels"

    def __post_init__(self) -> None:
        # JSON gives back a list, which cannot be hashed.
        object.__setattr__(self, "missing_marks", tuple(self.missing_marks))


@dataclass(frozen=True, eq=False)
class ColumnCells:
    """One column: the `words` that the file stores as text and the `values` that it stores as numbers.

    `per_cent` marks the values in a per cent format, and `single` says that they were stored in 32 bits.
    Coded values are kept as codes, with their `labels` by code. `title` is the column's own label.
    `figures` gives the number in a word such as "13.2 e", and `spellings` a category's usual spelling.
    """

    words: pa.ChunkedArray | None = None
    values: np.ndarray | None = None
    per_cent: np.ndarray | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    single: bool = False
    figures: Mapping[str, str] = field(default_factory=dict)
    spellings: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def distinct(self) -> list[str]:
        return [text for text in pc.unique(self.text).to_pylist() if text]

    def bare(self) -> "ColumnCells":
        """These cells with each annotated number replaced by its figure."""
        if not self.figures or self.words is None:
            return self
        places = pc.index_in(self.words, pa.array(list(self.figures)))
        figures = pc.take(pa.array(list(self.figures.values())), places)
        return replace(self, words=pc.coalesce(figures, self.words), figures={})

    @cached_property
    def text(self) -> pa.ChunkedArray:
        if self.values is None:
            return self.words
        written = _written(self.values, np.float32 if self.single else np.float64)
        return written if self.words is None else pc.if_else(pc.equal(self.words, ""), written, self.words)

    def take(self, positions: np.ndarray) -> "ColumnCells":
        """The cells at these increasing positions; an unbroken run of them is not copied."""
        unbroken = len(positions) and positions[-1] - positions[0] + 1 == len(positions)
        part = slice(int(positions[0]), int(positions[-1]) + 1) if unbroken else positions
        words = self.words
        if words is not None:
            words = words[part] if unbroken else words.take(positions)
        values, per_cent = (None if array is None else array[part] for array in (self.values, self.per_cent))
        return replace(self, words=words, values=values, per_cent=per_cent)

    def filled(self) -> np.ndarray:
        filled = np.False_ if self.values is None else ~np.isnan(self.values)
        return np.asarray(filled if self.words is None else filled | flags(pc.not_equal(self.words, "")))


@dataclass
class Grid:
    """A file's cells. `names` is set where the format itself names the columns."""

    columns: list[ColumnCells]
    height: int
    options: TableOptions
    names: list[str] | None = None
    first_row: int = 1
    fields: np.ndarray | None = None  # for text files, how many fields each row has
    sheets: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def text_rows(self, positions: np.ndarray) -> list[list[str]]:
        columns = [column.take(positions).text.to_pylist() for column in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]

    def filled_counts(self) -> np.ndarray:
        counts = np.zeros(self.height, dtype=np.int32)
        for column in self.columns:
            counts += column.filled()
        return counts


def flags(mask: pa.ChunkedArray) -> np.ndarray:
    return np.asarray(mask.to_numpy(zero_copy_only=False), dtype=bool)


def trimmed(words: pa.ChunkedArray | Sequence[str]) -> pa.ChunkedArray:
    if not isinstance(words, pa.ChunkedArray):
        words = pa.chunked_array([pa.array(words, pa.string())])
    return pc.utf8_trim(words, _PADDING)


def text_series(text: pa.ChunkedArray, name: str) -> pd.Series:
    return pd.Series(pd.array(text, dtype="str"), name=name)


def cells_from_objects(objects: Iterable[object]) -> ColumnCells:
    """A column of Python values of any type, as spreadsheets and JSON give them."""
    words, values = [], []
    for item in objects:
        is_float = isinstance(item, float | np.floating)
        words.append("" if is_float else _word(item))
        values.append(item if is_float else np.nan)
    numbers = np.array(values, dtype=float)
    if np.isnan(numbers).all():
        return ColumnCells(trimmed(words))
    return ColumnCells(trimmed(words) if any(words) else None, numbers)


def cells_from_series(series: pd.Series) -> ColumnCells:
    if pd.api.types.is_float_dtype(series):
        return ColumnCells(
            values=series.to_numpy(dtype=float, na_value=np.nan), single=series.dtype == np.float32
        )
    if pd.api.types.is_integer_dtype(series):
        if (series.abs() > 2**53).any():  # ids this long would lose digits as floats
            return cells_from_objects(series.astype(object))
        return ColumnCells(values=series.to_numpy(dtype=float, na_value=np.nan))
    codes, distinct = pd.factorize(series)
    cells = cells_from_objects([*distinct, None])
    codes = np.where(codes < 0, len(distinct), codes)
    return ColumnCells(
        None if cells.words is None else cells.words.take(codes),
        None if cells.values is None else cells.values[codes],
    )


def unique_names(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Column names on one line each and all different, with a note for each that had to change."""
    tidy = [" ".join(str(name).split()) for name in names]
    taken, seen, result, notes = set(tidy), set(), [], []
    for position, name in enumerate(tidy, start=1):
        new = name
        if not name or name in seen:
            new = base = name or f"Column {position}"
            copy = 1
            while new in taken:
                copy += 1
                new = f"{base} ({copy})"
            fault = f"repeats the name “{name}”" if name else "has no name"
            notes.append(f"Column {position} {fault}, and is called “{new}” here.")
        taken.add(new)
        seen.add(new)
        result.append(new)
    return result, notes


def quoted(text: str, most: int = 60) -> str:
    text = " ".join(text.split())
    return f"“{text if len(text) <= most else text[: most - 1] + '…'}”"


def _word(item: object) -> str:
    if item is None or item is pd.NA or item is pd.NaT:
        return ""
    if isinstance(item, bool | np.bool_):
        return "TRUE" if item else "FALSE"
    if isinstance(item, datetime.datetime) and item.time() == datetime.time():
        return item.date().isoformat()
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    return str(item)


def _written(values: np.ndarray, precision: type[np.floating]) -> pa.ChunkedArray:
    whole = (np.abs(values) < 1e18) & (values == np.floor(values))
    text = pa.array(np.where(whole, values, 0).astype(np.int64), mask=~whole).cast(pa.string())
    if text.null_count:
        fractions = pa.array(values.astype(precision), mask=whole | np.isnan(values))
        text = pc.coalesce(text, fractions.cast(pa.string()), "")
    return pa.chunked_array([text])
