"""Each area's change between two periods, from the covariances that a fit keeps."""

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, Note, among, named_areas, table_of
from sae_dash.core.results import SCALES, Fit, across, diagnostics_of, joint_of

from ._cells import Layout, diagonals
from ._precision import PanelMse

_ANGLES = np.linspace(0, 2 * np.pi, 120, endpoint=False)


def _of_differences(blocks: np.ndarray) -> np.ndarray:
    own = diagonals(blocks)
    return own[:, :, None] + own[:, None, :] - 2 * blocks


def covariance_table(layout: Layout, errors: PanelMse, unit: float, index: pd.Index) -> pd.DataFrame:
    """On the model's scale, against each period: "mse 2019", "wide 2019", and the change's "freedom 2019"."""
    blocks = {
        "mse": errors.mse * unit**2,
        "wide": errors.wide * unit**2,
        "freedom": errors.freedom(_of_differences),
    }
    names = [f"{kind} {label}" for kind in blocks for label in layout.labels]
    return pd.DataFrame(np.hstack([layout.long(each) for each in blocks.values()]), index, names)


def two_periods(fit: Fit, start: object, end: object) -> tuple[Fit, Fit, pd.Index, tuple[str, ...]]:
    """The fit at each end of a change, the areas that have both, and a note on any others."""
    if not isinstance(fit, Fit) or not (noun := across(fit)) or not fit.indicators:
        raise InputError(
            "A change needs a model over time with all its periods, or one by group with all its groups, as "
            "`temporal` returns it."
        )
    first = fit.indicator(fit.indicators[0] if start is None else start)
    last = fit.indicator(fit.indicators[-1] if end is None else end)
    labels = first.settings[noun], last.settings[noun]
    if labels[0] == labels[1]:
        raise InputError(f"The change would start and end in {labels[0]}. Choose two different {noun}s.")
    before, after = first.estimates.index, last.estimates.index
    ids = before[among(before, after)]
    if ids.empty:
        raise InputError(f"No area has a row in both {labels[0]} and {labels[1]}. Choose other {noun}s.")
    lost = before[~among(before, after)].append(after[~among(after, before)])
    note = Note(
        "The change leaves out {where}, with a row in only one of {start} and {end}.",
        where=named_areas(lost),
        start=labels[0],
        end=labels[1],
    )
    return first, last, ids, (note,) if len(lost) else ()


def change(fit: Fit, *, start: object = None, end: object = None) -> pd.DataFrame:
    """Each area's estimate in one period minus that in another, allowing for the errors that they share.

    Args:
        fit: A result of `temporal`.
        start, end: Periods, or groups. By default, the first and the last.

    Returns:
        By area id, on the original scale: change, mse, lower, upper, p_value. The p-value is below 0.05 where
        the interval excludes 0, and does not allow for the number of areas. `.attrs["notes"]` holds warnings.
    """
    first, last, ids, notes = two_periods(fit, start, end)
    before, after = (part.estimates.loc[ids, ["estimate", "mse"]].to_numpy().T for part in (first, last))
    moved, stored = after[0] - before[0], joint_of(fit).covariances
    columns = {"change": moved} | dict.fromkeys(("mse", "lower", "upper", "p_value"), np.nan * moved)
    if not stored.empty:
        s, t = (part.settings[across(fit) or ""] for part in (first, last))
        from_s, from_t = stored.loc[s].loc[ids], stored.loc[t].loc[ids]
        mse, wide = (
            np.array([from_s[f"{kind} {s}"], from_s[f"{kind} {t}"], from_t[f"{kind} {t}"]])
            for kind in ("mse", "wide")
        )
        fitted = np.array([diagnostics_of(part).areas["fitted"].loc[ids] for part in (first, last)])
        correlation = mse[1] / np.sqrt(np.maximum(mse[0] * mse[2], np.finfo(float).tiny))
        columns["mse"] = np.maximum(before[1] + after[1] - 2 * correlation * np.sqrt(before[1] * after[1]), 0)
        lower, upper, p_value = _test(
            fit.settings["transformation"], fitted, wide, from_s[f"freedom {t}"].to_numpy()
        )
        columns |= {"lower": np.minimum(lower, moved), "upper": np.maximum(upper, moved), "p_value": p_value}
    result = table_of(columns, ids)
    result.attrs["notes"] = notes
    return result


def _test(
    transformation: str | None, fitted: np.ndarray, wide: np.ndarray, freedom: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The limits are the least and the greatest change on the ellipse of the two errors.

    That follows the skewness of the scale, and reaches 0 just when the test on the model's scale does.
    """
    scale = SCALES[transformation]
    before, after = np.clip(fitted, *scale.span)
    error = np.sqrt(np.maximum(wide[0] + wide[2] - 2 * wide[1], np.finfo(float).tiny))
    along = (wide[1] - wide[0]) / error  # how the first period's error moves with that of the change
    across = np.sqrt(np.maximum(wide[0] - along**2, 0))
    radius = scipy.special.stdtrit(freedom, 0.975)
    cosine, sine = np.outer(np.cos(_ANGLES), radius), np.outer(np.sin(_ANGLES), radius)
    shared = along * cosine + across * sine
    changes = scale.back(after + shared + error * cosine) - scale.back(before + shared)
    return (
        changes.min(axis=0),
        changes.max(axis=0),
        2 * scipy.special.stdtr(freedom, -np.abs(after - before) / error),
    )
