"""The model with independent effects and known sampling variances,
and the records that every area-level estimator takes and gives.
"""

from ._choices import ROBUST, STANDARD, Combination, Method, MseName
from ._estimator import (
    STANDARD_FAMILY,
    analytical_mse,
    effect_variance,
    effects_test,
    fit_standard,
    positive_mse,
    predict,
    solution_at,
    uncertainty_by,
)
from ._problem import (
    Control,
    CovariateErrors,
    Deletions,
    Family,
    Mse,
    Problem,
    Refits,
    Solution,
    SolvedProblem,
    leading_terms,
)
from ._variance import estimate_variance, response_sums

__all__ = [
    "ROBUST",
    "STANDARD",
    "STANDARD_FAMILY",
    "Combination",
    "Control",
    "CovariateErrors",
    "Deletions",
    "Family",
    "Method",
    "Mse",
    "MseName",
    "Problem",
    "Refits",
    "Solution",
    "SolvedProblem",
    "analytical_mse",
    "effect_variance",
    "effects_test",
    "estimate_variance",
    "fit_standard",
    "leading_terms",
    "positive_mse",
    "predict",
    "response_sums",
    "solution_at",
    "uncertainty_by",
]
