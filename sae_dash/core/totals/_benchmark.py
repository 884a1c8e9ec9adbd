"""Adjusting estimates so that they add up to known totals (Datta, Ghosh, Steorts and Maples 2011)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, Note, is_number, label_of, labels_of, listed, one_of, places
from sae_dash.core.results import (
    Fit,
    Regions,
    estimates_by_area,
    indicator_of,
    refuse_unestimated,
    regions_of,
)
from sae_dash.core.survey import ADDITIVE, in_words

from ._errors import ModelErrors, Precision
from ._figures import Figures
from ._targets import Targets

_FAR = 3


def benchmark(
    fit: Fit,
    *,
    target: float | Mapping[Any, float] | pd.Series | str,
    share: str | pd.Series,
    by: str | pd.Series | None = None,
    method: str = "ratio",
    target_error: float | Mapping[Any, float] | pd.Series | None = None,
) -> pd.DataFrame:
    """Move the estimates so that their share-weighted mean is the target, overall or in each region.

    Args:
        fit: Any fit with one indicator.
        target: A number; with `by`, a mapping from region to number; or "direct", for the weighted mean
            of the direct estimates, in which an unsampled area counts with its model estimate.
        share: Population counts or shares: a column of the data, or a Series by area id.
        by: Each area's region, given in the same way.
        method: "ratio" moves each area in proportion to its estimate, "raking" all by the same amount,
            and "mse_adj" in proportion to its MSE.
        target_error: For a target that does not come from this survey: 0 if it is known, as from a census,
            and else its standard error, or a mapping of those by region. The MSEs then come from the joint
            errors, which takes a bootstrap where `aggregate` does. Without it, each shift counts as error.

    Returns:
        By area id: estimate, benchmarked, shift, share (of the region), and the mse, cv, lower and upper
        of the benchmarked value; with `by`, region. `.attrs["notes"]` holds any warnings.
    """
    table = estimates_by_area(fit)
    refuse_unestimated(table, "Benchmarking")
    regions, notes = regions_of(fit, table.index, share, by), []
    single = fit.indicator(fit.indicators[0]) if fit.indicators else fit
    errors = ModelErrors(Precision.of(table), fit=single) if indicator_of(fit) in ADDITIVE else None
    if errors is None:
        notes.append(
            f"A region's {in_words(indicator_of(fit))} is not an average of its areas', "
            "so the estimates need not average to it. Benchmarking may bias them."
        )
    cells = Figures.of(single, errors)
    targets = targets_for(cells, regions, by is not None, target, method, target_error)
    after = cells.benchmarked(targets).table.set_axis(table.index)
    moves = {"estimate": table["estimate"], "benchmarked": after["estimate"], "shift": after["shift"]}
    result = pd.DataFrame({**moves, "share": regions.shares}).join(after[["mse", "cv", "lower", "upper"]])
    if by is not None:
        result["region"] = regions.names[regions.codes]
    result.attrs["notes"] = (*notes, *targets.notes)
    return result


def targets_for(
    areas: Figures, regions: Regions, regional: bool, target: Any, method: str = "ratio", error: Any = None
) -> Targets:
    """For the areas of one period or group. An `error` of "survey" is that of the direct estimates' mean."""
    one_of("method", method, ("ratio", "raking", "mse_adj"))
    table = areas.table.set_axis(areas.table.index.get_level_values("place"))
    estimate, means, notes = table["estimate"].to_numpy(), regions.matrix(), list[str]()
    is_independent = error is not None and not _is(error, "survey")
    if _is(target, "direct"):
        if is_independent:
            raise InputError("The target 'direct' has the survey's own error. Leave target_error out.")
        values = means @ table["direct"].fillna(table["estimate"]).to_numpy()
        if (unsampled := table["direct"].isna().to_numpy()).any():
            notes.append(
                Note(
                    "There is no direct estimate for {where}, so the target uses the model's estimate there.",
                    where=places(table.index, unsampled),
                )
            )
    else:
        values = _by_region(target, regions, regional)
    pull, gaps = _pull(method, table, regions), values - means @ estimate
    if method == "ratio" and (reversed_ := values * (means @ estimate) < 0).any():
        raise InputError(
            f"The target and the estimates' mean differ in sign in {listed(regions.names[reversed_])}, so "
            "scaling would turn every estimate and the ranking round. Check the target, or choose 'raking'."
        )
    pull = pull / (means @ pull)[regions.codes]
    shift, of_cells = pull * gaps[regions.codes], means @ areas.weights
    notes += _warnings(table, estimate + shift, table["most"].iloc[0])
    notes += (far := _far_targets(table, shift, regions, regional))
    variances = np.full(len(gaps), np.nan)
    if is_independent:
        variances = _standard_errors(error, regions, regional) ** 2
        own = areas.errors.covariance.at_least(areas.errors.cells.implied).of(of_cells)
        if not far and areas.errors.kept is not None:
            notes += _unlike_targets(np.abs(gaps) > _FAR * np.sqrt(own + variances), regions, regional)
    elif error is not None:
        variances = _direct_variances(table, means)
    by_target = scipy.sparse.csr_array((pull, (np.arange(len(pull)), regions.codes)))
    independent = np.full(len(gaps), is_independent)
    return Targets(
        of_cells, (areas.weights.T @ by_target).tocsr(), gaps, variances, independent, tuple(notes)
    )


def _is(given: object, word: str) -> bool:
    return isinstance(given, str) and given == word


def _direct_variances(table: pd.DataFrame, means: scipy.sparse.csr_array) -> np.ndarray:
    """An unsampled area's estimate is the model's, and those may all err the same way."""
    sampled, own = table["direct"].notna(), table["direct_mse"].where(table["direct_mse"] > 0)
    # A sample too small to show its variance is no more precise than the least precise of the others.
    variances = own.fillna(own.max()).fillna(table["mse"]).where(sampled, 0).to_numpy()
    return means.power(2) @ variances + (means @ np.sqrt(table["mse"].mask(sampled, 0).to_numpy())) ** 2


def _standard_errors(error: Any, regions: Regions, regional: bool) -> np.ndarray:
    if is_number(error):
        errors = np.full(len(regions.names), float(error))
    elif regional and isinstance(error, Mapping | pd.Series):
        errors = _by_region(error, regions, regional, "standard error")
    else:
        raise InputError(f"target_error must be a number or, with `by`, a mapping by region, not {error!r}.")
    if (errors < 0).any():
        raise InputError("A target's standard error cannot be negative. Give 0 for a target that is known.")
    return errors


def _by_region(given: Any, regions: Regions, regional: bool, noun: str = "target") -> np.ndarray:
    if not regional:
        if not is_number(given):
            raise InputError(
                f"The target must be a number or 'direct', not {given!r}. "
                "For a target in each region, also name the regions (by)."
            )
        return np.array([float(given)])
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"Give a target for each region ({listed(regions.names)}), or 'direct'.")
    values = {label_of(name): value for name, value in given.items()}
    if len(values) < len(given):
        raise InputError(f"A region has more than one {noun}. Give each region exactly one.")
    names = labels_of(regions.names)
    if missing := [name for name in names if not is_number(values.get(name))]:
        raise InputError(f"There is no numeric {noun} for {listed(missing)}. Give one for every region.")
    if unknown := [name for name in values if name not in names]:
        raise InputError(f"There is a {noun} for {listed(unknown)}, but no area lies there. Check the names.")
    return np.array([float(values[name]) for name in names])


def _pull(method: str, table: pd.DataFrame, regions: Regions) -> np.ndarray:
    """How much of a region's gap each area takes, up to a factor."""
    if method == "raking":
        return np.ones(len(table))
    name, what = ("estimate", "estimates") if method == "ratio" else ("mse", "MSEs")
    pull, means = table[name].to_numpy(), regions.matrix()
    if np.isnan(pull).any():
        raise InputError(
            f"Benchmarking by MSE needs an MSE, and there is none for {places(table.index, np.isnan(pull))}. "
            "Fit the model with an MSE, or choose 'ratio' or 'raking'."
        )
    cancelled = np.abs(means @ pull) <= 1e-9 * (means @ np.abs(pull))
    if cancelled.any():
        raise InputError(
            f"The {what} average zero in {listed(regions.names[cancelled])}, so they cannot be scaled "
            "to a target. Choose 'raking'."
        )
    return pull


def _warnings(table: pd.DataFrame, moved: np.ndarray, most: float) -> list[str]:
    seen, notes = table["direct"].fillna(table["estimate"]), list[str]()
    shares = most == 1 or (seen.min() >= 0 and seen.max() <= 1)
    if shares and ((moved < 0) | (moved > 1)).any():
        notes.append(
            Note(
                "Benchmarking takes a share outside 0 to 1 in {where}. Check the target, or choose another "
                "kind of benchmarking.",
                where=places(table.index, (moved < 0) | (moved > 1)),
            )
        )
    elif seen.min() >= 0 and (moved < 0).any():
        notes.append(
            Note(
                "Benchmarking makes the estimate negative in {where}. Check the target, or choose ratio "
                "benchmarking.",
                where=places(table.index, moved < 0),
            )
        )
    return notes


def _far_targets(table: pd.DataFrame, shift: np.ndarray, regions: Regions, regional: bool) -> list[str]:
    """Each region is judged alone, as one mistyped target moves only its own areas."""
    far = np.abs(shift) > _FAR * np.sqrt(table["mse"].to_numpy())
    # An imprecise estimate hides even a hundredfold slip within its standard errors.
    before = regions.matrix() @ table["estimate"].to_numpy()
    factor = np.abs(1 + (regions.matrix() @ shift) / np.where(before == 0, np.nan, before))
    one_signed = (table["estimate"] > 0).all() or (table["estimate"] < 0).all()
    suspect = 2 * np.bincount(regions.codes, far) > np.bincount(regions.codes)
    suspect |= one_signed & ((factor > _FAR) | (factor < 1 / _FAR))
    if not suspect.any():
        return []
    where = f" in {listed(regions.names[suspect])}" if regional else ""
    return [
        f"Benchmarking moves most areas{where} by more than three standard errors, or threefold. Check "
        "that the target is a mean or a share, not a total, and in the same units as the estimates."
    ]


def _unlike_targets(far: np.ndarray, regions: Regions, regional: bool) -> list[str]:
    where = f" in {listed(regions.names[far])}" if regional else ""
    note = (
        f"The target{where} is more than three standard errors from the model's own figure, a sign that the "
        "two measure different things. Check its definition, its population and its year."
    )
    return [note] if far.any() else []
