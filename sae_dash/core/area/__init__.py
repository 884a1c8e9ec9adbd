"""The Fay-Herriot model: its valid options, and the estimator and MSE method that each stands for.
Its folders build on each other in the order standard, spatial, robust, mse.
"""

from ._criteria import likelihood_criteria
from ._errors import fh_errors, fh_replicates, fh_support
from ._families import family_of
from ._fh import fh
from ._options import (
    BOOTSTRAP_CRITERIA,
    PLAIN_CRITERIA,
    combinations,
    criteria_for,
    default_replicates,
    resolve,
)
from ._prepare import (
    PreparedProblem,
    covariate_matrix,
    estimable_matrix,
    known_variances,
    refuse_out_of_range,
    sampled_values,
)
from ._stored import prepared_again, tables_of
from .spatial import by_blocks_of_areas
from .standard import ROBUST, STANDARD, Combination, Problem, Solution, estimate_variance

__all__ = [
    "BOOTSTRAP_CRITERIA",
    "PLAIN_CRITERIA",
    "ROBUST",
    "STANDARD",
    "Combination",
    "PreparedProblem",
    "Problem",
    "Solution",
    "by_blocks_of_areas",
    "combinations",
    "covariate_matrix",
    "criteria_for",
    "default_replicates",
    "estimable_matrix",
    "estimate_variance",
    "family_of",
    "fh",
    "fh_errors",
    "fh_replicates",
    "fh_support",
    "known_variances",
    "likelihood_criteria",
    "prepared_again",
    "refuse_out_of_range",
    "resolve",
    "sampled_values",
    "tables_of",
]
