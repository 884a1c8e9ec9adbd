"""The regressions behind synthetic estimates: ordinary, survey-weighted, or with a variance by area."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from sae_dash.core.inputs import InputError, Note, named_areas
from sae_dash.core.survey import Survey

# An area with fewer units keeps the common variance.
FEWEST_FOR_VARIANCE = 3
_SMALLEST_VARIANCE = 1e-4


@dataclass(frozen=True)
class Regression:
    """β = `operator` @ y, its covariance, and the standard deviation of each row's error."""

    operator: np.ndarray
    covariance: np.ndarray
    scale: np.ndarray
    parameters: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    converged: bool = True
    on_boundary: bool = False


def weighted_operator(X: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """(X'WX)⁻¹X'W."""
    root = np.sqrt(weight)
    Q, R = np.linalg.qr(X * root[:, None])
    return scipy.linalg.solve_triangular(R, Q.T) * root


def least_squares(X: np.ndarray, y: np.ndarray, variances: np.ndarray | None = None) -> Regression:
    """For independent errors whose variances are equal, or proportional to `variances`."""
    variances = np.ones(len(y)) if variances is None else variances
    operator = weighted_operator(X, 1 / variances)
    factor = np.sum((y - X @ (operator @ y)) ** 2 / variances) / (len(y) - X.shape[1])
    if factor <= 1e-24 * np.mean(y**2 / variances):
        raise InputError(
            "The response is constant, or follows exactly from the covariates, so there is nothing to "
            "estimate. Check the formula."
        )
    variances = factor * variances
    covariance = (operator * variances) @ operator.T
    return Regression(operator, covariance, np.sqrt(variances), {"sigma2_e": float(variances.mean())})


def survey_weighted(X: np.ndarray, survey: Survey) -> Regression:
    """Weighted by the survey's weights, with a covariance whose diagonal is design-based."""
    weighted = least_squares(X, survey.y, 1 / survey.weight)
    residuals = survey.y - X @ (weighted.operator @ survey.y)
    variance_of = survey.variance_of_totals(np.zeros(len(X), int))
    variances = np.concatenate([variance_of(row * residuals) for row in weighted.operator])
    sigma2 = float(np.average(residuals**2, weights=survey.weight)) * len(X) / (len(X) - X.shape[1])
    covariance = np.diag(np.where(variances > 0, variances, np.nan))
    return Regression(weighted.operator, covariance, np.full(len(X), sigma2**0.5), {"sigma2_e": sigma2})


def by_domain(X: np.ndarray, survey: Survey) -> Regression:
    """A variance for each area, by iterating the REML equations σ² = Σr² / Σ(1 - leverage)."""
    common = least_squares(X, survey.y).parameters["sigma2_e"]
    own, ratios = survey.n >= FEWEST_FOR_VARIANCE, np.ones(len(survey.n))
    for _ in range(1000):
        operator = weighted_operator(X, 1 / ratios[survey.area])
        squares = survey.by_area((survey.y - X @ (operator @ survey.y)) ** 2) / common
        free = np.maximum(survey.by_area(1 - np.einsum("ij,ji->i", X, operator)), 1e-12)
        previous, ratios = ratios, np.where(own, np.maximum(squares / free, _SMALLEST_VARIANCE), 1)
        if converged := bool(np.abs(ratios / previous - 1).max() < 1e-9):
            break
    notes = [] if converged else ["The variances of the areas did not converge. Try one common variance."]
    if not own.all():
        notes.append(
            Note(
                "There are fewer than {fewest} units in {where}, so the common variance is used there.",
                fewest=FEWEST_FOR_VARIANCE,
                where=named_areas(survey.areas[~own]),
            )
        )
    if (flat := ratios == _SMALLEST_VARIANCE).any():
        notes.append(
            Note(
                "The regression fits {where} almost exactly, and those units dominate the coefficients. One "
                "common variance is safer.",
                where=named_areas(survey.areas[flat]),
            )
        )
    fitted = least_squares(X, survey.y, ratios[survey.area])
    return replace(fitted, notes=tuple(notes), converged=converged, on_boundary=bool(flat.any()))
