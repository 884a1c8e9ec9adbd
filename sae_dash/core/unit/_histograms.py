"""Percentiles and inequality from fine histograms on the model's scale, which add up over areas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from sae_dash.core.survey import LEVELS

from ._normals import Scales

_SHIFTS, _CHANCES = np.polynomial.hermite_e.hermegauss(5)
_CHANCES = _CHANCES / _CHANCES.sum()
_AREA_CELLS = 96
# Cells are 0.03 standard deviations wide in the middle, and widen to reach 25 of them on each side.
CELLS, _REACH, _STRETCH = 320, 3.5, 1.5


@dataclass(frozen=True)
class HistogramCells:
    """Cells that suit any region, placed by the mean and standard deviation of a survey; one a row."""

    middle: np.ndarray
    spread: np.ndarray

    def edges(self, rows: slice = slice(None)) -> np.ndarray:
        steps = _STRETCH * np.sinh(np.linspace(-_REACH, _REACH, CELLS + 1))
        return self.middle[rows, None] + self.spread[rows, None] * steps

    def count(self, t: np.ndarray, members: np.ndarray | None) -> np.ndarray:
        """(populations, cells) shares of simulated populations, in the cells of the first row."""
        place = np.arcsinh((t - self.middle[0]) / (_STRETCH * self.spread[0])) * (CELLS / (2 * _REACH))
        cell = np.clip(place + CELLS / 2, 0, CELLS - 1).astype(int) + CELLS * np.arange(len(t))[:, None]
        weights = None if members is None else np.tile(members, len(t))
        counts = np.bincount(cell.ravel(), weights, len(t) * CELLS).reshape(len(t), CELLS)
        return counts / counts.sum(axis=1, keepdims=True)


def edges_around(centre: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """For (rows, groups) normal distributions. Far outliers widen only the outer cells."""
    half = centre.shape[1] // 2
    middle = np.sort(centre)[:, half]
    scale = 3 * np.hypot(sd.mean(axis=1), np.sort(np.abs(centre - middle[:, None]))[:, half] / 2)
    ends = (centre - 5 * sd).min(axis=1), (centre + 6.5 * sd).max(axis=1)
    low, high = (np.arcsinh((end - middle) / scale) for end in ends)
    return middle[:, None] + scale[:, None] * np.sinh(np.linspace(low, high, _AREA_CELLS + 1, axis=1))


def mixture(edges: np.ndarray, centre: np.ndarray, sd: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(rows, cells) shares of a mixture of normal distributions. The outer cells take the tails."""
    below = scipy.special.ndtr((edges[:, None, :] - centre[..., None]) / sd[..., None])
    below[..., 0], below[..., -1] = 0, 1
    return shares @ np.diff(below)


def histogram_indicators(
    names: Sequence[str], shares: np.ndarray, edges: np.ndarray, scales: Scales, shift_sd: np.ndarray
) -> np.ndarray:
    """(indicators, rows), averaged over a normal shift that moves a whole population."""
    shares = shares / shares.sum(axis=1, keepdims=True)
    below = np.concatenate([np.zeros((len(shares), 1)), np.cumsum(shares, axis=1)], axis=1)
    edges, rows = np.broadcast_to(edges, below.shape), np.arange(len(shares))
    shifts = shift_sd[:, None] * _SHIFTS

    def quantile(level: float) -> np.ndarray:
        # Within a cell the distribution is taken as normal, which is far nearer than uniform.
        cell = (below[:, 1:] < level).sum(axis=1)
        start, end = (scipy.special.ndtri(np.clip(below[rows, cell + k], 1e-3, 1 - 1e-3)) for k in (0, 1))
        part = (scipy.special.ndtri(level) - start) / np.maximum(end - start, 1e-12)
        return (edges[rows, cell] * (1 - part) + edges[rows, cell + 1] * part)[:, None]

    def values_in(cells: np.ndarray) -> np.ndarray:
        return scales.back((cells[:, None, 1:] + cells[:, None, :-1]) / 2 + shifts[..., None])

    def value(name: str) -> np.ndarray:
        if name in LEVELS:
            return scales.back(quantile(LEVELS[name]) + shifts)
        if name == "gini":
            y = values_in(edges)
            top = np.vecdot(y, (shares * (below[:, 1:] + below[:, :-1] - 1))[:, None])
            bottom = np.vecdot(y, shares[:, None])
        else:
            richest, poorest = np.clip(below[:, 1:] - 0.8, 0, shares), np.clip(0.2 - below[:, :-1], 0, shares)
            top = np.vecdot(values_in(np.maximum(edges, quantile(0.8))), richest[:, None])
            bottom = np.vecdot(values_in(np.minimum(edges, quantile(0.2))), poorest[:, None])
        return top / np.where(bottom > 0, bottom, np.nan)

    return np.array([value(name) @ _CHANCES for name in names])
