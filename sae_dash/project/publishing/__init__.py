"""What a project publishes: fits become one table of figures, and that becomes the release.

Pages and outputs read the release, and the script repeats it.
"""

from ._bias import BiasReview, bias_review, understates_inequality
from ._bias_causes import bias_remedies, likely_cause
from ._comparison import Candidate, brown_test, candidates, comparison, largest_differences, root_mean_square
from ._definitions import definition_of, known_definition, named_columns, undefined
from ._direct_regions import direct_by_region
from ._doubts import doubts_about
from ._figures import check_benchmark, own_figures
from ._gains import gains_table
from ._indicators import Indicator, chosen, indicator_called, indicators_of
from ._language import in_its_language
from ._model_table import model_table, rule_of, small_sample_notes
from ._next_round import next_round
from ._outputs import OUTPUTS, PROJECT_FILE, SET_OUTPUTS, every_output, file_name, has_several
from ._overview import Standing, indicator_title, standing, subject_title
from ._plan import (
    METHOD_LABELS,
    METHOD_RULES,
    ORIGIN_RULES,
    awaiting_targets,
    benchmarked_layers,
    is_additive,
    targets_in_doubt,
)
from ._release import benchmark_notes, publication, release
from ._results import area_table, lifted_by_benchmark, results_of, shown_slice
from ._revisions import Snapshot, figures_table, revisions
from ._script import SCRIPT, script_pieces

__all__ = [
    "METHOD_LABELS",
    "METHOD_RULES",
    "ORIGIN_RULES",
    "OUTPUTS",
    "PROJECT_FILE",
    "SCRIPT",
    "SET_OUTPUTS",
    "BiasReview",
    "Candidate",
    "Indicator",
    "Snapshot",
    "Standing",
    "area_table",
    "awaiting_targets",
    "benchmark_notes",
    "benchmarked_layers",
    "bias_remedies",
    "bias_review",
    "brown_test",
    "candidates",
    "check_benchmark",
    "chosen",
    "comparison",
    "definition_of",
    "direct_by_region",
    "doubts_about",
    "every_output",
    "figures_table",
    "file_name",
    "gains_table",
    "has_several",
    "in_its_language",
    "indicator_called",
    "indicator_title",
    "indicators_of",
    "is_additive",
    "known_definition",
    "largest_differences",
    "lifted_by_benchmark",
    "likely_cause",
    "model_table",
    "named_columns",
    "next_round",
    "own_figures",
    "publication",
    "release",
    "results_of",
    "revisions",
    "root_mean_square",
    "rule_of",
    "script_pieces",
    "shown_slice",
    "small_sample_notes",
    "standing",
    "subject_title",
    "targets_in_doubt",
    "undefined",
    "understates_inequality",
]
