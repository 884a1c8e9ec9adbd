"""The `Fit` that every estimator returns, and what goes into it:
its tables, intervals, scales, diagnostics, regions and summary.
"""

from ._covariance import Covariance
from ._diagnostics import coefficient_table, inflation, normality
from ._errors import ErrorDraws, in_blocks, mean_square
from ._estimates import by_indicator, estimate_table
from ._fit import ESTIMATE_COLUMNS, Fit
from ._intervals import VarianceUncertainty, positive_moments, reml_error, student_95, uncertainty_about
from ._labels import DYNAMICS, LABELS, TITLES, Across, Model
from ._narrowing import period_label, period_labels, term_of
from ._parts import (
    Diagnostics,
    Joint,
    across,
    diagnostics_of,
    estimates_by_area,
    fit_from,
    fit_parts,
    inputs_of,
    joint_of,
    kept_errors,
    with_diagnostics,
    with_inputs,
    with_joint,
    with_kept_errors,
)
from ._regions import ALL_AREAS, Regions, indicator_of, refuse_unestimated, regions_of
from ._scales import (
    SCALES,
    Z_95,
    Backtransformation,
    Transformation,
    back_transform,
    coefficient_of_variation,
    logit_moments,
)

__all__ = [
    "ALL_AREAS",
    "DYNAMICS",
    "ESTIMATE_COLUMNS",
    "LABELS",
    "SCALES",
    "TITLES",
    "Z_95",
    "Across",
    "Backtransformation",
    "Covariance",
    "Diagnostics",
    "ErrorDraws",
    "Fit",
    "Joint",
    "Model",
    "Regions",
    "Transformation",
    "VarianceUncertainty",
    "across",
    "back_transform",
    "by_indicator",
    "coefficient_of_variation",
    "coefficient_table",
    "diagnostics_of",
    "estimate_table",
    "estimates_by_area",
    "fit_from",
    "fit_parts",
    "in_blocks",
    "indicator_of",
    "inflation",
    "inputs_of",
    "joint_of",
    "kept_errors",
    "logit_moments",
    "mean_square",
    "normality",
    "period_label",
    "period_labels",
    "positive_moments",
    "refuse_unestimated",
    "regions_of",
    "reml_error",
    "student_95",
    "term_of",
    "uncertainty_about",
    "with_diagnostics",
    "with_inputs",
    "with_joint",
    "with_kept_errors",
]
