"""The probability that an area's true value is above a threshold."""

import numpy as np
import pandas as pd

from sae_dash.core.results import Z_95

from .release import MODEL_PREFIX, is_benchmarked

# An area table holds a posterior's quantiles in columns such as "quantile_0.025".
QUANTILE_PREFIX = "quantile_"


def quantile_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if name.startswith(QUANTILE_PREFIX)]


def exceedance(table: pd.DataFrame, threshold: float) -> pd.Series:
    """Of the published figure: from the posterior's quantiles where there are any, else from the interval."""
    from scipy.special import ndtr

    if not (names := quantile_columns(table)):
        return pd.Series(ndtr(_score_by_interval(table, threshold)), table.index)
    levels = pd.Series({name: float(name.removeprefix(QUANTILE_PREFIX)) for name in names}).sort_values()
    levels = levels[(levels > 0) & (levels < 1)]
    quantiles = table[levels.index].to_numpy(dtype=float)
    return pd.Series(ndtr(-_normal_score(quantiles, levels.to_numpy(), threshold)), table.index)


def _score_by_interval(areas: pd.DataFrame, threshold: float) -> np.ndarray:
    """Each side of the estimate has its own normal spread, taken from that side of the interval.

    So the probability is 97.5% at `lower` and 2.5% at `upper` however skewed they are.
    """
    gap = areas["estimate"] - threshold
    reach = (areas["estimate"] - areas["lower"]).where(gap > 0, areas["upper"] - areas["estimate"])
    score = (Z_95 * gap / reach.clip(lower=0)).mask(gap == 0, 0.0).where(reach.notna())
    return score.to_numpy(dtype=float)


def with_moved_quantiles(table: pd.DataFrame) -> pd.DataFrame:
    """Benchmarking moves the estimate and stretches each side of its interval. The quantiles go with them."""
    if not (is_benchmarked(table) and (names := quantile_columns(table))):
        return table
    before, after = (
        table[[prefix + name for name in ("lower", "estimate", "upper")]].to_numpy(dtype=float)
        for prefix in (MODEL_PREFIX, "")
    )
    sides = np.diff(before)
    stretch = np.divide(np.diff(after), sides, out=np.ones_like(sides), where=sides > 0)
    gap = table[names].to_numpy(dtype=float) - before[:, [1]]
    moved = after[:, [1]] + gap * np.where(gap < 0, stretch[:, [0]], stretch[:, [1]])
    return table.assign(**dict(zip(names, moved.T, strict=True)))


def _normal_score(quantiles: np.ndarray, levels: np.ndarray, threshold: float) -> np.ndarray:
    """The threshold's place in each row, on the normal scale, where a posterior is nearly a straight line.

    Beyond the last quantile the line from the middle one is carried on. Counts give equal quantiles, and a
    threshold at one of those is not exceeded by any of them.
    """
    from scipy.special import ndtri

    scores, count, rows = ndtri(levels), len(levels), np.arange(len(quantiles))
    passed = (quantiles <= threshold).sum(axis=1)
    start = np.where(passed == count, (count - 1) // 2, np.maximum(passed - 1, 0))
    end = np.where(passed == 0, count // 2, np.minimum(passed, count - 1))
    low, high = quantiles[rows, start], quantiles[rows, end]
    with np.errstate(divide="ignore", invalid="ignore"):
        score = scores[start] + (threshold - low) / (high - low) * (scores[end] - scores[start])
    return np.where(high == low, np.where(passed == 0, -np.inf, np.inf), score)
