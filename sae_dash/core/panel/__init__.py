"""Area-level models in which an area has several cells that borrow from each other:
periods of time, groups, or indicators. Also changes and gaps, and the models' input from microdata.
"""

from sae_dash.core.results import period_labels

from ._change import change
from ._correlations import error_correlations
from ._from_units import period_estimates, sampling_covariances
from ._multivariate import gains, multivariate
from ._periods import ordered_periods
from ._settings import Dynamics, MultivariateSettings, TemporalSettings
from ._temporal import groups_of, temporal
from ._totals import panel_errors

__all__ = [
    "Dynamics",
    "MultivariateSettings",
    "TemporalSettings",
    "change",
    "error_correlations",
    "gains",
    "groups_of",
    "multivariate",
    "ordered_periods",
    "panel_errors",
    "period_estimates",
    "period_labels",
    "sampling_covariances",
    "temporal",
]
