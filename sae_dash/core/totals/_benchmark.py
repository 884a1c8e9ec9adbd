"""Adjusting estimates so that they add up to known totals (Datta, Ghosh, Steorts and Maples 2011)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, Note, is_number, label_of, labels_of, listed, one_of, places
from sae_dash.core.results import (
    Z_95,
    Fit,
    Regions,
    coefficient_of_variation,
    estimates_by_area,
    indicator_of,
    refuse_unestimated,
    regions_of,
)
from sae_dash.core.survey import ADDITIVE, in_words

from ._models import support_of

_FAR = 3


def benchmark(
    fit: Fit,
    *,
    target: float | Mapping[Any, float] | pd.Series | str,
    share: str | pd.Series,
    by: str | pd.Series | None = None,
    method: str = "ratio",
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

    Returns:
        By area id: estimate, benchmarked, shift, share (of the region), and the mse, cv, lower and upper
        of the benchmarked value; with `by`, region. `.attrs["notes"]` holds any warnings.
    """
    one_of("method", method, ("ratio", "raking", "mse_adj"))
    table = estimates_by_area(fit)
    refuse_unestimated(table, "Benchmarking")
    regions = regions_of(fit, table.index, share, by)
    estimate, means = table["estimate"].to_numpy(), regions.matrix()
    notes = []
    if indicator_of(fit) not in ADDITIVE:
        notes.append(
            f"A region's {in_words(indicator_of(fit))} is not an average of its areas', "
            "so the estimates need not average to it. Benchmarking may bias them."
        )
    if isinstance(target, str) and target == "direct":
        targets = means @ table["direct"].fillna(table["estimate"]).to_numpy()
        if (unsampled := table["direct"].isna().to_numpy()).any():
            notes.append(
                Note(
                    "There is no direct estimate for {where}, so the target uses the model's estimate there.",
                    where=places(table.index, unsampled),
                )
            )
    else:
        targets = _targets(target, regions, by is not None)
    pull = _pull(method, table, regions)
    if method == "ratio" and (reversed_ := targets * (means @ estimate) < 0).any():
        raise InputError(
            f"The target and the estimates' mean differ in sign in {listed(regions.names[reversed_])}, so "
            "scaling would turn every estimate and the ranking round. Check the target, or choose 'raking'."
        )
    shift = pull * ((targets - means @ estimate) / (means @ pull))[regions.codes]
    least, most = support_of(fit)
    after = shifted(table, shift, least, most)
    moved = after.pop("estimate")
    result = pd.DataFrame(
        {
            "estimate": estimate,
            "benchmarked": moved,
            "shift": shift,
            "share": regions.shares,
            **after,
        },
        index=table.index,
    )
    if by is not None:
        result["region"] = regions.names[regions.codes]
    result.attrs["notes"] = (
        *notes,
        *_warnings(table, moved, most),
        *_far_targets(table, shift, regions, by is not None),
    )
    return result


def shifted(table: pd.DataFrame, shift: np.ndarray, least: float, most: float) -> dict[str, np.ndarray]:
    """Estimates, MSEs, CVs and intervals after a shift, which counts as a further, independent error."""
    estimate, mse, lower, upper = table[["estimate", "mse", "lower", "upper"]].to_numpy(float).T
    moved, moved_mse = estimate + shift, mse + shift**2
    # A variance of 0 may come without an interval.
    below, above = (
        np.hypot(np.where(mse == 0, np.nan_to_num(side), side), Z_95 * shift)
        for side in (estimate - lower, upper - estimate)
    )
    return {
        "estimate": moved,
        "mse": moved_mse,
        "cv": coefficient_of_variation(moved, moved_mse),
        "lower": np.minimum(np.maximum(moved - below, least), moved),
        "upper": np.maximum(np.minimum(moved + above, most), moved),
    }


def _targets(target: Any, regions: Regions, regional: bool) -> np.ndarray:
    if not regional:
        if not is_number(target):
            raise InputError(
                f"The target must be a number or 'direct', not {target!r}. "
                "For a target in each region, also name the regions (by)."
            )
        return np.array([float(target)])
    if not isinstance(target, Mapping | pd.Series):
        raise InputError(f"Give a target for each region ({listed(regions.names)}), or 'direct'.")
    given = {label_of(name): value for name, value in target.items()}
    if len(given) < len(target):
        raise InputError("A region has more than one target. Give each region exactly one.")
    names = labels_of(regions.names)
    if missing := [name for name in names if not is_number(given.get(name))]:
        raise InputError(f"There is no numeric target for {listed(missing)}. Give one for every region.")
    if unknown := [name for name in given if name not in names]:
        raise InputError(f"There is a target for {listed(unknown)}, but no area lies there. Check the names.")
    return np.array([float(given[name]) for name in names])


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
