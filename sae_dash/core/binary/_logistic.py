"""The logistic model's call, the fit that reports it, and its joint errors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core.bayesian import (
    mixed,
    posterior_errors,
    prior_report,
    prior_warning,
    quantiles_of_draws,
    rank_limits,
)
from sae_dash.core.inputs import InputError, Note, Population, named_areas, table_of, whole_number
from sae_dash.core.numerics import Progress, single_blas_thread
from sae_dash.core.results import (
    Z_95,
    Diagnostics,
    ErrorDraws,
    Fit,
    coefficient_table,
    estimate_table,
    inputs_of,
    with_diagnostics,
    with_inputs,
)
from sae_dash.core.survey import DesignColumns, PovertyLine, direct_tables

from ._model import PRIORS, RateModel
from ._settings import LogisticSettings

_DRAWS = 4000
_RANK_DRAWS = 1000
_UNSETTLED = 1.25  # the MSEs under the limits' prior, over those reported
_VAGUE = 1.5  # a posterior standard deviation on the logit scale


def logistic(
    formula: str,
    data: pd.DataFrame,
    *,
    domains: str,
    population: pd.DataFrame | Population,
    population_counts: str | None = None,
    clusters: str | None = None,
    strata: str | None = None,
    weights: str | None = None,
    neighbours: Any = None,
    seed: int = 123,
    progress: Progress | None = None,
) -> Fit:
    """Estimate each area's rate of a yes/no outcome from a Bayesian logistic model of a survey's units.

    The estimate and its MSE are the posterior mean and variance of the mean chance over the area's
    population. Where the population's size is known, the limits are for its actual share.

    Args:
        formula: Such as "stunted ~ schooling + C(zone)". The response is 0, 1 or missing.
        data: The survey, with one row for each unit.
        domains: The column of area ids, in both tables.
        population: A census, a table of cells, or one row for each area. It supplies by area id the
            covariates that the survey lacks.
        population_counts: The column of `population` with the number of units that each row stands for.
        clusters: The survey's column of clusters, which get effects of their own. If the population has
            it too, the limits allow for the number of clusters in each area.
        strata: The survey's column of strata, for the direct variances and to tell clusters apart.
        weights: The survey's column of weights. They are scaled to each area's effective size.
        neighbours: As for `bayes`. It makes the area effects BYM2.
        seed: For the limits and the ranks. The estimates and their MSEs are not simulated.
        progress: Called with (steps done, steps in all) during long work.

    Raises:
        InputError: If the data or the options cannot be used.

    Example:
        >>> fit = logistic("stunted ~ schooling", survey, domains="province", population=census)
        >>> fit.estimates[["estimate", "lower", "upper"]]
    """
    settings = LogisticSettings(
        formula=formula,
        domains=domains,
        population_counts=population_counts,
        design=DesignColumns(weights=weights, strata=strata, clusters=clusters),
        seed=whole_number("seed", seed, 0),
    )
    with single_blas_thread():
        fit = _fit(settings, RateModel.of(settings, data, population, neighbours, progress))
    if progress:
        progress(1000, 1000)
    tables = {"data": data, "population": population}
    kept = {name: t.copy(deep=False) if isinstance(t, pd.DataFrame) else t for name, t in tables.items()}
    return with_inputs(fit, kept | ({} if neighbours is None else {"neighbours": neighbours}))


def _fit(settings: LogisticSettings, model: RateModel) -> Fit:
    sample, grid, ids, cells = model.sample, model.posterior.grid, model.census.ids, model.cells
    tau, sigma, phi = np.array([mode[:3] for mode in grid.modes]).T
    parameters = {"sigma2_u": float(grid.weights @ sigma**2)}
    if sample.clustered:
        parameters["sigma2_v"] = float(grid.weights @ tau**2)
    if sample.field.structure:
        parameters["phi"] = float(grid.weights @ phi)
    draws = np.vstack(list(model.blocks(_DRAWS, settings.seed)))
    quantiles, (estimate, mse) = quantiles_of_draws(draws, ids), model.moments()
    direct = direct_tables(sample.survey, ["mean"], PovertyLine(np.nan)).tables["mean"]
    fixed = model.profiles.covariates @ model.beta
    synthetic = model.profiles.rates(fixed, parameters.get("sigma2_v", 0) ** 0.5)
    if not sample.design.formula.terms:  # the curves' rounding would pass for variation
        synthetic[:] = synthetic.mean()
    estimates = estimate_table(
        ids,
        interval=quantiles[["0.025", "0.975"]].to_numpy().T,
        share=True,
        direct=sample.spread(direct["estimate"].to_numpy()),
        direct_mse=sample.spread(direct["mse"].to_numpy()),
        estimate=estimate,
        mse=mse,
        synthetic=synthetic,
        gamma=grid.weights @ cells.gamma,
        sampled=sample.place >= 0,
    )
    fitted, model_mse = mixed(grid.weights, cells.level, cells.level_variance)
    columns = {"fitted": fitted, "random_effect": fitted - fixed, "model_mse": model_mse}
    columns["model_variance"] = sample.direct_variance(estimate * (1 - estimate) - mse, grid.weights @ tau**2)
    areas = table_of(columns | rank_limits(draws[:: _DRAWS // _RANK_DRAWS]), ids)
    prior = prior_report(
        PRIORS,
        (estimate, mse),
        model.moments(other_prior=True),
        model="clusters" if sample.clustered else "units",
        scale="logit",
        spatial="phi" in parameters,
    )
    converged = all(mode.converged for mode in grid.modes)
    errors = np.sqrt(((sample.basis @ model.beta_covariance) * sample.basis).sum(axis=1))
    notes = [*sample.notes, *_doubts(model, model_mse, converged), *_meaning(model, estimates)]
    fit = Fit(
        model="logistic",
        estimates=estimates,
        coefficients=coefficient_table(sample.basis @ model.beta, errors, sample.design.names),
        parameters=parameters,
        notes=(*notes, *prior_warning(prior)),
        converged=converged,
        settings=settings.plain(),
    )
    return with_diagnostics(
        fit, Diagnostics(areas=areas, inflation=sample.inflation, quantiles=quantiles, prior=prior)
    )


def _doubts(model: RateModel, model_mse: np.ndarray, converged: bool) -> Iterator[str]:
    ids = model.census.ids
    if not converged:
        yield "The fit did not converge. Do not use these estimates: simplify the model."
    if (vague := model_mse > _VAGUE**2).any():
        yield Note(
            "The data say very little about {where}, so the estimates there are rough.",
            where=named_areas(ids[vague]),
        )
    if mixed(model.cautious_weights, *model.cells[:2])[1].sum() > _UNSETTLED * model.moments()[1].sum():
        yield (
            "The survey cannot show how much areas differ beyond their covariates, so the MSEs and CVs may "
            "be much too small. Judge the estimates by their intervals, which allow for larger differences."
        )
    if (far := model.profiles.outside > 0.05).any():
        yield Note(
            "In {where}, the population's covariates go far beyond the survey's, so the estimates are "
            "extrapolated. Check that both tables use the same units and codes.",
            where=named_areas(ids[far]),
        )


def _meaning(model: RateModel, estimates: pd.DataFrame) -> Iterator[str]:
    """What the intervals are for."""
    census, finite = model.census, np.isfinite(model.sizes)
    if census.is_of_areas and census.counts is None:
        yield (
            "Without the areas' populations, each interval is for the area's underlying rate. In a small "
            "area the actual share can lie outside it: name the column of population counts."
        )
        return
    if not finite.all():
        short = model.taken > model.profiles.sizes
        yield Note(
            "The survey has more units than the population in {where}, so the intervals {there}are for the "
            "underlying rates. Check that the population is complete and, if it is a table of cells, that "
            "its counts are named.",
            where=named_areas(census.ids[short]),
            there="there " if finite.any() else "",
        )
    if (estimates["upper"] - estimates["lower"] > 1.25 * 2 * Z_95 * np.sqrt(estimates["mse"]))[finite].any():
        yield (
            "Some intervals are wider than the MSEs suggest. They are for the areas' actual shares. The MSEs "
            "and CVs are for the underlying rates, and understate the error in a small population."
        )
    if (large := model.taken > model.sizes / 2).any():
        yield Note(
            "The survey holds more than half the population of {where}. The estimate is of the underlying "
            "rate; the direct one may be nearer to the actual share.",
            where=named_areas(census.ids[large]),
        )
    if model.sample.clustered and finite.any() and np.isinf(model.profiles.clusters).all():
        yield (
            "The population does not name its clusters, so each area is taken to have many. Where one has "
            "only a few, its interval is too narrow."
        )


def logistic_errors(fit: Fit, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
    tables, spatial = inputs_of(fit), "phi" in fit.parameters
    if not {"data", "population", *(["neighbours"] if spatial else [])} <= set(tables):
        raise InputError("Aggregation needs the tables that the model was fitted to. Fit the model again.")
    settings, neighbours = LogisticSettings.of(fit.settings), tables["neighbours"] if spatial else None
    alive = (lambda *_: progress(0, B)) if progress else None
    with single_blas_thread():
        model = RateModel.of(settings, tables["data"], tables["population"], neighbours, alive)
        moments = model.moments()
    return posterior_errors(fit, model.census.ids, moments, model.blocks(B, seed), B, progress)
