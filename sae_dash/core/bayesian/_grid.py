"""The grid over (σ, φ), which finds the posterior and takes its spacing from it.

Rows are equal steps of arcsin √φ. Within a row, steps of asinh(σ/unit) are even near 0 and
proportional far from it. Every cell is weighed under two priors, to show how much the choice matters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ._priors import SigmaPrior, phi_survival

_DEPTH = 7.0  # cells reach until the log posterior has fallen by this much
_SHARPEST = 2.5  # the second difference at the peak: steps of up to 1.6 standard deviations
_AIM = 1.7
_SIGMA_STEP = 0.3
_PHI_STEP = np.pi / 16
_COARSE = (0.5, np.pi / 10)  # with a third dimension; a sharp peak still refines them
_GUESS = 0.4  # on the logit scale
_MOST_CELLS = 400
_MOST_REFINEMENTS = 12


class _Weighed(Protocol):
    @property
    def sigma(self) -> float: ...
    @property
    def log_evidence(self) -> float: ...


Cell = TypeVar("Cell", bound=_Weighed)


@dataclass(frozen=True, eq=False)
class HyperparameterGrid(Generic[Cell]):
    modes: list[Cell]
    weights: np.ndarray
    other_weights: np.ndarray  # under the other prior on σ, and a uniform one on φ
    log_evidence: np.ndarray  # under each prior, with the hyperparameters summed out, up to a constant


class _Line(NamedTuple):
    points: np.ndarray
    heights: np.ndarray  # (points, priors)
    step: float
    peak: float


def _scan(
    height: Callable[[float], np.ndarray], end: float, start: float, step: float, floor: np.ndarray | float
) -> _Line:
    """The midpoints of equal cells of (0, end) that hold the mass. Heights far below `floor` hold none."""
    for _ in range(_MOST_REFINEMENTS):
        count = np.ceil(end / step - 1e-9)
        step = end / count if np.isfinite(end) else step
        first = int(min(start // step, count - 1))
        found = {first: height((first + 0.5) * step)}
        top = found[first]
        for way in (1, -1):
            at = first
            while 0 <= at + way < count and len(found) < _MOST_CELLS:
                at += way
                found[at] = height((at + 0.5) * step)
                top = np.maximum(top, found[at])
                falling = found[at][0] < found[at - way][0]
                if falling and (found[at] < np.maximum(top, floor) - _DEPTH).all():
                    break
        cells = sorted(found)
        best = max(cells, key=lambda cell: found[cell][0])
        # Both coordinates are mirrored at their ends.
        before, peak, after = (found.get(best + side, found[best])[0] for side in (-1, 0, 1))
        sharpness = 2 * peak - before - after
        start = (best + 0.5 + ((after - before) / (2 * sharpness) if sharpness > 0 else 0)) * step
        line = _Line((np.array(cells) + 0.5) * step, np.array([found[cell] for cell in cells]), step, start)
        if sharpness <= _SHARPEST:
            break
        step *= max(np.sqrt(_AIM / sharpness), 0.1)
    return line


def explore(
    mode_at: Callable[[float, float], Cell],
    priors: tuple[SigmaPrior, SigmaPrior],
    unit: float,
    guess: float,
    distance: Callable[[float], float] | None,
    steps: tuple[float, float] = (_SIGMA_STEP, _PHI_STEP),
) -> HyperparameterGrid[Cell]:
    """Args:
    mode_at: Laplace's approximation at (σ, φ).
    unit: The smallest σ that the data can tell from 0.
    guess: The σ to start from.
    distance: Of φ from 0, for its prior. Without it φ is 0.
    steps: The widest that the cells may be.
    """
    unit = min(unit, priors[0].typical)
    end = float(np.arcsinh(priors[0].most / unit))
    mode_of = cache(mode_at)
    rows: dict[float, _Line] = {}

    def row(angle: float) -> np.ndarray:
        """The log evidence for a φ, with σ summed out."""

        def height(t: float) -> np.ndarray:
            sigma = unit * np.sinh(t)
            evidence = mode_of(sigma, np.sin(angle) ** 2).log_evidence + np.log(np.cosh(t))
            return np.array([evidence + prior.log_density(sigma) for prior in priors])

        if rows:
            near = rows[min(rows, key=lambda other: abs(other - angle))]
            floor = np.max([line.heights.max(axis=0) for line in rows.values()], axis=0)
            line = _scan(height, end, near.peak, near.step, floor)
        else:
            line = _scan(height, end, float(np.arcsinh(guess / unit)), steps[0], -np.inf)
        rows[angle] = line
        return np.logaddexp.reduce(line.heights) + np.log(line.step)

    if distance is None:
        row(0.0)
        angles, masses = np.zeros(1), np.ones((1, 2))
    else:
        angles, _, step, _ = _scan(row, np.pi / 2, np.pi / 4, steps[1], -np.inf)
        # Much of the prior lies next to φ = 1, so each row takes its exact mass, not a density.
        edges, half = np.sin(np.append(angles - step / 2, angles[-1] + step / 2)) ** 2, distance(0.5)
        survival = [phi_survival(distance(phi), half) for phi in edges.round(14)]
        masses = np.column_stack([np.maximum(-np.diff(survival), 1e-300), np.diff(edges)])
    modes = [mode_of(unit * np.sinh(t), np.sin(angle) ** 2) for angle in angles for t in rows[angle].points]
    heights = np.vstack(
        [
            rows[angle].heights + np.log(mass * rows[angle].step)
            for angle, mass in zip(angles, masses, strict=True)
        ]
    )
    return _weighed(modes, heights)


def explore_with_clusters(
    mode_at: Callable[[float, float, float], Cell],
    priors: tuple[SigmaPrior, SigmaPrior],
    units: tuple[float, float],
    distance: Callable[[float], float] | None,
) -> HyperparameterGrid[Cell]:
    """A grid over (σ, φ) for each τ, the standard deviation of the cluster effects, which has σ's priors.

    Args:
        mode_at: Laplace's approximation at (τ, σ, φ).
        units: The smallest τ and σ that the data can tell from 0.
    """
    unit, layers = min(units[0], priors[0].typical), dict[float, HyperparameterGrid[Cell]]()

    def own(t: float) -> np.ndarray:
        return np.array([prior.log_density(unit * np.sinh(t)) for prior in priors]) + np.log(np.cosh(t))

    def height(t: float) -> np.ndarray:
        guess = _GUESS
        if layers:
            near = layers[min(layers, key=lambda other: abs(other - t))]
            guess = near.modes[near.weights.argmax()].sigma
        layers[t] = explore(partial(mode_at, unit * np.sinh(t)), priors, units[1], guess, distance, _COARSE)
        return layers[t].log_evidence + own(t)

    line = _scan(height, np.inf, float(np.arcsinh(_GUESS / unit)), _COARSE[0], -np.inf)
    kept = [layers[t] for t in line.points]
    shares = [np.column_stack([layer.weights, layer.other_weights]) for layer in kept]
    heights = [
        np.log(np.maximum(share, 1e-300)) + top for share, top in zip(shares, line.heights, strict=True)
    ]
    return _weighed([mode for layer in kept for mode in layer.modes], np.vstack(heights))


def _weighed(modes: list[Cell], heights: np.ndarray) -> HyperparameterGrid[Cell]:
    weights = np.exp(heights - heights.max(axis=0))
    weights[weights < np.exp(-_DEPTH - 1)] = 0
    kept = np.flatnonzero(weights.any(axis=1))
    first, other = (weights[kept] / weights.sum(axis=0)).T
    return HyperparameterGrid([modes[cell] for cell in kept], first, other, np.logaddexp.reduce(heights))
