"""Small area estimators. The names in `__all__` are the public interface."""

from ._aggregate import aggregate
from ._autocorrelation import spatial_tests
from ._benchmark import benchmark
from ._combine import combine_data
from ._compare import compare
from ._criteria import information_criteria
from ._errors import InputError
from ._fh import fh
from ._fit import Fit
from ._smoothing import smooth_variances
from ._step import step
from ._unit_api import bhf, composite, direct, ebp, synthetic

__all__ = [
    "Fit",
    "InputError",
    "aggregate",
    "benchmark",
    "bhf",
    "combine_data",
    "compare",
    "composite",
    "direct",
    "ebp",
    "fh",
    "information_criteria",
    "smooth_variances",
    "spatial_tests",
    "step",
    "synthetic",
]
