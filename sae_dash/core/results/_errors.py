"""Simulated errors of a fit's estimates."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from ._covariance import Covariance
from ._intervals import VarianceUncertainty


class ErrorDraws(NamedTuple):
    """Estimates minus true values, drawn jointly so that they keep the covariances between areas.

    Attributes:
        blocks: (draws, areas) arrays, in the order of `areas`. Draws that failed are left out.
        uncertainty: What a model's intervals need to know about the variance of its effects.
        covariance: Where a formula spares the draws.
        freedom: From a (sums, areas) matrix of weights to the degrees of freedom of those sums' MSEs, where
            a design sets them.
        exact_precision: From such a matrix to the MSEs, the standard errors for the intervals and their
            degrees of freedom, where a model has formulas for them all.
        posterior: The true values are posterior draws, so their quantiles are the interval.
    """

    areas: pd.Index
    blocks: Iterator[np.ndarray]
    uncertainty: VarianceUncertainty | None = None
    covariance: Covariance | None = None
    freedom: Callable[["scipy.sparse.csr_array"], np.ndarray] | None = None
    posterior: bool = False
    exact_precision: Callable[["scipy.sparse.csr_array"], np.ndarray] | None = None


def in_blocks(draws: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Single draws, stacked a few at a time."""
    while block := list(islice(draws, 50)):
        yield np.array(block)


def mean_square(errors: Iterator[np.ndarray]) -> np.ndarray:
    total, count = next(errors) ** 2, 1
    for error in errors:
        total, count = total + error**2, count + 1
    return total / count
