"""REML for variance components: areas, clusters within them, and errors whose log variance is linear."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

# No variance is sought beyond e to this power times that of the errors.
_MOST_LOG_RATIO = 18.0


class Nesting:
    """Units within cells within areas, all numbered from 0. A cell is a cluster, or else a whole area."""

    def __init__(self, area: np.ndarray, cell: np.ndarray) -> None:
        self.area, self.cell = area, cell
        self.cell_area = np.zeros(cell.max() + 1, int)
        self.cell_area[cell] = area
        self.to_cells, self.to_areas = _adder(cell), _adder(self.cell_area)

    @property
    def splits_areas(self) -> bool:
        return len(self.cell_area) > self.to_areas.shape[0]


def _adder(group: np.ndarray) -> "scipy.sparse.csr_array":
    return scipy.sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))


class Components(NamedTuple):
    """A maximum of the restricted likelihood. `point` is where the search ended, to start another from."""

    beta: np.ndarray
    sigma2_u: float
    sigma2_v: float
    log_variance: np.ndarray
    deviance: float
    point: np.ndarray
    at_limit: bool


class _WeightedSums(NamedTuple):
    """Of the columns [Q, y], weighted by the units' precisions."""

    products: np.ndarray
    cell_totals: np.ndarray
    cell_precision: np.ndarray


class ComponentsModel:
    """Fits the variances to any response. `Z` has a first column of ones, and no other for equal errors.

    The search runs over log(1 + nσ²/σ²e) for both effects and over orthonormal slopes, each in about its own
    standard errors, so that a quasi-Newton method needs only a few steps.
    """

    def __init__(self, X: np.ndarray, nesting: Nesting, Z: np.ndarray, *, area_effects: bool = True) -> None:
        self.nesting, self.df = nesting, len(X) - X.shape[1]
        self.Q, R = np.linalg.qr(X)
        self.to_beta, self.centre = np.linalg.inv(R), Z[:, 1:].mean(axis=0)
        self.slopes, self.from_slopes = np.linalg.qr(Z[:, 1:] - self.centre)
        self.counts = np.array(nesting.to_areas.shape)
        self.sizes, self.steps = len(X) / self.counts, np.sqrt(self.counts)
        self.ceilings = _MOST_LOG_RATIO * self.steps * [area_effects, nesting.splits_areas]
        self.cell_n, self.cell_Q = np.bincount(nesting.cell), nesting.to_cells @ self.Q

    def fit(self, y: np.ndarray, start: np.ndarray | None = None, tolerance: float = 1e-5) -> Components:
        from scipy.optimize import minimize

        ordinary = y @ self.Q
        residuals = y - self.Q @ ordinary
        unit = max(float(np.linalg.norm(residuals)), 1e-150)
        residuals /= unit
        totals = np.column_stack([self.cell_Q, self.nesting.to_cells @ residuals])
        equal = _WeightedSums(np.eye(totals.shape[1]), totals, self.cell_n)
        columns = None
        if self.slopes.size:
            # With two arrays to work in: fresh ones at every step would cost more than the arithmetic.
            columns = np.empty((3, len(y), totals.shape[1]))
            columns[0, :, :-1], columns[0, :, -1] = self.Q, residuals
        reach = 10 * len(y) ** 0.5

        @cache
        def at(*point: float) -> tuple[float, np.ndarray, np.ndarray, float]:
            return self._evaluate(np.array(point), equal, columns)

        found = minimize(
            lambda point: at(*point)[:2],
            self._start(totals[:, -1], residuals) if start is None else start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, top) for top in self.ceilings] + [(-reach, reach)] * self.slopes.shape[1],
            options={"gtol": tolerance, "ftol": 1e-14, "maxls": 10},
        )
        deviance, _, step, squares = at(*found.x)
        sigma2, slopes = squares * unit**2 / self.df, np.linalg.solve(self.from_slopes, found.x[2:])
        sigma2_u, sigma2_v = sigma2 * self._ratios(found.x)
        return Components(
            beta=self.to_beta @ (ordinary + unit * step),
            sigma2_u=float(sigma2_u),
            sigma2_v=float(sigma2_v),
            log_variance=np.append(np.log(sigma2) - self.centre @ slopes, slopes),
            deviance=deviance + 2 * self.df * float(np.log(unit)),
            point=found.x,
            at_limit=bool((found.x[:2] / self.steps > _MOST_LOG_RATIO - 2).any()),
        )

    def _ratios(self, point: np.ndarray) -> np.ndarray:
        return np.expm1(point[:2] / self.steps) / self.sizes

    def _start(self, totals: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """From the analysis of variance of residuals whose squares add up to 1."""
        (areas, cells), to_areas = self.counts, self.nesting.to_areas
        of_cells = totals**2 @ (1 / self.cell_n)
        of_areas = (to_areas @ totals) ** 2 @ (1 / (to_areas @ self.cell_n))
        within = max(1 - of_cells, 1e-6) / max(len(self.Q) - cells, 1)
        between = max((of_cells - of_areas) / max(cells - areas, 1) / within, 1)
        logs = np.log([1 + max(of_areas / areas / within - between, 0), between])
        squares = (residuals - (totals / self.cell_n)[self.nesting.cell]) ** 2
        slopes = np.log(squares + within / 100) @ self.slopes
        return np.append(np.minimum(logs * self.steps, self.ceilings), slopes)

    def _evaluate(
        self, point: np.ndarray, sums: _WeightedSums, columns: np.ndarray | None
    ) -> tuple[float, np.ndarray, np.ndarray, float]:
        """The deviance and its gradient; the coefficients on Q, and the weighted sum of squares."""
        nesting, (a, b) = self.nesting, self._ratios(point)
        if columns is not None:
            precision = np.exp(-np.clip(self.slopes @ point[2:], -30, 30))
            scaled = np.multiply(columns[0], precision[:, None], out=columns[1])
            sums = _WeightedSums(
                columns[0].T @ scaled, nesting.to_cells @ scaled, nesting.to_cells @ precision
            )
        cell_keeps = 1 / (1 + b * sums.cell_precision)
        cell_totals, cell_precision = sums.cell_totals * cell_keeps[:, None], sums.cell_precision * cell_keeps
        area_totals, area_precision = nesting.to_areas @ cell_totals, nesting.to_areas @ cell_precision
        area_keeps = 1 / (1 + a * area_precision)
        by_area = area_totals * area_keeps[:, None]
        products = sums.products - b * cell_totals.T @ sums.cell_totals - a * by_area.T @ area_totals
        inverse = np.linalg.inv(products[:-1, :-1])
        step = inverse @ products[:-1, -1]
        squares = max(float(products[-1, -1] - step @ products[:-1, -1]), 1e-14)
        deviance = self.df * np.log(squares) + np.linalg.slogdet(products[:-1, :-1])[1]
        deviance -= np.log(cell_keeps).sum() + np.log(area_keeps).sum()

        # The derivative of the deviance by `products`.
        contrast = np.append(-step, 1)
        form = np.outer(contrast, contrast * self.df / squares)
        form[:-1, :-1] += inverse
        effects, effect_variance = a * by_area[nesting.cell_area], a * area_keeps[nesting.cell_area]
        by_cell = cell_totals - cell_precision[:, None] * effects
        gradient = np.array(
            [
                area_precision @ area_keeps - np.vdot(by_area.T @ by_area, form),
                cell_precision @ (1 - cell_precision * effect_variance) - np.vdot(by_cell.T @ by_cell, form),
            ]
        )
        gradient *= np.exp(point[:2] / self.steps) / (self.steps * self.sizes)
        if columns is not None:
            left = np.take(effects + b * by_cell, nesting.cell, axis=0, out=columns[1], mode="clip")
            left -= columns[0]
            unknown = (cell_keeps * (b + cell_keeps * effect_variance))[nesting.cell]
            expected = precision * (
                unknown + np.einsum("ij,ij->i", np.matmul(left, form, out=columns[2]), left)
            )
            gradient = np.append(gradient, -expected @ self.slopes)
        return float(deviance), gradient, step, squares
