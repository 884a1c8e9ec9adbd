"""The area-level model: its scale, random effects, estimator and MSE method, put together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core.area.mse import MSE_METHODS, MseTask, Predictions
from sae_dash.core.area.standard import Method, MseName, Solution, SolvedProblem, effects_test
from sae_dash.core.inputs import table_of
from sae_dash.core.numerics import Progress, rows_where, single_blas_thread
from sae_dash.core.results import (
    SCALES,
    Backtransformation,
    Diagnostics,
    Fit,
    Transformation,
    coefficient_of_variation,
    coefficient_table,
    inflation,
    normality,
    with_diagnostics,
    with_inputs,
)

from ._criteria import fit_criteria
from ._families import solved
from ._notes import boundary_notes, fit_notes
from ._prepare import PreparedProblem, prepare
from ._settings import FhSettings, resolved


def fh(
    formula: str,
    data: pd.DataFrame,
    *,
    vardir: str | None = None,
    sample_size: str | None = None,
    domains: str | None = None,
    method: Method = "reml",
    transformation: Transformation | None = None,
    backtransformation: Backtransformation | None = None,
    eff_smpsize: str | None = None,
    neighbours: Any = None,
    covariate_errors: Mapping[str, str] | None = None,
    k: float = 1.345,
    mult_constant: float = 1,
    mse: MseName = "auto",
    B: int | None = None,
    seed: int = 123,
    interval: Sequence[float] | None = None,
    tol: float = 1e-8,
    maxit: int = 500,
    progress: Progress | None = None,
) -> Fit:
    """Fit a Fay-Herriot model (Fay and Herriot 1979), and estimate every area with its MSE.

    Args:
        formula: Such as "income ~ cash + C(region)". An area whose response is missing is unsampled.
        data: One row for each area.
        vardir: The column of sampling variances, on the original scale.
        sample_size: The column of sample sizes, in place of `vardir` if the variances are unknown.
        domains: The column of area ids. By default, the index.
        method: reml, ml, amrl, ampl, amrl_yl, ampl_yl, fh or pr; reblup or reblupbc (robust); or me
            (covariates measured with error).
        transformation: log, arcsin or logit.
        backtransformation: bc_crude or bc_sm for log; bc or naive for arcsin and logit. By default, the
            first that the model allows.
        eff_smpsize: The column of effective sample sizes, for arcsin.
        neighbours: A two-column frame of id pairs, a labelled matrix or a libpysal graph. It makes the
            random effects spatial.
        covariate_errors: For me: the column of error variances by covariate, and of covariances by "a:b".
        k: Robust fits down-weight residuals beyond this many standard deviations.
        mult_constant: reblupbc stays within this many standard errors of the direct estimate.
        mse: auto, analytical, pseudo, jackknife, weighted_jackknife, bootstrap, bootstrap_bc,
            nonparametric_bootstrap, nonparametric_bootstrap_bc or none, as the model allows.
        B: Bootstrap replicates. By default 1,000, or 200 for spatial and robust models.
        seed: The same seed gives the same numbers, in any row order.
        interval: Lower and upper bounds for the variance of the random effects.
        tol: The relative tolerance of the fit.
        maxit: The most iterations.
        progress: Called with (steps done, steps in all) during long work.

    Raises:
        InputError: If the data or the options cannot be used.

    Example:
        >>> fit = fh("income ~ cash", areas, vardir="income_var", domains="area")
        >>> fit.estimates[["estimate", "cv", "lower", "upper"]]
    """
    given = FhSettings(
        formula=formula,
        vardir=vardir,
        sample_size=sample_size,
        domains=domains,
        method=method,
        transformation=transformation,
        backtransformation=backtransformation,
        eff_smpsize=eff_smpsize,
        covariate_errors=covariate_errors,
        k=k,
        mult_constant=mult_constant,
        mse=mse,
        B=B,
        seed=seed,
        interval=interval,
        tol=tol,
        maxit=maxit,
    )
    settings = resolved(given, spatial=neighbours is not None)
    with single_blas_thread():
        prepared = prepare(settings, data, neighbours)
        fitted = solved(prepared)
        solution = fitted.solution
        result = MSE_METHODS[settings.mse].predict(MseTask(fitted, settings.B, settings.seed, progress))
        areas = _area_diagnostics(prepared, solution, result.model_mse)
        problem, names = prepared.problem, prepared.design.names
        sampled, basis = problem.sampled, problem.basis
        on_boundary = boundary_notes(prepared, solution)
        parameters = {name: getattr(solution, name) for name in ("sigma2_u", "rho", "sigma2_e")}
        testable = sample_size is None and method != "me"
        fit = Fit(
            model="fh",
            estimates=_estimates(prepared, fitted, result),
            coefficients=coefficient_table(
                basis @ solution.beta, np.sqrt(np.diag(basis @ solution.S @ basis.T)), names
            ),
            parameters={name: float(value) for name, value in parameters.items() if value is not None},
            criteria=fit_criteria(problem, solution),
            normality=normality(areas["residual"], areas["random_effect"][sampled]),
            notes=(*fit_notes(prepared, fitted, result.replicates), *on_boundary, *result.notes),
            converged=solution.converged,
            on_boundary=bool(on_boundary),
            replicates=result.replicates,
            settings=settings.plain(),
        )
        diagnostics = Diagnostics(
            areas=table_of(areas, problem.ids),
            inflation=inflation(rows_where(sampled, prepared.matrix), names),
            effects_test=effects_test(problem) if testable else {},
        )
    tables = {"data": data.copy(deep=False)} | ({} if neighbours is None else {"neighbours": neighbours})
    return with_inputs(with_diagnostics(fit, diagnostics), tables)


def _half_width(fitted: SolvedProblem, result: Predictions) -> np.ndarray:
    """Half the width of each interval, on the model's scale."""
    method = MSE_METHODS[fitted.combination.mse]
    if not method.gives_mse:
        return result.model_mse
    drawn = result.replicates[0] if result.replicates and method.noisy else None
    return fitted.uncertainty().half_width(result.model_mse, drawn)


def _estimates(prepared: PreparedProblem, fitted: SolvedProblem, result: Predictions) -> pd.DataFrame:
    problem, solution, scale = prepared.problem, fitted.solution, SCALES[prepared.combination.transformation]
    direct, direct_mse = prepared.direct, prepared.direct_mse
    if prepared.combination.unknown_variances:
        direct_mse = np.where(problem.sampled, solution.psi, np.nan) / scale.slope(direct) ** 2
    centre, half_width = np.clip(solution.estimate, *scale.span), _half_width(fitted, result)
    columns = {
        "direct": direct,
        "direct_mse": direct_mse,
        "direct_cv": coefficient_of_variation(direct, direct_mse),
        "estimate": result.estimate,
        "mse": result.mse,
        "cv": coefficient_of_variation(result.estimate, result.mse),
        "lower": np.minimum(scale.back(centre - half_width), result.estimate),
        "upper": np.maximum(scale.back(centre + half_width), result.estimate),
        "synthetic": scale.back(problem.X @ solution.beta),
        "gamma": solution.gamma,
        "sampled": problem.sampled,
    }
    return pd.DataFrame(columns, index=problem.ids)


def _area_diagnostics(
    prepared: PreparedProblem, solution: Solution, model_mse: np.ndarray
) -> dict[str, np.ndarray]:
    problem, scale = prepared.problem, SCALES[prepared.combination.transformation]
    own = {name: np.where(problem.sampled, values, np.nan) for name, values in solution.diagnostics.items()}
    if "deleted_residual" in own:
        own["loo_error"] = prepared.direct - scale.back(problem.y - own.pop("deleted_residual"))
    psi = np.where(problem.sampled & (solution.psi > 0), solution.psi, np.nan)
    # Without this, rounding error would pass for effects and be tested for normality.
    vanished = solution.rho is not None and solution.sigma2_u == 0 and problem.control.method != "reblupbc"
    columns = {
        "fitted": solution.estimate,
        "residual": (problem.y - solution.estimate) / np.sqrt(psi),
        "random_effect": (solution.estimate - problem.X @ solution.beta) * (not vanished),
        **own,
    }
    if MSE_METHODS[prepared.combination.mse].gives_mse:
        columns["model_mse"] = model_mse
    return columns
