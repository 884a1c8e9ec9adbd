"""Preparing a table by steps: keeping rows, making columns, joining, stacking and reshaping.

A step makes a new table, so the upload stays as it came.
"""

from ._column_names import ColumnNames
from ._columns import Prepared
from ._drafts import Incomplete, step_of
from ._edits import MAKES_IDS, adding, new_id
from ._expressions import condition_holds
from ._filling import draft_of
from ._phrasing import FUNCTION_WORDS, Phrasing
from ._references import expression_with, spelt_among
from ._rerunning import Planned, plan, rerun
from ._running import carried_out, effect_in_words, row_by_row, steps_in_words
from ._suggestions import is_named_as_period, likely_pairs, telling_apart, unpaired
from ._syntax import parsed, written_name, written_text
from ._words import in_words

__all__ = [
    "FUNCTION_WORDS",
    "MAKES_IDS",
    "ColumnNames",
    "Incomplete",
    "Phrasing",
    "Planned",
    "Prepared",
    "adding",
    "carried_out",
    "condition_holds",
    "draft_of",
    "effect_in_words",
    "expression_with",
    "in_words",
    "is_named_as_period",
    "likely_pairs",
    "new_id",
    "parsed",
    "plan",
    "removing",
    "rerun",
    "row_by_row",
    "spelt_among",
    "step_of",
    "steps_in_words",
    "telling_apart",
    "unpaired",
    "written_name",
    "written_text",
]
