"""Are neighbouring areas alike? Moran's I, Geary's C and local Moran clusters."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, by_area, labels_of, links_between, numbers, row_standardised
from sae_dash.core.numerics import blocks

_PERMUTATIONS = 999


class _SpatialValues(NamedTuple):
    ids: pd.Index
    z: np.ndarray  # mean 0, variance 1
    W: scipy.sparse.csr_array


def _field(values: pd.Series, neighbours: Any) -> _SpatialValues:
    """The areas that have a value and a neighbour with one, with the weights among those."""
    name = "values" if values.name is None else str(values.name)
    frame = by_area(values.to_frame(name), None)
    y = numbers(frame, name, gaps=True)
    weights, used = links_between(frame.index, neighbours).weights, ~np.isnan(y)
    while (islands := used & (weights @ used.astype(float) == 0)).any():
        used &= ~islands
    if used.sum() < 4:
        raise InputError(
            f"Spatial tests need at least 4 areas with a value of '{name}' and a neighbour that has one. "
            f"There are {used.sum()}."
        )
    y, rows = y[used], np.flatnonzero(used)
    if np.ptp(y) == 0:
        raise InputError(f"'{name}' is the same in every area, so it has no spatial pattern to test.")
    return _SpatialValues(
        frame.index[used], (y - y.mean()) / y.std(), row_standardised(weights[rows][:, rows])
    )


def spatial_tests(y: str, data: pd.DataFrame, *, neighbours: Any, domains: str | None = None) -> pd.DataFrame:
    """Moran's I and Geary's C, one-sided for positive autocorrelation, under randomisation.

    Areas without a value, and areas without a neighbour that has one, are left out.

    Args:
        y: The column to test.
        data: One row for each area.
        neighbours: A two-column frame of id pairs, a labelled matrix or a libpysal graph.
        domains: The column of area ids. By default, the index.

    Returns:
        Rows moran and geary: statistic, expected (without autocorrelation), p_value, areas (used).
    """
    frame = by_area(data, domains)
    return global_tests(pd.Series(numbers(frame, y, gaps=True), frame.index, name=y), neighbours)


def global_tests(values: pd.Series, neighbours: Any) -> pd.DataFrame:
    """`spatial_tests` for a Series by area id. The moments are those of Cliff and Ord (1981)."""
    _, z, W = _field(values, neighbours)
    n = float(len(z))  # also the sum of the weights
    degrees, kurtosis = W.sum(axis=0) + W.sum(axis=1), np.mean(z**4)
    s1, s2 = (W + W.T).power(2).sum() / 2, degrees @ degrees
    moran, expected = z @ (W @ z) / n, -1 / (n - 1)
    moran_variance = (
        n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n)
        - kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * n * n)
    ) / ((n - 1) * (n - 2) * (n - 3) * n * n) - expected**2
    geary = (n - 1) * (degrees @ z**2 - 2 * n * moran) / (2 * n * n)
    geary_variance = (
        (n - 1) * s1 * (n * n - 3 * n + 3 - (n - 1) * kurtosis)
        - (n - 1) * s2 * (n * n + 3 * n - 6 - (n * n - n + 2) * kurtosis) / 4
        + n * n * (n * n - 3 - (n - 1) ** 2 * kurtosis)
    ) / (n * (n - 2) * (n - 3) * n * n)
    variances = np.array([moran_variance, geary_variance])
    # Where every area neighbours every other, the statistics are constants and there is no test.
    scores = np.array([moran - expected, 1 - geary]) / np.sqrt(np.where(variances > 1e-13, variances, np.nan))
    columns = {
        "statistic": [moran, geary],
        "expected": [expected, 1.0],
        "p_value": scipy.special.ndtr(-scores),
    }
    return pd.DataFrame({**columns, "areas": len(z)}, index=["moran", "geary"])


def local_moran(values: pd.Series, neighbours: Any, seed: int = 123) -> pd.DataFrame:
    """By area used: the standardised value z, its neighbours' mean lag, p_value and cluster (Anselin 1995).

    The p-value is two-sided, from 999 draws of other areas as neighbours. A cluster is named below 5%,
    with no correction for the number of areas.
    """
    ids, z, W = _field(values, neighbours)
    lag, by_id = W @ z, labels_of(ids).argsort()
    rank, pool, W = np.argsort(by_id), z[by_id], W[:, by_id].sorted_indices()
    counts, rng = np.diff(W.indptr), np.random.default_rng(seed)
    draws = np.array([rng.choice(len(z) - 1, counts.max(), replace=False) for _ in range(_PERMUTATIONS)])
    tail = np.empty(len(z))
    for count in np.unique(counts):
        areas, drawn = np.flatnonzero(counts == count), draws[:, :count]
        # The draws are among n − 1 areas; the last area stands in for the one being tested.
        sample, hits = (
            pool[drawn],
            scipy.sparse.csr_array(
                (np.ones(drawn.size), (drawn.ravel(), np.arange(drawn.size))), shape=(len(z), drawn.size)
            ),
        )
        for block in blocks(len(areas), _PERMUTATIONS):
            rows = areas[block]
            weights = W.data[W.indptr[rows, None] + np.arange(count)]
            lags = weights @ sample.T
            row, place = hits[rank[rows]].nonzero()
            lags[row, place // count] += weights[row, place % count] * (pool[-1] - z[rows][row])
            gap = lags - lag[rows, None]
            tail[rows] = np.minimum((gap >= -1e-12).sum(axis=1), (gap <= 1e-12).sum(axis=1))
    p_value = np.minimum(2 * (tail + 1) / (_PERMUTATIONS + 1), 1)
    kinds = np.array(["Low-low", "Low-high", "High-low", "High-high"])[2 * (z > 0) + (lag > 0)]
    cluster = np.where(p_value < 0.05, kinds, "Not significant")
    return pd.DataFrame({"z": z, "lag": lag, "p_value": p_value, "cluster": cluster}, index=ids)
