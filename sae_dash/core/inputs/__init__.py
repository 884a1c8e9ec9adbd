"""What users hand in: columns, area ids, formulas, neighbours and arguments.
Each is checked here, and refused with an `InputError` that says where and what to do.
"""

from ._arguments import is_number, one_of, replication, whole_number
from ._collinearity import collinear_columns, refuse_collinear, triangular_factor
from ._columns import (
    DUPLICATE_IDS,
    among,
    by_area,
    column,
    empty_table,
    label_of,
    labels_of,
    numbers,
    places,
    refuse_missing,
    table_of,
)
from ._combine import combine_data
from ._errors import InputError
from ._formula import Design
from ._grammar import Formula, FormulaFactor, Term, parse_formula, parse_term, quote
from ._indicator_names import indicator_at, split_indicator
from ._neighbours import links_between, row_standardised
from ._notes import Note, code_of
from ._population import Population, population_of
from ._rows import named_areas, named_cells, named_units, numbered, refuse_gaps, sorted_codes
from ._settings import EstimatorSettings
from ._wording import counted, listed

__all__ = [
    "DUPLICATE_IDS",
    "Design",
    "EstimatorSettings",
    "Formula",
    "FormulaFactor",
    "InputError",
    "Note",
    "Population",
    "Term",
    "among",
    "by_area",
    "code_of",
    "collinear_columns",
    "column",
    "combine_data",
    "counted",
    "empty_table",
    "indicator_at",
    "is_number",
    "label_of",
    "labels_of",
    "links_between",
    "listed",
    "named_areas",
    "named_cells",
    "named_units",
    "numbered",
    "numbers",
    "one_of",
    "parse_formula",
    "parse_term",
    "places",
    "population_of",
    "quote",
    "refuse_collinear",
    "refuse_gaps",
    "refuse_missing",
    "replication",
    "row_standardised",
    "sorted_codes",
    "split_indicator",
    "table_of",
    "triangular_factor",
    "whole_number",
]
