"""Figures with their joint errors: adding areas up to regions, and benchmarking them to targets."""

from sae_dash.core.results import ALL_AREAS

from ._aggregate import aggregate, means_of
from ._benchmark import benchmark, targets_for
from ._errors import Errors, ModelErrors, Precision
from ._figures import ALL_GROUPS, AREAS, NUMBERS, WHOLE, Figures, labelled
from ._models import error_draws
from ._targets import Targets

__all__ = [
    "ALL_AREAS",
    "ALL_GROUPS",
    "AREAS",
    "NUMBERS",
    "WHOLE",
    "Errors",
    "Figures",
    "ModelErrors",
    "Precision",
    "Targets",
    "aggregate",
    "benchmark",
    "error_draws",
    "labelled",
    "means_of",
    "targets_for",
]
