"""How an area's effects hang together over time, and the search for their parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sae_dash.core.numerics import RHO_LIMIT

from ._blocks import Effects
from ._cells import Cells
from ._model import Model
from ._periods import Periods
from ._search import NEGLIGIBLE, Peak, local_maximum
from ._settings import Dynamics

_GRID = (-0.95, -0.5, 0.0, 0.5, 0.8, 0.95)
_STARTS = (0.3, -0.6, 0.85)
# With fewer areas the likelihood often has several peaks, and further searches cost little.
_FEW_AREAS = 400
_LARGEST = 1e13


@dataclass(frozen=True, eq=False)
class Process:
    """The parameters are a variance over time, rho_t for ar1, sigma2_u, and rho with neighbours.

    For ar1 the first is sigma2_t/(1 + rho_t): half the variance of one step's change, which the data
    determine well whatever rho_t is.

    Attributes:
        alternates: Whether rho_t may be negative.
    """

    dynamics: Dynamics
    periods: Periods
    spatial: bool
    alternates: bool

    @property
    def names(self) -> list[str]:
        return ["sigma2_t", *["rho_t"] * (self.dynamics == "ar1"), "sigma2_u", *["rho"] * self.spatial]

    @property
    def correlations(self) -> np.ndarray:
        """Which parameters are correlations. Each follows its variance."""
        return np.array([name.startswith("rho") for name in self.names])

    def effects(self, values: np.ndarray) -> Effects:
        lags, times = self.periods.lags, self.periods.positions
        if self.dynamics == "ar1":
            rho = values[1]
            shape = rho**lags / (1 - rho)
            slopes = [shape, values[0] * (lags * rho ** np.maximum(lags - 1, 0) + shape) / (1 - rho)]
        else:
            slopes = [np.eye(len(lags)) if self.dynamics == "independent" else np.minimum.outer(times, times)]
        if self.spatial:
            return Effects(values[0] * slopes[0], np.array(slopes), values[-2:])
        return Effects(values[0] * slopes[0] + values[-1], np.array([*slopes, np.ones_like(lags)]))

    def parameters(self, values: np.ndarray, unit: float) -> dict[str, float]:
        found = dict(
            zip(self.names, np.where(self.correlations, values, values * unit**2).tolist(), strict=True)
        )
        found["sigma2_t"] *= 1 + found.get("rho_t", 0)
        return {name: found[name] for name in ("sigma2_u", "rho", "sigma2_t", "rho_t") if name in found}

    def limits(self) -> np.ndarray:
        ends = {"rho_t": (-RHO_LIMIT * self.alternates, RHO_LIMIT), "rho": (-RHO_LIMIT, RHO_LIMIT)}
        return np.array([ends.get(name, (0, _LARGEST)) for name in self.names])


def _maximum_from(process: Process, cells: Cells, tick: Callable[[], None], start: np.ndarray) -> Peak:
    """In log(1 + variance) and atanh(correlation). The cells' unit is a small sampling error."""
    is_rho, limits = process.correlations, process.limits()

    def coordinates(values: np.ndarray) -> np.ndarray:
        return np.where(is_rho, np.arctanh(values * is_rho), np.log1p(values))

    def values_at(point: np.ndarray) -> np.ndarray:
        return np.where(is_rho, np.tanh(point), np.expm1(point))

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        tick()
        values = values_at(point)
        model = Model(cells, process.effects(values))
        return model.criterion, model.score() * np.where(is_rho, 1 - values**2, 1 + values)

    # No variance is far above the largest squared residual, and a trial step there could not be factored.
    limits[~is_rho, 1] = min(100 * (1 + np.abs(cells.y).max() ** 2), _LARGEST)
    bounds = coordinates(limits.T).T
    peak = local_maximum(objective, coordinates(start), bounds, len(cells.y))
    values = values_at(peak.point)
    for side in (0, 1):
        values = np.where(np.abs(peak.point - bounds[:, side]) < 1e-9, limits[:, side], values)
    # A correlation has no meaning without its variance.
    return peak._replace(point=np.where(is_rho & (np.roll(values, 1) == 0), 0, values))


def _starts(process: Process, cells: Cells) -> Iterator[np.ndarray]:
    """From the residuals' variance within areas and in all, less that of the sampling errors."""
    counts, noise = cells.observed.sum(axis=1), np.median(np.einsum("itt->it", cells.R)[cells.observed])
    squares = np.sum(cells.y**2)
    within = (squares - np.sum(cells.y.sum(axis=1) ** 2 / np.maximum(counts, 1))) / np.sum(
        counts - (counts > 0)
    )
    over_time = max(within - noise, 0.2 * noise)
    between = max(squares / counts.sum() - within, 0.2 * noise)
    if process.dynamics != "ar1":
        yield np.array([over_time, between])
        return
    for rho in _STARTS if len(counts) <= _FEW_AREAS else _STARTS[:1]:
        yield np.array(
            [over_time * min(1, 1.3 - rho), rho if process.alternates else max(rho, 0.05), between]
        )


def _escapes(process: Process, cells: Cells, values: np.ndarray) -> Iterator[np.ndarray]:
    """At a variance of 0 the search cannot see that another correlation would make it worth having."""
    for place in np.flatnonzero(process.correlations & (np.roll(values, 1) == 0)):
        for rho in np.unique(np.clip(_GRID, *process.limits()[place])):
            tried = values.copy()
            tried[place] = rho
            if Model(cells, process.effects(tried)).score()[place - 1] > NEGLIGIBLE:
                yield tried


def _better(best: Peak, others: Iterator[Peak]) -> Peak:
    for peak in others:
        best = peak if peak.height > best.height + NEGLIGIBLE else best
    return best


def fit_process(process: Process, cells: Cells, tick: Callable[[], None]) -> Peak:
    """The highest peak of the likelihood. A spatial search starts from the fit without neighbours."""
    if process.spatial:
        plain = fit_process(replace(process, spatial=False), cells, tick).point
        starts = [np.append(plain, 0.0)]
        if len(cells.y) <= _FEW_AREAS:
            first = next(_starts(process, cells))
            starts.append(np.append(first[:-1], [first[-1] / 2, 0.7]))
    else:
        starts = list(_starts(process, cells))
    search = partial(_maximum_from, process, cells, tick)
    best = _better(search(starts[0]), map(search, starts[1:]))
    return _better(best, map(search, _escapes(process, cells, best.point)))
