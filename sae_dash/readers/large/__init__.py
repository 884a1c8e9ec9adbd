"""A table too large for memory: read in pieces, kept on disk, and known by an excerpt."""

from ._excerpt import MOST_DISTINCT, ExcerptRows
from ._stored import Rows, Stored, convert, numbers_in, places_in, under, words_in

__all__ = [
    "MOST_DISTINCT",
    "ExcerptRows",
    "Rows",
    "Stored",
    "convert",
    "numbers_in",
    "places_in",
    "under",
    "words_in",
]
