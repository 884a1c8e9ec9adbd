"""A synthetic estimator fitted to a table of areas."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sae_dash.core.inputs import (
    DUPLICATE_IDS,
    Design,
    InputError,
    by_area,
    numbers,
    one_of,
    parse_formula,
    places,
    refuse_collinear,
)
from sae_dash.core.results import VarianceUncertainty, uncertainty_about

from ._data import refuse_too_few
from ._regression import least_squares
from ._settings import SyntheticSettings
from ._synthetic_model import Replicate, SyntheticModel


def fit_to_areas(settings: SyntheticSettings, data: pd.DataFrame) -> SyntheticModel:
    table = _area_table(settings, data)
    formula, vardir = parse_formula(settings.formula), settings.vardir
    direct = numbers(table, formula.response, gaps=True)
    sampled, psi = ~np.isnan(direct), np.full(len(table), np.nan)
    if vardir is not None:
        psi = np.where(sampled, numbers(table, vardir, gaps=True), np.nan)
        if (wrong := sampled & ~(psi > 0)).any():
            raise InputError(
                f"The variance in column '{vardir}' is missing, zero or negative in "
                f"{places(table.index, wrong)}. Correct or smooth those variances, or empty the areas' "
                "estimates to treat them as unsampled."
            )
    design = Design.learn(formula, table)
    means = design.matrix(table)
    X, y, noise = means[sampled], direct[sampled], np.nan_to_num(psi[sampled])
    refuse_too_few(len(X), X.shape[1], "sampled area")
    refuse_collinear(X, design.names)
    regression = least_squares(X, y, noise if settings.variance == "sampling" else None)
    operator = regression.operator
    fixed = means @ (operator @ y)

    def uncertainty() -> VarianceUncertainty:
        # Moments of the estimator's own residuals, so that a line tilted by its weights counts as error.
        spread = 1 - 2 * np.einsum("ij,ji->i", X, operator) + ((X.T @ X @ operator) * operator).sum(axis=0)
        between = (np.sum((y - fixed[sampled]) ** 2) - spread @ noise) / spread.sum()
        std_error = np.sqrt(2 * np.sum((max(between, 0) + noise) ** 2)) / spread.sum()
        variances = np.where(sampled, np.nan_to_num(psi), np.inf)
        return uncertainty_about(between, std_error, np.ones((len(table), 1)), variances)

    def replicates(rng: np.random.Generator) -> Iterator[Replicate]:
        sigma_u = uncertainty().mean ** 0.5
        while True:
            truth = rng.normal(fixed, sigma_u)
            drawn = np.where(sampled, rng.normal(truth, np.sqrt(np.nan_to_num(psi))), np.nan)
            yield Replicate(means @ (operator @ drawn[sampled]), drawn, psi, truth)

    notes: tuple[str, ...] = ()
    if vardir is None and settings.resampling.mse != "none":
        notes = (
            "Without sampling variances, all the scatter about the regression is counted as real differences "
            "between areas, so the MSEs are too large.",
        )
    columns = {"direct": direct, "direct_mse": psi, "sampled": sampled}
    return SyntheticModel(
        table.index, design.names, X, y, means, regression, columns, notes, replicates, uncertainty, False
    )


def _area_table(settings: SyntheticSettings, data: pd.DataFrame) -> pd.DataFrame:
    advice = "If the rows are units, describe the population too (population or population_means)."
    for_units = {
        **settings.design.plain(),
        "correlation": settings.correlation,
        "coordinates": settings.coordinates,
        "population_size": settings.population_size,
    }
    for name, value in for_units.items():
        if value is not None:
            raise InputError(f"{name} does not apply to a table of areas. {advice}")
    if settings.variance == "by_domain":
        raise InputError(f"A table of areas cannot give a variance for each area. {advice}")
    one_of("variance", settings.variance, ("common", "sampling"))
    if settings.variance == "sampling" and settings.vardir is None:
        raise InputError("Weighting by the sampling variances needs the column that holds them (vardir).")
    try:
        return by_area(data, settings.domains)
    except InputError as error:
        if error.code != DUPLICATE_IDS:
            raise
        raise error.reworded("{message} {advice}", advice=advice) from None
