"""Each area's region and its share of that region, for benchmarking and aggregation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import (
    InputError,
    by_area,
    column,
    labels_of,
    listed,
    numbers,
    places,
    refuse_missing,
)

from ._fit import Fit
from ._narrowing import period_labels
from ._parts import across, inputs_of

ALL_AREAS = "All areas"


class Regions(NamedTuple):
    names: pd.Index
    codes: np.ndarray  # each area's place in `names`
    shares: np.ndarray  # summing to 1 within each region

    def matrix(self) -> scipy.sparse.csr_array:
        """(regions, areas): takes values by area to their weighted means by region."""
        areas = len(self.codes)
        return scipy.sparse.csr_array(
            (self.shares, (self.codes, np.arange(areas))), shape=(len(self.names), areas)
        )


def _own_label(fit: Fit) -> str | None:
    """The period or the group to which the fit is narrowed."""
    dimension = across(fit)
    return fit.settings.get(dimension) if dimension else None


def _by_id(fit: Fit, ids: pd.Index, source: str | pd.Series, role: str) -> pd.Series:
    """A column of the fit's area table, or a Series by area id, in the order of the estimates."""
    if not isinstance(source, pd.Series):
        if not isinstance(source, str):
            raise InputError(f"{role} must be the name of a column, or a pandas Series by area id.")
        source = _from_inputs(fit, source, role)
    if (label := _own_label(fit)) and source.index.nlevels == 2:
        source = source[period_labels(source.index.get_level_values(0)) == label].droplevel(0)
    source = source.rename(source.name if isinstance(source.name, str) else role)
    by_area(source.to_frame(), None, f"'{source.name}'")
    return source.set_axis(labels_of(source.index)).reindex(labels_of(ids)).set_axis(ids)


def _from_inputs(fit: Fit, name: str, role: str) -> pd.Series:
    tables = [inputs_of(fit).get(key) for key in ("population_means", "population", "areas", "data")]
    frames = [table for table in tables if isinstance(table, pd.DataFrame)]
    if not frames:
        raise InputError(f"The fit has no table to take '{name}' from. Give {role} as a Series by area id.")
    frame = next((each for each in frames if name in each.columns), frames[0])
    if label := _own_label(fit):
        labels = column(frame, fit.settings["groups" if across(fit) == "group" else "time"])
        frame = frame[period_labels(labels) == label]
    domains = fit.settings.get("domains")
    ids = frame[domains] if domains in frame.columns else frame.index
    pairs = pd.DataFrame({"id": np.asarray(ids), "value": column(frame, name).array}).drop_duplicates()
    if pairs["id"].duplicated().any():
        raise InputError(
            f"Column '{name}' varies within areas such as {pairs['id'][pairs['id'].duplicated()].iloc[0]}. "
            f"Give {role} as one value for each area."
        )
    return pairs.set_index("id")["value"].rename(name)


def regions_of(fit: Fit, ids: pd.Index, share: str | pd.Series, by: str | pd.Series | None) -> Regions:
    given = _by_id(fit, ids, share, "share")
    sizes = numbers(given.to_frame(), str(given.name))
    if (sizes < 0).any():
        raise InputError(
            f"Column '{given.name}' is negative in {places(ids, sizes < 0)}. Correct those shares."
        )
    codes, names = np.zeros(len(ids), int), pd.Index([ALL_AREAS])
    if by is not None:
        regions = _by_id(fit, ids, by, "by")
        refuse_missing(str(regions.name), ids, regions.isna().to_numpy())
        codes, found = pd.factorize(regions, sort=True)
        names = pd.Index(found.tolist())
    totals = np.bincount(codes, sizes)
    if (totals == 0).any():
        where = "" if by is None else f" of {listed(names[totals == 0])}"
        raise InputError(f"Column '{given.name}' is zero in every area{where}. Give shares or populations.")
    return Regions(names.rename("region"), codes, sizes / totals[codes])


def refuse_unestimated(table: pd.DataFrame, purpose: str) -> None:
    missing = table["estimate"].isna().to_numpy()
    if missing.any():
        raise InputError(
            f"{purpose} needs an estimate for every area, and there is none for "
            f"{places(table.index, missing)}. Use a model that covers unsampled areas."
        )


def indicator_of(fit: Fit) -> str:
    """A table's shares are averages, as a mean is."""
    one = fit.settings.get("indicator", "mean")
    return str(fit.settings.get("indicators", ["mean" if one == "share" else one])[0])
