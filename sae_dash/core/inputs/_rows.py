"""Checking a table with a row for each unit, and naming its rows and areas in messages."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ._columns import column, ids_as_text, label_of, places
from ._errors import InputError
from ._notes import Note
from ._wording import counted


def numbered(data: pd.DataFrame, table: str) -> pd.DataFrame:
    """A table of units indexed by row number, which is how messages name a unit."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"The {table} must be a pandas DataFrame, not a {type(data).__name__}.")
    if len(data) == 0:
        raise InputError(f"The {table} has no rows.")
    return data.set_axis(pd.RangeIndex(1, len(data) + 1))


def refuse_gaps(
    rows: pd.DataFrame, domains: str, names: Iterable[str], table: str, ids_needed: bool = True
) -> None:
    """Raise an error that names the first column which is absent or has missing values."""
    for name in (domains, *names):
        missing = column(rows, name, table).isna().to_numpy()
        if missing.any() and (ids_needed or name != domains):
            where = (
                places(rows.index, missing, "row") if name == domains else named_units(rows, domains, missing)
            )
            raise InputError(
                f"Column '{name}' of the {table} has {counted(int(missing.sum()), 'missing value')}: "
                f"{where}. Fill them in, or remove those rows."
            )


def sorted_codes(values: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each value's position among the sorted distinct values, and those values."""
    codes, distinct = pd.factorize(values)
    ranks, ids = pd.factorize(pd.Index(list(distinct)), sort=True)
    return ranks[codes], ids.rename(values.name)


def named_areas(ids: pd.Index) -> Note:
    """For a message: "area A", or "3 areas (A, B and C)"."""
    template = "area {areas}" if len(ids) == 1 else "{count} ({areas})"
    return Note(template, count=counted(len(ids), "area"), areas=ids_as_text(ids))


def named_cells(ids: pd.Index, labels: pd.Index, mask: np.ndarray) -> Note:
    """Such as "A (2019) and B (2020)", from a mask of areas by periods, groups or responses."""
    marked = np.argwhere(mask)
    shown = marked if len(marked) <= 6 else marked[:5]  # as `listed` would cut them
    cells = [Note("{areas} ({label})", areas=[label_of(ids[i])], label=labels[j]) for i, j in shown]
    more = [f"{len(marked) - len(shown):,} more"] * (len(shown) < len(marked))
    return Note("{cells}", cells=[*cells, *more], areas=ids_as_text(ids[mask.any(axis=1)]))


def named_units(rows: pd.DataFrame, domains: str, mask: np.ndarray) -> str:
    ids = pd.Index(rows[domains][mask].dropna().unique())
    return places(rows.index, mask, "row") + (f", in {named_areas(ids)}" if len(ids) else "")
