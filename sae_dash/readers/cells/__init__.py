"""What every format is read into, and what cells mean:
encodings, numbers, labels, spellings, and where the header is.
"""

from ._cells import (
    READING_OPTION,
    ColumnCells,
    Grid,
    TableOptions,
    cells_from_objects,
    cells_from_series,
    flags,
    quoted,
    text_series,
    trimmed,
    unique_names,
)
from ._encodings import as_utf8, guess_code_page, unicode_form
from ._labels import Coding, LabelledIds, coding_of
from ._layout import counts_rows, find_table, refuse_long_rows, short_rows, without_footnotes
from ._names import find_name
from ._numbers import MISSING_MARKS, Kind, Parsed, decimal_evidence, is_missing, is_number, parse
from ._spellings import same_spellings, similar_spellings

__all__ = [
    "MISSING_MARKS",
    "READING_OPTION",
    "Coding",
    "ColumnCells",
    "Grid",
    "Kind",
    "LabelledIds",
    "Parsed",
    "TableOptions",
    "as_utf8",
    "cells_from_objects",
    "cells_from_series",
    "coding_of",
    "counts_rows",
    "decimal_evidence",
    "find_name",
    "find_table",
    "flags",
    "guess_code_page",
    "is_missing",
    "is_number",
    "parse",
    "quoted",
    "refuse_long_rows",
    "same_spellings",
    "short_rows",
    "similar_spellings",
    "text_series",
    "trimmed",
    "unicode_form",
    "unique_names",
    "without_footnotes",
]
