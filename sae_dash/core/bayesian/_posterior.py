"""The posterior of the latent field: a mixture of normals, one for each cell of the grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from sae_dash.core.numerics import Progress

from ._field import LatentField
from ._grid import HyperparameterGrid, explore
from ._laplace import Conditional, Mode, conditional, find_mode
from ._likelihoods import Likelihood
from ._priors import SigmaPrior

_BLOCK = 2_000_000  # numbers drawn at a time
_TICKS = 1000


@dataclass(frozen=True, eq=False)
class Posterior:
    """`cells` holds each part of `Conditional` with a first axis for the cells."""

    likelihood: Likelihood
    field: LatentField
    grid: HyperparameterGrid[Mode]
    cells: Conditional

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of η."""
        return mixed(self.grid.weights, self.cells.mean, self.cells.variance)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Of η, as (areas, levels). The mixture's normal score is nearly linear, so it is interpolated."""
        mean, variance = self.moments()
        points = mean[:, None] + np.outer(np.sqrt(variance), 1.2 * np.sinh(np.linspace(-2.6, 2.6, 41)))
        below = np.zeros(points.shape)
        for weight, centre, spread in zip(self.grid.weights, *self.cells[:2], strict=True):
            if weight:
                below += weight * scipy.special.ndtr((points - centre[:, None]) / np.sqrt(spread)[:, None])
        scores = scipy.special.ndtri(np.clip(below, 1e-12, 1 - 1e-12))
        apart = 20.0 * np.arange(len(mean))[:, None]  # so that one call serves all areas
        return np.interp(scipy.special.ndtri(levels) + apart, (scores + apart).ravel(), points.ravel())

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each η without the area's own data, which also reweighs the cells."""
        used = self.grid.weights > 0
        heights = np.log(self.grid.weights[used, None]) - self.cells.log_predictive[used]
        weights = np.exp(heights - heights.max(axis=0))
        weights /= weights.sum(axis=0)
        return mixed(weights, self.cells.left_out_mean[used], self.cells.left_out_variance[used])

    def blocks(self, count: int, seed: int) -> Iterator[np.ndarray]:
        """Joint draws of η as (draws, areas), cell by cell. Each cell has its share of the draws."""
        rng = np.random.default_rng(seed)
        ends = np.floor(np.minimum(np.cumsum(self.grid.weights), 1) * count + rng.uniform(1e-6, 1 - 1e-6))
        most = max(_BLOCK // len(self.field.X), 1)
        shares = np.diff(ends, prepend=0).astype(int)
        for mode, mean, share in zip(self.grid.modes, self.cells.mean, shares, strict=True):
            if share:
                weights = self.likelihood.derivatives(mode.point.eta)[1]
                gaussian = self.field.given(weights, mode.sigma, mode.phi)
                for done in range(0, share, most):
                    yield mean + gaussian.deviations(min(most, share - done), rng)


def mixed(weights: np.ndarray, means: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of a mixture. Weights are by cell, or by cell and area."""
    weights = weights.reshape(len(weights), -1)
    mean = (weights * means).sum(axis=0)
    return mean, (weights * (variances + (means - mean) ** 2)).sum(axis=0)


def approximate(
    likelihood: Likelihood,
    field: LatentField,
    priors: tuple[SigmaPrior, SigmaPrior],
    progress: Progress | None,
) -> Posterior:
    """The posterior under the first prior. The second is for comparison."""
    start = likelihood.start()
    weights = likelihood.derivatives(start)[1]
    found: list[Mode] = []
    conditionals: dict[tuple[float, float], Conditional] = {}

    def mode_at(sigma: float, phi: float) -> Mode:
        near = min(
            found, key=lambda mode: abs(np.log(mode.sigma / sigma)) + abs(mode.phi - phi), default=None
        )
        mode = find_mode(likelihood, field, sigma, phi, near.point.eta if near else start)
        cell = conditionals[sigma, phi] = conditional(likelihood, field, mode)
        found.append(mode._replace(log_evidence=mode.log_evidence + float(cell.correction)))
        if progress:  # the number of cells is not known beforehand
            progress(_TICKS * len(found) // (len(found) + 30), _TICKS)
        return found[-1]

    seen = weights > 0
    residuals = start[seen] - field.X[seen] @ np.linalg.lstsq(field.X[seen], start[seen])[0]
    unit = float((weights @ weights) ** -0.25)
    distance = field.structure.distance if field.structure else None
    grid = explore(mode_at, priors, unit, 0.7 * float(residuals.std()), distance)
    cells = [conditionals[mode.sigma, mode.phi] for mode in grid.modes]
    if progress:
        progress(_TICKS, _TICKS)
    return Posterior(likelihood, field, grid, Conditional(*map(np.array, zip(*cells, strict=True))))
