"""A table too large for memory: read in pieces, kept on disk, and known by its telling rows."""

from ._stored import Rows, Stored, convert, numbers_in, places_in, under, words_in
from ._telling_rows import MOST_DISTINCT, TellingRows

__all__ = [
    "MOST_DISTINCT",
    "Rows",
    "Stored",
    "TellingRows",
    "convert",
    "numbers_in",
    "places_in",
    "under",
    "words_in",
]
