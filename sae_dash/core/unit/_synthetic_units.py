"""A synthetic estimator fitted to a survey's units."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, numbers, one_of, refuse_gaps
from sae_dash.core.results import VarianceUncertainty
from sae_dash.core.survey import pairs

from ._correlation import correlated
from ._data import UnitData, read_units
from ._nested import NestedErrorModel, area_uncertainty
from ._regression import FEWEST_FOR_VARIANCE, Regression, by_domain, least_squares, survey_weighted
from ._settings import Correlation, SyntheticSettings
from ._superpopulation import Superpopulation
from ._synthetic_model import Replicate, SyntheticModel


def fit_to_units(
    settings: SyntheticSettings, inputs: Mapping[str, pd.DataFrame], alive: Callable[[], None]
) -> SyntheticModel:
    variance, correlation = settings.variance, settings.correlation
    one_of("variance", variance, ("common", "by_domain"))
    if correlation is not None:
        one_of("correlation", correlation, get_args(Correlation))
    if settings.vardir is not None:
        raise InputError(
            "vardir is for an area table. With units, the direct variances come from the survey."
        )
    if (correlation is None) != (settings.coordinates is None):
        raise InputError(
            "A correlation by distance needs both its kind (correlation) and the units' coordinates."
        )
    units = read_units(settings, inputs, settings.population_size, alive)
    X, survey, notes = units.X, units.survey, list(units.notes)
    if settings.design.weights is not None and variance == "common" and correlation is None:
        regression = survey_weighted(X, survey)
    else:
        regression = by_domain(X, survey) if variance == "by_domain" else least_squares(X, survey.y)
        if settings.design.weights is not None:
            notes.append(
                "The weights are used for the direct estimates only. The regression is survey-weighted "
                "when it has one common variance and no correlation."
            )
    if correlation is not None:
        assert settings.coordinates is not None
        refuse_gaps(survey.rows.sort_index(), settings.domains, settings.coordinates, "survey")
        points = np.column_stack([numbers(survey.rows, name, noun="row") for name in settings.coordinates])
        regression = correlated(X, survey.y, regression, points, correlation, alive)
    direct, direct_notes = units.direct_means()

    @cache
    def superpopulation_of_units() -> tuple[Superpopulation, VarianceUncertainty]:
        return _superpopulation(units, regression, variance == "by_domain")

    def replicates(rng: np.random.Generator) -> Iterator[Replicate]:
        superpopulation = superpopulation_of_units()[0]
        while True:
            y, truth = superpopulation.draw(rng)
            means = survey.by_area(survey.share * y)
            variances = np.where(survey.cluster_counts > 1, survey.mean_variance(y, means), np.nan)
            yield Replicate(
                units.means @ (regression.operator @ y), units.spread(means), units.spread(variances), truth
            )

    notes += [*regression.notes, *direct_notes]
    return SyntheticModel(
        units.areas,
        units.design.names,
        X,
        survey.y,
        units.means,
        regression,
        direct,
        tuple(notes),
        replicates,
        lambda: superpopulation_of_units()[1],
        True,
    )


def _superpopulation(
    units: UnitData, regression: Regression, own_variances: bool
) -> tuple[Superpopulation, VarianceUncertainty]:
    """The nested-error model, with the survey's clusters and, if asked, a variance for each area."""
    survey, n = units.survey, units.survey.n
    try:
        nested = NestedErrorModel(units).checked_fit(survey.y)
    except InputError as error:
        raise InputError(f"The MSE cannot be estimated. {error} Or choose no MSE.") from None
    superpopulation = Superpopulation.of(units, nested)
    within = survey.y - superpopulation.fixed - nested.sampled_gap[survey.area]
    between, unit_variance = nested.sigma2_u, nested.sigma2_e
    precision = 1 / (between + unit_variance / n) ** 2

    # An analysis of variance splits off the clusters' effects, which that fit takes in part for the areas'.
    cell = pairs(survey.area, survey.cluster)[0]
    sizes = np.bincount(cell)
    if len(n) < len(sizes) < len(cell):
        explained = np.sum(np.bincount(cell, within) ** 2 / sizes)
        inside = (within @ within - explained) / (len(cell) - len(sizes))
        overlap = survey.by_area(sizes[cell]) / n
        cluster_variance = (explained - (len(sizes) - len(n)) * inside) / (len(cell) - overlap.sum())
        cluster_variance = min(max(cluster_variance, 0), unit_variance)
        between -= cluster_variance * np.average((overlap - 1) / n, weights=precision)
        unit_variance -= cluster_variance
        superpopulation = replace(superpopulation, cell=cell, sigma_c=cluster_variance**0.5)

    ratios = np.ones(len(n))
    if own_variances:
        own = survey.by_area(within**2) / np.maximum(n - 1, 1) / nested.sigma2_e
        ratios = np.where(n >= FEWEST_FOR_VARIANCE, own, 1)
        # Estimated variances tilt the line where richer areas vary more. The truth stays on the untilted one.
        superpopulation = replace(superpopulation, fixed=units.X @ (regression.operator @ survey.y))
    uncertainty, sigma_e = (
        area_uncertainty(units, between, nested.sigma2_e),
        np.sqrt(unit_variance * np.append(units.spread(ratios, 1), ratios[~units.covered])),
    )
    return replace(superpopulation, sigma_u=uncertainty.mean**0.5, sigma_e=sigma_e), uncertainty
