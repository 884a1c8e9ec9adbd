"""Reading checked columns and area ids out of a user's table."""

from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache

import numpy as np
import pandas as pd

from ._errors import InputError
from ._notes import Note
from ._wording import listed

DUPLICATE_IDS = "duplicate_ids"
_EMPTY = pd.DataFrame()


def column(frame: pd.DataFrame, name: str, table: str = "data") -> pd.Series:
    """The one column with this name."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The {table} must be a pandas DataFrame, not a {type(frame).__name__}.")
    if not isinstance(name, str | int):
        raise InputError(f"Expected the name of a column, but got a {type(name).__name__}.")
    if name not in frame.columns:
        names = [str(label) for label in frame.columns]
        near = get_close_matches(str(name), names, 1)
        advice = f"Did you mean '{near[0]}'?" if near else f"Its columns are {listed(names, 12)}."
        raise InputError(f"The {table} has no column '{name}'. {advice}")
    values = frame[name]
    if isinstance(values, pd.DataFrame):
        raise InputError(f"The {table} has more than one column called '{name}'. Rename or remove one.")
    return values


@cache
def _headings(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def empty_table() -> pd.DataFrame:
    """`pd.DataFrame()`, several times as fast."""
    return _EMPTY.copy(deep=False)


def table_of(columns: Mapping[str, np.ndarray], index: pd.Index) -> pd.DataFrame:
    """Of floats. `pd.DataFrame(columns, index)` takes longer over the headings than over the numbers."""
    values = np.array(list(columns.values()), dtype=float).T
    return pd.DataFrame(values, index, _headings(tuple(columns)).copy(), copy=False)


def places(index: pd.Index, mask: np.ndarray, noun: str = "area") -> Note:
    """Name the marked entries of an index: "area A", or "areas A, B and 12 more"."""
    labels = index[np.asarray(mask)]
    word = noun if len(labels) == 1 else f"{noun}s"
    if noun == "area":
        return Note("{noun} {areas}", noun=word, areas=ids_as_text(labels))
    return Note("{noun} {some}", noun=word, some=listed(labels))


def ids_as_text(ids: pd.Index) -> list[str]:
    return [label_of(id) for id in ids.tolist()]


def label_of(value: object) -> str:
    """An id or a level as text, the same whether a reader made it 7, 7.0 or "7"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def labels_of(values: pd.Index | pd.Series) -> pd.Index:
    """Ids as text, for matching two tables."""
    index = pd.Index(values)
    if pd.api.types.is_string_dtype(index) or pd.api.types.is_integer_dtype(index):
        return index.astype(str)
    return pd.Index([label_of(value) for value in index], dtype=str)


def among(ids: pd.Index | pd.Series, others: pd.Index | pd.Series) -> np.ndarray:
    """`ids.isin(others)`, which for text takes pandas a second for each 30,000 others."""
    return pd.Index(others).unique().get_indexer(pd.Index(ids)) >= 0


def is_numeric(values: pd.Series) -> bool:
    return _is_plain_number(values) or (
        pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_complex_dtype(values)
    )


def _is_plain_number(values: pd.Series) -> bool:
    """The usual case, in which pandas has nothing to look into."""
    dtype = values.dtype
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def stray_words(values: pd.Series) -> np.ndarray:
    """Which entries of a text column are neither missing nor a number."""
    codes, distinct = pd.factorize(values)
    words = pd.to_numeric(pd.Series(distinct.astype(str)), errors="coerce").isna().to_numpy()
    return np.append(words, False)[codes]


def numbers(frame: pd.DataFrame, name: str, *, noun: str = "area", gaps: bool = False) -> np.ndarray:
    """A column as finite floats, with NaN for missing values if `gaps`. Messages name the index."""
    values = column(frame, name)
    if not is_numeric(values) and pd.api.types.infer_dtype(values.astype(object)) == "boolean":
        values = values.astype(object).astype("boolean")  # True and False with gaps are stored as objects
    if not is_numeric(values) and values.notna().any():
        stray = stray_words(values)
        if stray.any():
            raise InputError(
                f"Column '{name}' must hold numbers, but has text such as '{values[stray].iloc[0]}' in "
                f"{places(frame.index, stray, noun)}. Correct those cells, or choose another column."
            )
        raise InputError(f"Column '{name}' is stored as text. Convert it to numbers.")
    if _is_plain_number(values):
        array = values.to_numpy(dtype=float)
    else:
        array = values.to_numpy(dtype=float, na_value=np.nan)
    if np.isfinite(array).all():
        return array
    if np.isinf(array).any():
        where = places(frame.index, np.isinf(array), noun)
        raise InputError(f"Column '{name}' is infinite in {where}. Correct those values.")
    if not gaps:
        refuse_missing(name, frame.index, np.isnan(array), noun)
    return array


def refuse_missing(name: str, index: pd.Index, missing: np.ndarray, noun: str = "area") -> None:
    if missing.any():
        raise InputError(
            f"Column '{name}' has no value in {places(index, missing, noun)}. "
            "Fill in the missing values, or do without the column."
        )


def by_area(data: pd.DataFrame, domains: str | None, table: str = "the data") -> pd.DataFrame:
    """The table indexed by its area ids, which must be present and distinct."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"{table.capitalize()} must be a pandas DataFrame, not a {type(data).__name__}.")
    if len(data) == 0:
        raise InputError(f"There are no rows in {table}.")
    if domains is None and data.index.nlevels > 1:
        raise InputError(f"The index of {table} has several levels. Name the column of area ids.")
    ids = data.index if domains is None else pd.Index(column(data, domains), name=domains)
    source = f"The index of {table}" if domains is None else f"Column '{domains}' of {table}"
    if ids.hasnans:
        rows = places(pd.RangeIndex(1, len(ids) + 1), ids.isna(), "row")
        raise InputError(f"{source} has no area id in {rows}. Give every row an id.")
    if len(ids.array.unique()) < len(ids):  # `is_unique` would first copy text ids into Python objects
        repeated = listed(ids[ids.duplicated()].unique())
        raise InputError(
            f"{source} has duplicate ids: {repeated}. Each area must have exactly one row.",
            code=DUPLICATE_IDS,
        )
    return data.set_axis(ids)
