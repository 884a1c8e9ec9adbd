"""The area-level model over time, or by group."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import quote
from sae_dash.core.numerics import RHO_LIMIT, Progress, single_blas_thread
from sae_dash.core.results import (
    Across,
    Fit,
    Joint,
    Transformation,
    diagnostics_of,
    joint_of,
    with_diagnostics,
    with_inputs,
    with_joint,
)

from ._cells import Layout, inner
from ._change import covariance_table
from ._dynamics import Process, fit_process
from ._long_table import read_panel
from ._model import Model
from ._precision import SECOND_ORDER_MOST, PanelMseEstimator, parameter_errors
from ._report import report
from ._search import Stages
from ._settings import Dynamics, Method, MseName, TemporalSettings


def temporal(
    formula: str,
    data: pd.DataFrame,
    *,
    vardir: str | None = None,
    domains: str,
    time: str | None = None,
    groups: str | None = None,
    dynamics: Dynamics = "ar1",
    sampling_correlation: float = 0,
    neighbours: Any = None,
    method: Method = "reml",
    transformation: Transformation | None = None,
    eff_smpsize: str | None = None,
    mse: MseName = "auto",
    seed: int = 123,
    progress: Progress | None = None,
) -> Fit:
    """Estimate every area in every period, borrowing from its other periods (Rao and Yu 1994).

    With `groups` in place of `time`, the same for an area's groups, such as its men and its women.

    Args:
        formula: Such as "income ~ cash + C(year)", where the last term is the common trend. A row whose
            response is missing is unsampled, and gets an estimate too.
        data: One row for each area and period, or each area and group.
        vardir: The column of sampling variances, on the original scale.
        domains: The column of area ids.
        time: The column of years, quarters, months or dates. One step is the shortest gap between them.
        groups: The column of groups, with any labels. Their order is that of a categorical's categories, or
            else that of their first rows, and successive groups are one step apart.
        dynamics: Beside its lasting effect, an area has one for each period. These fade (ar1), are
            independent, or add up (random_walk). Those of groups are always independent.
        sampling_correlation: Of an area's sampling errors one step apart, where the samples overlap.
        neighbours: As in `fh`. It makes the lasting effects spatial.
        method: reml or ml.
        transformation, eff_smpsize: As in `fh`, with its default way back.
        mse: auto, analytical or none.
        seed: Recorded only: the fit draws no random numbers.
        progress: Called with (steps done, steps in all).

    Returns:
        A fit whose estimates are by (period, area id), with the periods as text and in order of time;
        or by (group, area id).

    Raises:
        InputError: If the data or the options cannot be used.

    Example:
        >>> fit = temporal("income ~ cash + C(year)", rows, vardir="income_var", domains="area", time="year")
        >>> fit.indicator(2024).estimates, change(fit, start=2019, end=2024)
    """
    settings = TemporalSettings(
        formula=formula,
        vardir=vardir,
        domains=domains,
        time=time,
        groups=groups,
        dynamics=dynamics,
        sampling_correlation=sampling_correlation,
        method=method,
        transformation=transformation,
        eff_smpsize=eff_smpsize,
        mse=mse,
        seed=seed,
    ).resolved()
    stages, errors = Stages(progress), None
    with single_blas_thread():
        cells, layout, process = read_panel(settings, data, neighbours)
        peak = fit_process(process, cells, stages.searching)
        model = Model(cells, process.effects(peak.point))
        facts = {"point": peak.point.tolist()} | ({} if groups is None else {"groups": list(layout.labels)})
        notes = [*_time_notes(settings, process), *_missed_trend(settings, model), *_extreme_shares(layout)]
        if settings.mse != "none" or transformation == "log":  # the way back from logs uses the MSE
            uncertainty, g3 = parameter_errors(model, stages.finishing)
            errors, facts = PanelMseEstimator(model, uncertainty).of_areas(g3), facts | uncertainty.plain()
            if g3 is None:
                notes.append(
                    f"With more than {SECOND_ORDER_MOST:,} areas, the MSE leaves out the small term for the "
                    "uncertainty of the variances and correlations."
                )
        parameters = process.parameters(peak.point, cells.units[0])
        fit = report(
            "temporal",
            settings,
            layout,
            model,
            errors,
            parameters=parameters,
            converged=peak.converged,
            boundaries=list(_boundaries(parameters, process, settings.across)),
            notes=notes,
        )
    if errors and settings.mse == "none":
        fit, errors = _without_mse(fit), None
    covariances = (
        covariance_table(layout, errors, cells.units[0], fit.estimates.index) if errors else pd.DataFrame()
    )
    stages.finishing(1, 1)
    tables = {"data": data.copy(deep=False)} | ({} if neighbours is None else {"neighbours": neighbours})
    return with_inputs(with_joint(fit, Joint(covariances, facts)), tables)


def groups_of(fit: Fit) -> list[str]:
    """All the groups that were fitted together, even if the fit is narrowed to one."""
    return list(joint_of(fit).facts.get("groups", ()))


def _without_mse(fit: Fit) -> Fit:
    diagnostics = diagnostics_of(fit)
    fit = replace(fit, estimates=fit.estimates.assign(mse=np.nan, cv=np.nan, lower=np.nan, upper=np.nan))
    return with_diagnostics(fit, replace(diagnostics, areas=diagnostics.areas.drop(columns="model_mse")))


def _time_notes(settings: TemporalSettings, process: Process) -> Iterator[str]:
    if settings.across == "group" or (
        settings.dynamics == "independent" and not settings.sampling_correlation
    ):
        return
    note = f"One step in time is {process.periods.step}, the shortest gap between the periods."
    if (np.diff(process.periods.positions) > 1 + 1e-9).any():
        note += " The gaps are unequal, and a longer one counts as more steps."
    if settings.dynamics == "ar1" and not process.alternates:
        note += " These gaps give a negative correlation over time no meaning, so it is held at 0 or above."
    yield note


def _missed_trend(settings: TemporalSettings, model: Model) -> Iterator[str]:
    """A score test of adding a coefficient for each period or group."""
    dummies = model.cells.observed[:, :, None] * np.eye(len(model.effects.block))
    values, vectors = np.linalg.eigh(inner(dummies, model.project(dummies)))
    missing = values > 1e-7 * inner(dummies, model.V.solve(dummies)).max()
    scores = (model.Py[:, :, 0].sum(axis=0) @ vectors)[missing]
    if missing.any() and scipy.special.chdtrc(missing.sum(), scores**2 @ (1 / values[missing])) < 0.01:
        noun, differences = settings.across, "changes" if settings.across == "period" else "gaps"
        yield (
            f"The areas move together from {noun} to {noun} in a way that the formula does not describe, so "
            f"{differences} and totals are biased and their intervals too narrow. "
            f"Add C({quote(settings.column)}) to the formula."
        )


def _extreme_shares(layout: Layout) -> Iterator[str]:
    direct = layout.direct[~np.isnan(layout.direct)]
    if layout.transformation == "arcsin" and (extreme := np.isin(direct, (0, 1)).mean()) > 0.05:
        yield (
            f"{extreme:.0%} of the direct estimates are exactly 0 or 1. The arcsine scale then pulls all "
            "estimates towards that end, so that a rare share can be a seventh too low. Test for bias, and "
            "compare with a fit without a transformation, on pooled variances."
        )


def _boundaries(parameters: dict[str, float], process: Process, across: Across) -> Iterator[str]:
    if parameters["sigma2_u"] == 0:
        effects = "areas' lasting effects" if across == "period" else "effects that an area's groups share"
        yield (
            f"The variance of the {effects} is estimated as 0, the end of its range. "
            "The intervals allow for a variance above 0."
            + " The spatial correlation then has no meaning, and is shown as 0."
            * process.spatial
        )
    if parameters["sigma2_t"] == 0 and across == "group":
        yield (
            "The variance between an area's groups is estimated as 0, so every area has much the same gap. "
            "The intervals allow for a variance above 0."
        )
    elif parameters["sigma2_t"] == 0:
        yield (
            "The variance of the effects over time is estimated as 0, so an area's change is only what the "
            "formula predicts for it. The MSEs of changes may be too small, though their intervals allow for "
            "a variance above 0."
            + " The correlation over time then has no meaning, and is shown as 0."
            * ("rho_t" in parameters)
        )
    elif "rho_t" in parameters and parameters["rho_t"] in process.limits()[1]:
        simpler = "a random walk" if parameters["rho_t"] > 0 else "independent effects"
        yield (
            f"The correlation over time stopped at {parameters['rho_t']:g}, the end of its range, so it is "
            f"poorly determined. Compare the model with one that has {simpler}."
        )
    if abs(parameters.get("rho", 0)) >= RHO_LIMIT:
        yield (
            f"The spatial correlation stopped at {parameters['rho']:g}, the end of its range, so it is "
            "poorly determined and the MSEs are uncertain. Compare the model with one without neighbours."
        )
