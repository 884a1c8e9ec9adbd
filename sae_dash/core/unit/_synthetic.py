"""Synthetic estimates, from a regression alone, and their composites with the direct estimates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, Note, Population, named_areas, one_of
from sae_dash.core.numerics import Progress, steps
from sae_dash.core.results import (
    Diagnostics,
    ErrorDraws,
    Fit,
    VarianceUncertainty,
    coefficient_table,
    diagnostics_of,
    estimate_table,
    in_blocks,
    inflation,
    inputs_of,
    mean_square,
    normality,
    with_diagnostics,
    with_inputs,
)
from sae_dash.core.survey import DesignColumns

from ._data import given_tables
from ._diagnostics import kept_units
from ._settings import (
    BootstrapOrNone,
    CompositeSettings,
    CompositeWeight,
    Correlation,
    ErrorVariance,
    Resampling,
    SyntheticSettings,
)
from ._synthetic_areas import fit_to_areas
from ._synthetic_model import SyntheticModel
from ._synthetic_units import fit_to_units


def synthetic(
    formula: str,
    data: pd.DataFrame,
    *,
    domains: str,
    population_means: pd.DataFrame | None = None,
    population_size: str | None = None,
    population: pd.DataFrame | Population | None = None,
    variance: ErrorVariance = "common",
    correlation: Correlation | None = None,
    coordinates: Sequence[str] | None = None,
    vardir: str | None = None,
    weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    mse: BootstrapOrNone = "auto",
    B: int | None = None,
    seed: int = 123,
    progress: Progress | None = None,
) -> Fit:
    """Predict each area's mean from its covariates alone.

    Args:
        formula: Such as "income ~ schooling + tenure".
        data: The survey, one row a unit; or, if no population is given, a table with one row an area.
        domains: The column of area ids.
        population_means, population_size, population: As for `bhf`.
        variance: "common", or "by_domain" for a variance in each area. For an area table, "common"
            (ordinary least squares) or "sampling" (weighted by 1 / `vardir`).
        correlation: "exponential" or "gaussian", for errors that are alike at short distances.
        coordinates: The units' x and y columns, in a projected system, for the correlation.
        vardir: An area table's column of sampling variances.
        weights, strata, clusters: The design. With weights, a common variance and no correlation, the
            regression is survey-weighted.
        mse: "bootstrap" (what "auto" means) or "none". It includes the differences between areas that
            the covariates miss.
        B: Bootstrap replicates, 500 by default.

    Example:
        >>> synthetic("income ~ earners", households, domains="fips", population=census).estimates
    """
    if coordinates is not None and (isinstance(coordinates, str) or len(coordinates) != 2):
        raise InputError("coordinates must name two columns of the survey, x and y.")
    resampling = Resampling.checked(mse, ("bootstrap",), B, 500, seed)
    settings = SyntheticSettings(
        formula=formula,
        domains=domains,
        population_size=population_size,
        variance=variance,
        vardir=vardir,
        correlation=correlation,
        coordinates=None if coordinates is None else tuple(coordinates),
        design=DesignColumns(weights=weights, strata=strata, clusters=clusters),
        resampling=resampling,
    )
    inputs = given_tables(population_means=population_means, population=population) | {"data": data}
    model = synthetic_model(settings, inputs, _heartbeat(progress, resampling.B))
    regression = model.regression
    beta = regression.operator @ model.y
    estimate, fitted = model.means @ beta, model.X @ beta
    residuals = (model.y - fitted) / regression.scale
    errors, half_width = _precision(lambda: model, None, resampling, len(estimate), progress)
    table = estimate_table(
        model.areas,
        estimate=estimate,
        mse=errors,
        half_width=half_width,
        synthetic=estimate,
        gamma=np.zeros(len(estimate)),
        **model.direct,
    )
    fit = Fit(
        model="synthetic",
        estimates=table,
        coefficients=coefficient_table(beta, np.sqrt(np.diag(regression.covariance)), model.names),
        parameters=regression.parameters if model.from_units else {},
        normality=normality(residuals, np.empty(0)),
        notes=model.notes,
        converged=regression.converged,
        on_boundary=regression.on_boundary,
        replicates=_replicates(resampling),
        settings=settings.plain(),
    )
    diagnostics = Diagnostics(
        areas=_by_area(table),
        units=kept_units(fitted, residuals) if model.from_units else pd.DataFrame(),
        inflation=inflation(model.X, model.names),
    )
    return with_inputs(with_diagnostics(fit, diagnostics), inputs)


def composite(
    synthetic_fit: Fit,
    *,
    weight: CompositeWeight = "by_domain",
    mse: BootstrapOrNone = "auto",
    B: int | None = None,
    seed: int = 123,
    progress: Progress | None = None,
) -> Fit:
    """Average a synthetic fit with its direct estimates, trusting those more the further apart they are.

    Args:
        synthetic_fit: A result of `synthetic`, with or without MSEs.
        weight: "by_domain" for a weight in each area, or "common" for one weight, which is steadier.
        mse: "bootstrap" (what "auto" means) or "none".
        B: Bootstrap replicates, 500 by default.

    Example:
        >>> composite(synthetic("y ~ x", areas, domains="area", vardir="y_var"), weight="common").estimates
    """
    if not isinstance(synthetic_fit, Fit) or synthetic_fit.model != "synthetic":
        raise InputError("A composite estimate starts from a synthetic fit. Make one first.")
    one_of("weight", weight, get_args(CompositeWeight))
    resampling = Resampling.checked(mse, ("bootstrap",), B, 500, seed)
    settings = replace(SyntheticSettings.of(synthetic_fit.settings), resampling=resampling)
    base = synthetic_fit.estimates
    columns = {name: base[name].to_numpy() for name in ("synthetic", "direct", "direct_mse", "sampled")}
    usable = columns["direct_mse"] > 0
    if not usable.any():
        raise InputError(
            "A composite estimate needs the variances of the direct estimates, and there are none. Give "
            "the area table's column of variances (vardir), or a survey with more than one cluster in an "
            "area."
        )
    estimate, gamma = _combine(columns["synthetic"], columns["direct"], columns["direct_mse"], weight)
    alive = _heartbeat(progress, resampling.B)
    errors, half_width = _precision(
        lambda: synthetic_model(settings, inputs_of(synthetic_fit), alive),
        weight,
        resampling,
        len(base),
        progress,
    )
    notes = list(synthetic_fit.notes)
    if (ignored := columns["sampled"] & ~usable).any():
        notes.append(
            Note(
                "The direct estimate has no usable variance in {where}, so the composite is the synthetic "
                "estimate there.",
                where=named_areas(base.index[ignored]),
            )
        )
    table = estimate_table(
        base.index, estimate=estimate, mse=errors, half_width=half_width, gamma=gamma, **columns
    )
    fit = replace(
        synthetic_fit,
        model="composite",
        estimates=table,
        notes=tuple(notes),
        replicates=_replicates(resampling),
        settings=CompositeSettings(synthetic=settings, weight=weight).plain(),
    )
    return with_diagnostics(fit, replace(diagnostics_of(fit), areas=_by_area(table)))


def synthetic_errors(
    fit: Fit, B: int, seed: int, progress: Progress | None, weight: CompositeWeight | None = None
) -> ErrorDraws:
    model = synthetic_model(SyntheticSettings.of(fit.settings), inputs_of(fit), _heartbeat(progress, B))
    draws = _bootstrap(model, weight, B, np.random.default_rng(seed), progress)
    return ErrorDraws(model.areas, in_blocks(draws), _uncertainty(model))


def composite_errors(fit: Fit, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
    return synthetic_errors(fit, B, seed, progress, CompositeSettings.of(fit.settings).weight)


def _uncertainty(model: SyntheticModel) -> VarianceUncertainty:
    """The replicates are drawn at the mean of the variance, so their MSE falls short of nothing."""
    return replace(model.uncertainty(), shortfall=0.0)


def _combine(
    synthetic: np.ndarray, direct: np.ndarray, variance: np.ndarray, weight: CompositeWeight
) -> tuple[np.ndarray, np.ndarray]:
    """The composite estimates and γ, which is 0 where the direct estimate has no positive variance."""
    usable, gamma = variance > 0, np.zeros(len(synthetic))
    noise, distance = variance[usable], (synthetic - direct)[usable] ** 2
    if weight == "common":
        noise, distance = noise.sum(), distance.sum()
    gamma[usable] = 1 - noise / np.maximum(distance, noise)
    return synthetic + gamma * np.where(usable, direct - synthetic, 0), gamma


def _bootstrap(
    model: SyntheticModel,
    weight: CompositeWeight | None,
    B: int,
    rng: np.random.Generator,
    progress: Progress | None,
) -> Iterator[np.ndarray]:
    usable = model.direct["direct_mse"] > 0
    for _, drawn in zip(steps(B, progress), model.replicates(rng), strict=False):
        estimate = drawn.synthetic
        if weight is not None:
            estimate = _combine(estimate, drawn.direct, np.where(usable, drawn.direct_mse, np.nan), weight)[0]
        yield estimate - drawn.truth


def _precision(
    build: Callable[[], SyntheticModel],
    weight: CompositeWeight | None,
    resampling: Resampling,
    areas: int,
    progress: Progress | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The MSEs, and half the width of each interval."""
    if not resampling.drawn:
        return np.full(areas, np.nan), np.full(areas, np.nan)
    model = build()
    mse = mean_square(_bootstrap(model, weight, resampling.B, resampling.rng(), progress))
    return mse, _uncertainty(model).half_width(mse, resampling.B)


def _replicates(resampling: Resampling) -> tuple[int, int] | None:
    return (resampling.B, resampling.B) if resampling.drawn else None


def _heartbeat(progress: Progress | None, B: int) -> Callable[[], None]:
    """Reports that nothing is done yet, which lets the caller cancel a long fit."""
    return lambda: progress(0, B) if progress else None


def _by_area(table: pd.DataFrame) -> pd.DataFrame:
    noise = np.sqrt(table["direct_mse"].where(table["direct_mse"] > 0))
    residual = (table["direct"] - table["estimate"]) / noise
    areas = pd.DataFrame({"fitted": table["estimate"], "residual": residual, "model_mse": table["mse"]})
    return areas.dropna(axis="columns", how="all")


def synthetic_model(
    settings: SyntheticSettings, inputs: Mapping[str, pd.DataFrame], alive: Callable[[], None]
) -> SyntheticModel:
    if "population" in inputs or "population_means" in inputs:
        return fit_to_units(settings, inputs, alive)
    return fit_to_areas(settings, inputs["data"])
