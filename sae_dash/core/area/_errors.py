"""The joint errors of a Fay-Herriot fit's estimates, for the MSEs of their means over regions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sae_dash.core.area.mse import MSE_METHODS, BootstrapModel, correction_mse, replicates
from sae_dash.core.area.standard import STANDARD_FAMILY, SolvedProblem
from sae_dash.core.numerics import Progress, single_blas_thread
from sae_dash.core.results import SCALES, Covariance, ErrorDraws, Fit

from ._families import family_of, solved
from ._settings import FhSettings
from ._stored import prepared_again


def fh_errors(fit: Fit, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
    """From the bootstrap; the standard model on the original scale has a formula too."""
    with single_blas_thread():
        fitted = solved(prepared_again(fit, "Aggregation"))
        problem, uncertainty = fitted.problem, fitted.uncertainty()
    draws = _draws(fitted, B, seed, progress)
    if fitted.family is STANDARD_FAMILY and not problem.transformed:
        return ErrorDraws(problem.ids, draws, uncertainty, _covariance(fit, fitted))
    with np.errstate(divide="ignore"):
        steepness = SCALES[fitted.combination.transformation].slope(fit.estimates["estimate"].to_numpy())
    return ErrorDraws(problem.ids, draws, replace(uncertainty, units=uncertainty.units / steepness))


def fh_replicates(fit: Fit) -> int:
    """How many draws are made by default: more where they are cheap."""
    return (
        1000 if family_of(FhSettings.of(fit.settings).combination("rho" in fit.parameters)).batched else 200
    )


def fh_support(fit: Fit) -> tuple[float, float]:
    return SCALES[fit.settings.get("transformation")].support


def _draws(fitted: SolvedProblem, B: int, seed: int, progress: Progress | None) -> Iterator[np.ndarray]:
    with single_blas_thread():
        nonparametric = MSE_METHODS[fitted.combination.mse].nonparametric
        model = BootstrapModel.of(fitted, correction_mse(fitted), nonparametric=nonparametric)
        for found in replicates(model, B, seed, progress):
            yield found.errors


def _covariance(fit: Fit, fitted: SolvedProblem) -> Covariance:
    """The areas' errors are independent, but for that of the coefficients."""
    solution, has_mse = fitted.solution, MSE_METHODS[fitted.combination.mse].gives_mse
    with single_blas_thread():
        own = fit.estimates["mse"].to_numpy() if has_mse else fitted.closed_form_mse().values
        # Scaled first, as covariates in very different units would cost the small directions their digits.
        units = np.sqrt(solution.S.diagonal())
        values, vectors = np.linalg.eigh(solution.S / np.outer(units, units))
        root = units[:, None] * vectors * np.sqrt(np.maximum(values, 0))
        shared = (1 - solution.gamma)[:, None] * (fitted.problem.X @ root)
        return Covariance(np.maximum(own - solution.g2, 0), shared)
