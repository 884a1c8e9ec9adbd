"""Small area estimators. The names in `__all__` are the public interface."""

from sae_dash.core.area import fh
from sae_dash.core.assessment import compare, information_criteria, spatial_tests, step
from sae_dash.core.bayesian import bayes
from sae_dash.core.binary import logistic
from sae_dash.core.inputs import InputError, combine_data
from sae_dash.core.judging import tabulate
from sae_dash.core.panel import change, multivariate, temporal
from sae_dash.core.recommended import estimate_areas
from sae_dash.core.results import Fit
from sae_dash.core.survey import direct, smooth_variances
from sae_dash.core.totals import aggregate, benchmark
from sae_dash.core.unit import bhf, composite, ebp, synthetic

__all__ = [
    "Fit",
    "InputError",
    "aggregate",
    "bayes",
    "benchmark",
    "bhf",
    "change",
    "combine_data",
    "compare",
    "composite",
    "direct",
    "ebp",
    "estimate_areas",
    "fh",
    "information_criteria",
    "logistic",
    "multivariate",
    "smooth_variances",
    "spatial_tests",
    "step",
    "synthetic",
    "tabulate",
    "temporal",
]
