"""From a user's table and settings to the arrays of an area-level model, refusing what cannot be fitted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core.area.mse import MSE_METHODS
from sae_dash.core.area.standard import Combination, Problem
from sae_dash.core.inputs import (
    Design,
    Formula,
    InputError,
    by_area,
    counted,
    labels_of,
    links_between,
    listed,
    numbers,
    parse_formula,
    places,
    refuse_collinear,
    row_standardised,
)
from sae_dash.core.numerics import Lattice, orthonormalise, rows_where
from sae_dash.core.results import SCALES

from ._covariate_errors import read_covariate_errors
from ._settings import FhSettings


@dataclass(frozen=True, eq=False)
class PreparedProblem:
    """A problem, with what is needed to report it in the user's terms."""

    problem: Problem
    combination: Combination
    frame: pd.DataFrame
    design: Design
    matrix: np.ndarray
    direct: np.ndarray
    direct_mse: np.ndarray  # NaN where the model has to estimate it
    notes: tuple[str, ...]

    def with_formula(self, formula: Formula) -> Problem:
        """The same areas with other covariates."""
        _, matrix = _covariates(formula, self.frame, self.problem.sampled, self.combination)
        X, basis = orthonormalise(matrix, self.problem.sampled)
        return replace(self.problem, X=X, basis=basis)


def prepare(settings: FhSettings, data: pd.DataFrame, neighbours: Any) -> PreparedProblem:
    combination = settings.combination(neighbours is not None)
    formula = parse_formula(settings.formula)
    frame = by_area(data, settings.domains)
    direct = numbers(frame, formula.response, gaps=True)
    sampled = ~np.isnan(direct)
    if not sampled.any():
        raise InputError(f"Column '{formula.response}' is empty: no area has a direct estimate.")
    refuse_out_of_range(combination.transformation, formula.response, direct, frame.index)
    design, matrix = _covariates(formula, frame, sampled, combination)
    psi, direct_mse = _variances(settings, frame, direct)
    y = np.where(sampled, SCALES[combination.transformation].forward(direct), 0)
    X, basis = orthonormalise(matrix, sampled)
    if combination.unknown_variances and np.abs(y - X @ (y @ X))[sampled].max() <= 1e-12 * np.abs(y).max():
        raise InputError(
            f"The covariates reproduce '{formula.response}' exactly, so no variance can be estimated. "
            "Check that none of them is a copy of it."
        )
    links = links_between(frame.index, neighbours) if combination.spatial else None
    errors = settings.covariate_errors
    problem = Problem(
        ids=frame.index,
        X=X,
        basis=basis,
        y=y,
        psi=np.where(sampled, psi, np.inf),
        control=settings.control(),
        transformed=combination.transformation is not None,
        lattice=Lattice(row_standardised(links.weights)) if links else None,
        errors=read_covariate_errors(errors, design, frame, basis) if errors else None,
    )
    return PreparedProblem(
        problem, combination, frame, design, matrix, direct, direct_mse, links.notes if links else ()
    )


def _covariates(
    formula: Formula, frame: pd.DataFrame, sampled: np.ndarray, combination: Combination
) -> tuple[Design, np.ndarray]:
    demanding = combination.spatial or combination.unknown_variances or combination.method in ("amrl", "ampl")
    spare = 2 + demanding + MSE_METHODS[combination.mse].areas_left_out
    return covariate_matrix(formula, frame, sampled, spare)


def covariate_matrix(
    formula: Formula, frame: pd.DataFrame, sampled: np.ndarray, spare: int
) -> tuple[Design, np.ndarray]:
    """The design and its matrix, if `spare` more areas are sampled than there are coefficients."""
    design = Design.learn(formula, frame)
    needed = len(design.names) + spare
    if sampled.sum() < needed:
        raise InputError(
            f"Too few areas: this model, with {counted(len(design.names), 'coefficient')}, needs at "
            f"least {needed:,} with a direct estimate, and '{formula.response}' has {sampled.sum():,}. "
            "Use fewer covariates or categories, or more areas."
        )
    return design, estimable_matrix(design, frame, sampled)


def estimable_matrix(design: Design, frame: pd.DataFrame, sampled: np.ndarray) -> np.ndarray:
    """The model matrix of all rows, if the sampled ones determine every coefficient."""
    matrix = design.matrix(frame)
    for factor in design.levels if not sampled.all() else ():
        labels = labels_of(frame[factor.column])
        unseen = ~labels.isin(labels[sampled].unique())
        if unseen.any():
            raise InputError(
                f"No sampled area has category {listed(labels[unseen].unique())} of '{factor.column}', so "
                f"{places(frame.index, unseen)} cannot be estimated. Merge the category with another, "
                "or leave the column out."
            )
    refuse_collinear(rows_where(sampled, matrix), design.names)
    return matrix


def refuse_out_of_range(
    transformation: str | None,
    name: str,
    y: np.ndarray,
    ids: pd.Index,
    remedy: str = "For shares, choose arcsin",
) -> None:
    if transformation is None:
        return
    if transformation != "log" and ((y < 0) | (y > 1)).any():
        per_cent = np.nanmin(y) >= 0 and np.nanmax(y) <= 100
        advice = "If they are in per cent, divide them by 100 and their variances by 10,000."
        raise InputError(
            f"The {transformation} transformation needs shares between 0 and 1, but '{name}' is outside "
            f"that range in {places(ids, (y < 0) | (y > 1))}. "
            + (advice if per_cent else "Correct them, or choose another transformation.")
        )
    if transformation == "log" and (y <= 0).any():
        impossible, values = y <= 0, "zero or negative"
    elif transformation == "logit" and ((y == 0) | (y == 1)).any():
        impossible, values = (y == 0) | (y == 1), "exactly 0 or 1"
    else:
        return
    raise InputError(
        f"The {transformation} transformation cannot take '{name}', which is {values} in "
        f"{places(ids, impossible)}. {remedy}; otherwise empty those cells, so that the "
        "areas count as unsampled."
    )


def sampled_values(frame: pd.DataFrame, name: str, sampled: np.ndarray, what: str, advice: str) -> np.ndarray:
    """A column that must be positive wherever there is a direct estimate; NaN elsewhere."""
    values = np.where(sampled, numbers(frame, name, gaps=True), np.nan)
    given = values[sampled]
    if len(given) and given.min() > 1e-12 * given.max() > 0:
        return values
    # A variance of 1e-30 is a zero with rounding error.
    vanishing = 1e-12 * np.median(values[values > 0]) if (values > 0).any() else 0
    for fault, wrong in (
        ("missing", np.isnan(values)),
        ("negative", values < 0),
        ("zero", values <= vanishing),
    ):
        if (wrong & sampled).any():
            raise InputError(
                f"The {what} in column '{name}' is {fault} in {places(frame.index, wrong & sampled)}. "
                f"{advice}, or empty the direct estimate there, so that the area counts as unsampled."
            )
    return values


def _variances(
    settings: FhSettings, frame: pd.DataFrame, direct: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sampling variances on the model's scale and on the original one."""
    sampled = ~np.isnan(direct)
    if settings.sample_size is not None:
        n = sampled_values(frame, settings.sample_size, sampled, "sample size", "Correct it")
        if np.nanmax(n) <= np.nanmin(n) * (1 + 1e-6):
            raise InputError(
                f"Every area has the same sample size in column '{settings.sample_size}', so sampling "
                "error cannot be told apart from differences between areas. Give the sampling variances."
            )
        return 1 / n, np.full(len(n), np.nan)
    return known_variances(frame, direct, settings.transformation, settings.vardir, settings.eff_smpsize)


def known_variances(
    frame: pd.DataFrame, direct: np.ndarray, transformation: str | None, vardir: str | None, sizes: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """The same from a column of variances or, for arcsin, of effective sample sizes."""
    sampled = ~np.isnan(direct)
    if transformation == "arcsin":
        assert sizes is not None
        n = sampled_values(frame, sizes, sampled, "effective sample size", "Correct it")
        given = np.nan * n if vardir is None else np.where(sampled, numbers(frame, vardir, gaps=True), np.nan)
        if (given < 0).any():
            where = places(frame.index, given < 0)
            raise InputError(
                f"The sampling variance in column '{vardir}' is negative in {where}. Correct it."
            )
        return 0.25 / n, np.where(np.isnan(given), direct * (1 - direct) / n, given)
    assert vardir is not None
    psi = sampled_values(frame, vardir, sampled, "sampling variance", "Correct it, smooth the variances")
    return psi * SCALES[transformation].slope(direct) ** 2, psi
