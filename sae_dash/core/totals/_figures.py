"""Estimates with their joint errors. Every figure is a weighted sum of one fit's estimates, its cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.results import ALL_AREAS, Fit, across, coefficient_of_variation, estimates_by_area

from ._errors import Errors, Precision
from ._models import support_of
from ._targets import Targets

DIMENSIONS = ("period", "group", "level", "place")
# The lowest level and the highest. Those between go by the names of their columns.
AREAS, WHOLE = "(areas)", ALL_AREAS
ALL_GROUPS = "All groups"
NUMBERS = ("estimate", "lower", "upper", "cv", "mse")


def labelled(level: object, places: Sequence[object] | pd.Index, **layer: object) -> pd.MultiIndex:
    """An index of figures. A dimension that they lack has the label ""."""
    columns = {"period": "", "group": "", **layer, "level": level, "place": np.asarray(places, dtype=object)}
    return pd.MultiIndex.from_frame(pd.DataFrame(columns, dtype=object)[list(DIMENSIONS)])


@dataclass(frozen=True, eq=False)
class Figures:
    """Attributes:
    table: By period, group, level and place: the `NUMBERS`; `least` and `most`, the possible values;
        and `exact`, for what a known target fixes. Further columns are carried along.
    weights: (figures, cells). A figure that is no sum of the cells, such as a region's Gini, has none.
    errors: Of the cells, before any benchmarking.
    targets: Those that the figures have been moved to.
    """

    table: pd.DataFrame
    weights: scipy.sparse.csr_array
    errors: Errors
    targets: Targets | None = None

    @classmethod
    def of(cls, fit: Fit, errors: Errors | None = None) -> Figures:
        """The cells of a fit with one indicator, in all its periods or groups."""
        dimension = across(fit) if fit.indicators else None
        cells = fit.estimates if dimension else estimates_by_area(fit)
        layer = {dimension: cells.index.get_level_values(0)} if dimension else {}
        least, most = support_of(fit)
        table = cells.set_axis(labelled(AREAS, cells.index.get_level_values(-1), **layer))
        table = table.assign(least=least, most=most, exact=False, freedom=np.inf)
        identity = scipy.sparse.eye_array(len(table), format="csr")
        return cls(table, identity, errors or Errors(Precision.of(table)))

    def rows(self, **labels: object) -> np.ndarray:
        """The positions of the figures with these labels."""
        wanted = np.ones(len(self.table), bool)
        for name, label in labels.items():
            wanted &= self.table.index.get_level_values(name) == label
        return np.flatnonzero(wanted)

    def select(self, **labels: object) -> Figures:
        return self.take(self.rows(**labels))

    def take(self, rows: np.ndarray) -> Figures:
        return replace(self, table=self.table.iloc[rows], weights=self.weights[rows])

    def joined(self, *others: Figures) -> Figures:
        """With further figures of the same cells."""
        parts = (self, *others)
        weights = scipy.sparse.vstack([part.weights for part in parts], format="csr")
        return replace(self, table=pd.concat([part.table for part in parts]), weights=weights)

    def combine(
        self,
        weights: scipy.sparse.csr_array,
        index: pd.MultiIndex,
        *,
        support: tuple[float, float] = (-np.inf, np.inf),
        known: pd.DataFrame | None = None,
    ) -> Figures:
        """Weighted sums of these figures: regions, the whole, all groups, a change or a gap.

        `known` has the mse, lower and upper of the sums for which they were worked out already.
        """
        assert self.targets is None, "Combine first: benchmarking then moves every figure alike."
        estimate, of_cells = weights @ self.table["estimate"].to_numpy(), weights @ self.weights
        table = pd.DataFrame({"estimate": estimate, "least": support[0], "most": support[1]}, index)
        found = np.full((4, len(index)), np.nan)
        if known is not None:
            found[:] = np.broadcast_arrays(*Precision.of(known.assign(estimate=estimate)))
        if len(unknown := np.flatnonzero(np.isnan(found[0]))):
            found[:, unknown] = np.broadcast_arrays(*self.errors.precision(of_cells[unknown]))
        return Figures(_with_precision(table.assign(exact=False), Precision(*found)), of_cells, self.errors)

    def benchmarked(self, targets: Targets) -> Figures:
        """Every figure moves with its cells. Those that no target bears on stay just as they are."""
        is_moved = abs(self.weights) @ abs(targets.pull).sum(axis=1) > 0
        rows, table = np.flatnonzero(is_moved), self.table.assign(shift=0.0)
        weights, moved = self.weights[rows], table.iloc[rows]
        after, shift = targets.precision(weights, Precision.of(moved), self.errors), targets.shifts(weights)
        exact = targets.fix(weights) & (after.mse == 0)
        moved = moved.assign(estimate=moved["estimate"] + shift, shift=shift, exact=exact)
        table = pd.concat([table[~is_moved], _with_precision(moved, after)])
        order = np.argsort(np.r_[np.flatnonzero(~is_moved), rows])
        return Figures(table.iloc[order], self.weights, self.errors, targets)

    def draws(self) -> np.ndarray:
        """(figures, draws) of the joint errors. A figure that is no sum of the cells errs by itself."""
        cells = self.errors.draws()
        found = self.weights.astype(np.float32) @ (self.targets.moved(cells) if self.targets else cells)
        alone = np.flatnonzero(np.diff(self.weights.indptr) == 0)
        spread = np.sqrt(np.nan_to_num(Precision.of(self.table.iloc[alone]).implied))
        found[alone] = spread[:, None] * np.random.default_rng(2).standard_normal(found[alone].shape)
        return found


def _with_precision(table: pd.DataFrame, precision: Precision) -> pd.DataFrame:
    estimate = table["estimate"].to_numpy()
    return table.assign(
        mse=precision.mse,
        cv=coefficient_of_variation(estimate, precision.mse),
        lower=np.minimum(np.maximum(estimate - precision.below, table["least"].to_numpy()), estimate),
        upper=np.maximum(np.minimum(estimate + precision.above, table["most"].to_numpy()), estimate),
        freedom=precision.freedom,
    )
