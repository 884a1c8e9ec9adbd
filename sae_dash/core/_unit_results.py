"""The options and the table of estimates that every estimator from microdata shares."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._fit import ESTIMATE_COLUMNS, Progress
from ._intervals import Doubt
from ._scales import coefficient_of_variation
from ._settings import one_of, whole_number

Errors = tuple[pd.Index, Iterator[np.ndarray], Doubt | None]
"""Area ids, each bootstrap replicate's errors in their order, and what a model's intervals need."""


def resampling(mse: str, methods: Sequence[str], B: int | None, default: int, seed: int) -> dict[str, Any]:
    """The checked settings mse, B and seed. "auto" is the first of the methods."""
    one_of("mse", mse, ("auto", *methods, "none"))
    return {"mse": methods[0] if mse == "auto" else mse, **replication(B, default, seed)}


def replication(B: int | None, default: int, seed: int) -> dict[str, int]:
    B = whole_number("B, the number of replicates,", default if B is None else B, 2)
    return {"B": B, "seed": whole_number("seed", seed, 0)}


def mean_square(errors: Iterator[np.ndarray]) -> np.ndarray:
    total, count = next(errors) ** 2, 1
    for error in errors:
        total, count = total + error**2, count + 1
    return total / count


def steps(count: int, progress: Progress | None) -> Iterator[int]:
    """`range(count)`, reporting each step once it is done."""
    for step in range(count):
        yield step
        if progress:
            progress(step + 1, count)


def estimate_table(
    areas: pd.Index,
    *,
    reach: np.ndarray | None = None,
    interval: np.ndarray | None = None,
    share: bool = False,
    **columns: Any,
) -> pd.DataFrame:
    """The columns of `Fit.estimates`, with CVs and 95% intervals, given by their reach or their ends."""
    estimate = columns["estimate"]
    if interval is None:
        interval = estimate + np.outer([-1, 1], np.nan if reach is None else reach)
    lower, upper = np.clip(interval, 0, 1) if share else interval
    columns |= {
        "direct_cv": _cv(columns["direct"], columns["direct_mse"]),
        "cv": _cv(estimate, columns["mse"]),
        "lower": np.minimum(lower, estimate),
        "upper": np.maximum(upper, estimate),
    }
    return pd.DataFrame({name: columns.get(name, np.nan) for name in ESTIMATE_COLUMNS}, index=areas)


def by_indicator(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["indicator"])


def _cv(estimate: np.ndarray, mse: np.ndarray) -> np.ndarray:
    """NaN for a variance of 0, which would otherwise pass for perfect precision."""
    return coefficient_of_variation(estimate, np.where(mse > 0, mse, np.nan))
