"""The Bayesian area-level model: its posterior, and the fit that reports it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, Note, places, table_of
from sae_dash.core.numerics import Progress, single_blas_thread
from sae_dash.core.results import (
    SCALES,
    Diagnostics,
    Fit,
    coefficient_table,
    estimate_table,
    inflation,
    logit_moments,
    with_diagnostics,
    with_inputs,
)

from ._draws import QUANTILE_LEVELS, quantile_table, rank_limits
from ._posterior import Posterior, approximate, mixed
from ._prepare import BayesianProblem, prepare
from ._priors import SigmaPrior, flat_on_variance, penalised, prior_report, prior_warning
from ._settings import BayesSettings, LikelihoodName, PriorName, checked

_RANK_DRAWS = 1000
_WIDER = 5  # the bound of the other prior, over that of the usual one
_VAGUE = 1.5  # a posterior standard deviation on the log or logit scale: limits 360-fold apart


def bayes(
    formula: str,
    data: pd.DataFrame,
    *,
    domains: str | None = None,
    likelihood: LikelihoodName = "normal",
    vardir: str | None = None,
    transformation: Literal["log", "logit"] | None = None,
    eff_smpsize: str | None = None,
    exposure: str | None = None,
    neighbours: Any = None,
    prior: PriorName = "pc",
    seed: int = 123,
    progress: Progress | None = None,
) -> Fit:
    """Fit a Bayesian area-level model by nested Laplace approximation (Rue, Martino and Chopin 2009).

    The estimate, its MSE and its limits are the posterior mean, variance and 2.5% and 97.5% points.

    Args:
        formula: Such as "poor ~ cash + C(region)". The response is a direct estimate, a share, or a count
            divided by its exposure. An area whose response is missing is unsampled.
        data: One row for each area.
        domains: The column of area ids. By default, the index.
        likelihood: normal, binomial (shares, also of 0 and 1) or poisson (rates, also of 0).
        vardir: For normal: the column of sampling variances, on the original scale.
        transformation: For normal: log or logit.
        eff_smpsize: For binomial: the column of effective sample sizes, whole or not.
        exposure: For poisson: the column of populations or expected counts.
        neighbours: A two-column frame of id pairs, a labelled matrix or a libpysal graph. It makes the
            random effects BYM2. Only which areas are linked counts, not the weights.
        prior: pc (penalised complexity), or flat on the variance of the random effects.
        seed: For the intervals of the ranks. Nothing else is simulated.
        progress: Called with (steps done, steps in all) during long work.

    Raises:
        InputError: If the data or the options cannot be used.

    Example:
        >>> fit = bayes("poor ~ cash", areas, likelihood="binomial", eff_smpsize="n", domains="area")
        >>> fit.estimates[["estimate", "lower", "upper"]]
    """
    settings = BayesSettings(
        formula=formula,
        domains=domains,
        likelihood=likelihood,
        vardir=vardir,
        transformation=transformation,
        eff_smpsize=eff_smpsize,
        exposure=exposure,
        prior=prior,
        seed=seed,
    )
    fit = area_posterior(settings, data, neighbours, progress=progress).fit()
    tables = {"data": data.copy(deep=False)} | ({} if neighbours is None else {"neighbours": neighbours})
    return with_inputs(fit, tables)


def area_posterior(
    settings: BayesSettings,
    data: pd.DataFrame,
    neighbours: Any = None,
    *,
    sigma_prior: SigmaPrior | None = None,
    slope_sd: float | None = None,
    progress: Progress | None = None,
) -> "AreaPosterior":
    """The posterior behind `bayes`.

    Args:
        sigma_prior: In place of the one that the settings name.
        slope_sd: Gives the slopes of the standardised covariates a normal prior, in place of a flat one.
    """
    settings = checked(settings)
    with single_blas_thread():
        prepared = prepare(settings, data, neighbours, slope_sd)
        bound = 1.0
        if settings.likelihood == "normal" and settings.scale != "logit":
            bound = 3 * float(np.nanstd(SCALES[settings.scale].forward(prepared.direct), ddof=1))
        if sigma_prior or settings.prior == "flat":
            priors = sigma_prior or flat_on_variance(), penalised(bound)
        else:
            priors = penalised(bound), penalised(_WIDER * bound)
        latent = approximate(prepared.likelihood, prepared.field, priors, progress)
    return AreaPosterior(settings, prepared, priors, slope_sd, latent)


@dataclass(frozen=True, eq=False)
class AreaPosterior:
    """Its methods give values on the original scale, with the areas in the order of the data."""

    settings: BayesSettings
    prepared: BayesianProblem
    priors: tuple[SigmaPrior, SigmaPrior]
    slope_sd: float | None
    latent: Posterior

    def moments(self, other_prior: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The posterior means and variances."""
        weights = self.latent.grid.other_weights if other_prior else self.latent.grid.weights
        means, variances = self._cell_moments
        mean, variance = mixed(weights[weights > 0], means[weights > 0], variances[weights > 0])
        return mean[self.prepared.back], variance[self.prepared.back]

    def blocks(self, count: int, seed: int) -> Iterator[np.ndarray]:
        """Joint draws, a few at a time and not in random order."""
        for block in self.latent.blocks(count, seed):
            yield SCALES[self.settings.scale].inverse(block).take(self.prepared.back, axis=1)

    def draws(self, count: int, seed: int) -> np.ndarray:
        """Joint draws as (draws, areas). An area's draws do not depend on the order of the data."""
        with single_blas_thread():
            found = np.vstack(list(self.blocks(count, seed)))
        return found[np.random.default_rng([seed, 1]).permutation(count)]

    def fit(self, ranks: bool = True) -> Fit:
        """Without its input tables, and without the limits of the ranks unless `ranks`."""
        prepared, grid, cells = self.prepared, self.latent.grid, self.latent.cells
        scale, back, basis = SCALES[self.settings.scale], prepared.back, prepared.basis
        with single_blas_thread():
            quantiles = quantile_table(
                scale.inverse(self.latent.quantiles(QUANTILE_LEVELS))[back], prepared.ids
            )
            variances = ((basis @ cells.beta_covariance) * basis).sum(axis=2)
            beta, beta_variance = mixed(grid.weights, cells.beta @ basis.T, variances)
            areas = self._areas(prepared.matrix @ beta, ranks)
        (estimate, mse), order = self.moments(), np.argsort(back)
        # On the log scale, a σ that the data hardly bound takes the mean far beyond the mass.
        if (
            unbounded := estimate > 10 * quantiles["0.975"].to_numpy()
        ).any() and self.settings.scale == "log":
            raise InputError(
                f"The data say too little about {places(prepared.ids, unbounded)} to estimate a mean. "
                "Use the pc prior, fewer covariates or categories, or more areas."
            )
        estimates = estimate_table(
            prepared.ids,
            interval=np.array([quantiles["0.025"], quantiles["0.975"]]),
            direct=prepared.direct[back],
            direct_mse=prepared.likelihood.sampling_variance(estimate[order], mse[order])[back],
            estimate=estimate,
            mse=mse,
            synthetic=scale.inverse(prepared.matrix @ beta)[back],
            gamma=(grid.weights @ cells.gamma)[back],
            sampled=prepared.sampled[back],
        )
        parameters = {"sigma2_u": float(grid.weights @ [mode.sigma**2 for mode in grid.modes])}
        if prepared.field.structure:
            parameters["phi"] = float(grid.weights @ [mode.phi for mode in grid.modes])
        prior, converged = self._prior(), all(mode.converged for mode in grid.modes)
        fit = Fit(
            model="bayes",
            estimates=estimates,
            coefficients=coefficient_table(beta, np.sqrt(beta_variance), prepared.names),
            parameters=parameters,
            notes=(*prepared.notes, *self._notes(estimates, areas, prior, converged)),
            converged=converged,
            settings=self.settings.plain(),
        )
        collinearity = inflation(prepared.matrix[prepared.sampled], prepared.names)
        return with_diagnostics(
            fit, Diagnostics(areas=areas, inflation=collinearity, quantiles=quantiles, prior=prior)
        )

    @cached_property
    def _cell_moments(self) -> tuple[np.ndarray, np.ndarray]:
        return _original_moments(self.settings.scale, self.latent.cells.mean, self.latent.cells.variance)

    def _areas(self, synthetic: np.ndarray, ranks: bool) -> pd.DataFrame:
        prepared, (fitted, model_mse) = self.prepared, self.latent.moments()
        mean, variance = self.latent.left_out()
        # An area that alone decides a coefficient cannot be predicted from the others.
        testable = prepared.sampled & np.isfinite(variance) & ((prepared.field.X**2).sum(axis=1) < 1 - 1e-9)
        mean, variance = np.where(testable, mean, 0), np.where(testable, variance, 1)
        pit = np.where(testable, prepared.likelihood.pit(mean, np.sqrt(variance)), np.nan)
        predicted = _original_moments(self.settings.scale, mean, variance)[0]
        columns = {
            "fitted": fitted,
            "random_effect": fitted - synthetic,
            "model_mse": model_mse,
            "loo_error": np.where(testable, prepared.direct - predicted, np.nan),
            "loo_pit": pit,
            "outlier_score": scipy.special.ndtri(np.clip(pit, 1e-15, 1 - 1e-15)),
        }
        if ranks:
            columns |= rank_limits(np.vstack(list(self.latent.blocks(_RANK_DRAWS, self.settings.seed))))
        return table_of({name: values[prepared.back] for name, values in columns.items()}, prepared.ids)

    def _prior(self) -> dict[str, Any]:
        return prior_report(
            self.priors,
            self.moments(),
            self.moments(other_prior=True),
            model="areas",
            scale=self.settings.scale,
            spatial=self.prepared.field.structure is not None,
            slope_sd=self.slope_sd,
        )

    def _notes(
        self, estimates: pd.DataFrame, areas: pd.DataFrame, prior: dict[str, Any], converged: bool
    ) -> Iterator[str]:
        if not converged:
            yield "The fit did not converge. Do not use these estimates: simplify the model."
        vague = areas["model_mse"].to_numpy() > _VAGUE**2
        vague |= (np.sqrt(estimates["mse"]) > estimates["upper"] - estimates["lower"]).to_numpy()
        if self.settings.scale and vague.any():
            yield Note(
                "The data say very little about {where}, so the estimates and their errors there are rough. "
                "If those share a category with hardly any cases, merge it with another.",
                where=places(areas.index, vague),
            )
        yield from prior_warning(prior)


def _original_moments(
    scale: str | None, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance on the original scale, of a normal on the model's."""
    if scale == "logit":
        return logit_moments(mean, variance)
    if scale == "log":
        variance = np.minimum(variance, 100)  # only against overflow: far less is noted as vague
        original = np.exp(mean + variance / 2)
        return original, original**2 * np.expm1(variance)
    return mean, variance
