"""The nested-error model y = x'β + u + e, fitted by REML from sums over areas."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from sae_dash.core.inputs import InputError
from sae_dash.core.results import (
    VarianceUncertainty,
    reml_error,
    uncertainty_about,
)

from ._data import UnitData

# The deviance is smooth in the log of n σ²u/σ²e, so a polynomial through nine neighbouring points of this
# grid finds its minimum to about eight digits. What depends on X alone is then computed once for all refits.
_STEP, _SIDE = 0.25, 4
_GRID = np.arange(-12, 18, _STEP)
_POWERS = np.arange(2 * _SIDE + 1)
_TO_POLYNOMIAL = np.linalg.inv(polynomial.polyvander(np.arange(-_SIDE, _SIDE + 1), 2 * _SIDE))


@dataclass(frozen=True)
class NestedFit:
    """A fitted model. `gamma` and the mean residual `gap` are by area of the population, 0 if unsampled.

    `sampled_gamma` and `sampled_gap` are the same by area of the survey.
    """

    beta: np.ndarray
    sigma2_u: float
    sigma2_e: float
    gamma: np.ndarray
    gap: np.ndarray
    sampled_gamma: np.ndarray
    sampled_gap: np.ndarray
    likelihood_ratio: float

    @property
    def effects(self) -> np.ndarray:
        return self.gamma * self.gap


class NestedErrorModel:
    """Fits the model to any response on one survey's units."""

    def __init__(self, units: UnitData) -> None:
        self.units, self.n = units, units.survey.n
        self.Q, R = np.linalg.qr(units.X)
        self.to_beta = np.linalg.inv(R)
        self.sums = units.survey.by_area(self.Q)
        self.df = len(self.Q) - len(R)
        self._refuse_unidentified()
        self.ratios = np.append(np.exp(_GRID) / self.n.mean(), 0)
        self.shrinks = self.ratios[:, None] / (1 + self.ratios[:, None] * self.n)
        precisions = np.array([self._precision(shrink) for shrink in self.shrinks])
        self.inverses = np.linalg.inv(precisions)
        self.log_dets = np.log1p(self.ratios[:, None] * self.n).sum(axis=1) + np.linalg.slogdet(precisions)[1]

    def deviance(self, y: np.ndarray) -> float:
        """-2 times the restricted log-likelihood at its maximum, but for a constant."""
        return self._minimum(*self._reduce(y)[1:])[1]

    def fit(self, y: np.ndarray) -> NestedFit:
        ordinary, totals, squares = self._reduce(y)
        ratio, deviance = self._minimum(totals, squares)
        shrink = ratio / (1 + ratio * self.n)
        score = -(shrink * totals) @ self.sums
        step = np.linalg.solve(self._precision(shrink), score)
        sigma2_e = float(squares - shrink @ totals**2 - score @ step) / self.df
        gamma, gap = shrink * self.n, (totals - self.sums @ step) / self.n
        return NestedFit(
            beta=self.to_beta @ (ordinary + step),
            sigma2_u=ratio * sigma2_e,
            sigma2_e=sigma2_e,
            gamma=self.units.spread(gamma, 0),
            gap=self.units.spread(gap, 0),
            sampled_gamma=gamma,
            sampled_gap=gap,
            likelihood_ratio=max(float(self.df * np.log(squares) + self.log_dets[-1] - deviance), 0),
        )

    def checked_fit(self, y: np.ndarray) -> NestedFit:
        """`fit` for the user's own response, which may leave no unit-level variance to estimate."""
        _, totals, squares = self._reduce(y)
        exact = squares <= 1e-24 * (y @ y)
        if exact or self._minimum(totals, squares)[0] >= self.ratios[-_SIDE - 3]:
            raise InputError(
                f"'{self.units.design.formula.response}' does not vary within areas once the covariates are "
                "allowed for. Choose a column that differs between units, or use an area-level model."
            )
        return self.fit(y)

    def covariance(self, fitted: NestedFit) -> np.ndarray:
        shrink = fitted.sampled_gamma / self.n
        return fitted.sigma2_e * self.to_beta @ np.linalg.solve(self._precision(shrink), self.to_beta.T)

    def _precision(self, shrink: np.ndarray) -> np.ndarray:
        return np.eye(len(self.to_beta)) - (self.sums.T * shrink) @ self.sums

    def _reduce(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The least-squares coefficients on Q, and their residuals' area totals and sum of squares."""
        ordinary = y @ self.Q
        residuals = y - self.Q @ ordinary
        return ordinary, self.units.survey.by_area(residuals), float(residuals @ residuals)

    def _minimum(self, totals: np.ndarray, squares: float) -> tuple[float, float]:
        """The REML estimate of σ²u/σ²e, and the deviance there."""
        scores = self.shrinks @ (self.sums * totals[:, None])
        explained = np.einsum("gi,gij,gj->g", scores, self.inverses, scores)
        left = np.maximum(squares - self.shrinks @ totals**2 - explained, 1e-14 * squares)
        deviances = self.df * np.log(left) + self.log_dets
        best = _SIDE + int(deviances[_SIDE : -_SIDE - 1].argmin())
        if best == _SIDE or deviances[-1] <= deviances[best]:
            return 0.0, float(deviances[-1])
        curve = _TO_POLYNOMIAL @ (deviances[best - _SIDE : best + _SIDE + 1] - deviances[best])
        slope = curve[1:] * _POWERS[1:]
        bend, offset = slope[1:] * _POWERS[1:-1], 0.0
        for _ in range(4):
            powers = offset**_POWERS
            offset = min(max(offset - (slope @ powers[:-1]) / max(bend @ powers[:-2], 1e-300), -1.0), 1.0)
        ratio = self.ratios[best] * np.exp(_STEP * offset)
        return float(ratio), float(deviances[best] + curve @ offset**_POWERS)

    def _refuse_unidentified(self) -> None:
        if self.n.max() == 1:
            raise InputError(
                "Every area has one unit in the survey, so variation between areas cannot be told from "
                "variation within them. If the rows are areas, use an area-level model."
            )
        if len(self.Q) - (self.sums**2).sum() < 1e-8 * len(self.Q):
            raise InputError(
                "The covariates tell every sampled area from the others, so the variation between areas "
                "cannot be estimated. Remove the area id and area-level covariates, or use a survey of "
                "more areas."
            )


def area_uncertainty(units: UnitData, between: float, within: float) -> VarianceUncertainty:
    """About the variance between areas, as an area-level model of the sample means would have it."""
    X, noise = np.ones((len(units.areas), 1)), units.spread(within / units.survey.n, np.inf)
    # Every sampled area tells of that variance, whether or not the population covers it.
    precision = 1 / (max(between, 0) + within / units.survey.n)
    return uncertainty_about(between, reml_error(np.ones((len(precision), 1)), precision), X, noise)


def mean_uncertainty(units: UnitData, fitted: NestedFit) -> VarianceUncertainty:
    """Only the units that were not sampled are predicted."""
    return replace(area_uncertainty(units, fitted.sigma2_u, fitted.sigma2_e), units=1 - units.n / units.sizes)


def own_weight(units: UnitData, fitted: NestedFit) -> np.ndarray:
    """The weight of an area's own residuals: all of them for its sampled part, γ for the rest."""
    fraction = units.n / units.sizes
    return fraction + (1 - fraction) * fitted.gamma


def prasad_rao(model: NestedErrorModel, fitted: NestedFit) -> np.ndarray:
    units, n = model.units, model.n
    # In units of σ²e, so that the scale of the response cannot overflow the eighth powers.
    ratio = fitted.sigma2_u / fitted.sigma2_e
    a = 1 + n * ratio
    cross = np.sum(n / a**2)
    information = np.array([[np.sum((n / a) ** 2), cross], [cross, np.sum(n - 1 + 1 / a**2)]]) / 2
    contrast = np.array([1, -ratio])
    g3 = units.spread(fitted.sigma2_e * n / a**3 * (contrast @ np.linalg.solve(information, contrast)), 0)
    sample_means = units.spread(units.survey.by_area(units.X) / n[:, None], 0)
    lever = units.means - own_weight(units, fitted)[:, None] * sample_means
    g2 = ((lever @ model.covariance(fitted)) * lever).sum(axis=1)
    unseen = 1 - units.n / units.sizes
    g1 = (1 - fitted.gamma) * fitted.sigma2_u
    return unseen**2 * (g1 + 2 * g3) + g2 + unseen * fitted.sigma2_e / units.sizes
