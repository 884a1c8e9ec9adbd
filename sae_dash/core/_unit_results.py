"""The options and the table of estimates that every estimator from microdata shares."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._fit import ESTIMATE_COLUMNS, Progress
from ._scales import Z_95, coefficient_of_variation
from ._settings import one_of, whole_number

Errors = tuple[pd.Index, Iterator[np.ndarray]]
"""Area ids, and each bootstrap replicate's errors in their order."""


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
    interval: np.ndarray | None = None,
    share: bool = False,
    **columns: Any,
) -> pd.DataFrame:
    """The columns of `Fit.estimates`, with CVs and a 95% interval, normal unless it is given."""
    estimate = columns["estimate"]
    if interval is None:
        interval = estimate + np.outer([-Z_95, Z_95], np.sqrt(columns["mse"]))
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
