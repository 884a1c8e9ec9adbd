"""Good first choices for which column is what, from names, labels and values.

A role stays empty where no column is a likely one. The user sees every guess, and can change it.
"""

from ._answers import non_answers_in
from ._boundaries import guess_boundary_id
from ._choices import code_columns, label_columns, numeric_columns
from ._design import guess_design, household_sizes, possible_weights
from ._estimates import GREATEST_CV, LEAST_CV, guess_columns, is_plausible, likely_estimates
from ._ids import guess_ids, id_candidates
from ._kind import is_microdata
from ._labels import guess_labels, likely_labels, likely_population
from ._profiles import Changes, legible_numbers, profiles
from ._question import following_question, guess_question
from ._sentinels import sentinels_in
from ._words import roles_in_words

__all__ = [
    "GREATEST_CV",
    "LEAST_CV",
    "Changes",
    "code_columns",
    "following_question",
    "guess_boundary_id",
    "guess_columns",
    "guess_design",
    "guess_ids",
    "guess_labels",
    "guess_question",
    "household_sizes",
    "id_candidates",
    "is_microdata",
    "is_plausible",
    "label_columns",
    "legible_numbers",
    "likely_estimates",
    "likely_labels",
    "likely_population",
    "non_answers_in",
    "numeric_columns",
    "possible_weights",
    "profiles",
    "roles_in_words",
    "sentinels_in",
]
