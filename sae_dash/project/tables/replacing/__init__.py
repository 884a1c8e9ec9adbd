"""A file in the place of another: what is kept, what must be asked, and what has changed."""

from ._columns import (
    candidates_for,
    find_gone,
    renaming,
    resembles,
    respelt_columns,
)
from ._news import changes_in_words
from ._reading import misfits, other_layers, other_sheets
from ._swapping import SLOTS, has_predecessor, removed, replaced, with_displaced
from ._uses import uses_of, without_column

__all__ = [
    "SLOTS",
    "candidates_for",
    "changes_in_words",
    "find_gone",
    "has_predecessor",
    "misfits",
    "other_layers",
    "other_sheets",
    "removed",
    "renaming",
    "replaced",
    "resembles",
    "respelt_columns",
    "uses_of",
    "with_displaced",
    "without_column",
]
