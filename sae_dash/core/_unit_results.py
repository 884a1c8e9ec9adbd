"""The options and the table of estimates that every estimator from microdata shares."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._errors import InputError, listed
from ._fit import ESTIMATE_COLUMNS, Progress

Z95 = 1.959963984540054

Errors = tuple[pd.Index, Iterator[np.ndarray]]
"""Area ids, and each bootstrap replicate's errors in their order."""


def check_choice(name: str, value: object, choices: Sequence[str | None]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        offered = listed([repr(choice) for choice in choices], 10).replace(" and ", " or ")
        raise InputError(f"{name} must be {offered} here, not {value!r}.")


def check_count(name: str, value: int | None, default: int, least: int = 1) -> int:
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def generator(seed: int) -> np.random.Generator:
    if seed is None:
        raise InputError("seed must be a whole number, so that the results can be repeated.")
    return np.random.default_rng(check_count("seed", seed, 0, least=0))


def resampling(mse: str, methods: Sequence[str], B: int | None, default: int, seed: int) -> dict[str, Any]:
    """The checked settings mse, B and seed. "auto" is the first of the methods."""
    check_choice("mse", mse, ("auto", *methods, "none"))
    generator(seed)
    return {
        "mse": methods[0] if mse == "auto" else mse,
        "B": check_count("B", B, default, least=2),
        "seed": int(seed),
    }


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
    interval: tuple[np.ndarray, np.ndarray] | None = None,
    share: bool = False,
    **columns: Any,
) -> pd.DataFrame:
    """The columns of `Fit.estimates`, with CVs and a 95% interval, normal unless it is given."""
    estimate = columns["estimate"]
    if interval is None:
        half = Z95 * np.sqrt(columns["mse"])
        interval = estimate - half, estimate + half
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
    known = (mse > 0) & (estimate != 0)
    return np.divide(np.sqrt(mse), np.abs(estimate), out=np.full(len(mse), np.nan), where=known)
