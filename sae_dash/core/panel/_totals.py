"""The errors of regions' means and of their changes, which allow for all that the cells share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, labels_of, places
from sae_dash.core.numerics import Progress, blocks, single_blas_thread
from sae_dash.core.results import (
    ALL_AREAS,
    SCALES,
    ErrorDraws,
    Fit,
    diagnostics_of,
    inputs_of,
    joint_of,
    regions_of,
)

from ._cells import Layout, diagonals, inner
from ._change import two_periods
from ._long_table import read_panel
from ._model import Model
from ._multivariate import unrestricted
from ._precision import PanelMseEstimator, Uncertainty, parameter_errors
from ._settings import MultivariateSettings, TemporalSettings
from ._wide_table import read_indicators

_CHANGED = "The data has changed since the model was fitted. Fit the model again."


@dataclass(frozen=True, eq=False)
class _CellPositions:
    """Where one period's or response's estimates lie among the cells.

    Attributes:
        units: From an error of the model to that of the published estimate.
    """

    cell: int
    rows: np.ndarray
    units: np.ndarray


@dataclass(frozen=True, eq=False)
class _Restored:
    """The model behind a stored fit, at the parameters that it found."""

    layout: Layout
    precision: PanelMseEstimator

    @classmethod
    def of(cls, fit: Fit) -> _Restored:
        tables, facts = inputs_of(fit), joint_of(fit).facts
        spatial, point = "rho" in fit.parameters, np.array(facts["point"])
        if "data" not in tables or (spatial and tables.get("neighbours") is None):
            raise InputError(
                "Aggregation needs the tables that the model was fitted to. Fit the model again."
            )
        if fit.model == "temporal":
            neighbours = tables["neighbours"] if spatial else None
            cells, layout, process = read_panel(TemporalSettings.of(fit.settings), tables["data"], neighbours)
            model = Model(cells, process.effects(point))
        else:
            cells, layout = read_indicators(MultivariateSettings.of(fit.settings), tables["data"])
            model = Model(cells, unrestricted(point))
        return cls(
            layout,
            PanelMseEstimator(
                model, Uncertainty.of(facts) if "root" in facts else parameter_errors(model)[0]
            ),
        )

    def part(self, fit: Fit, ids: pd.Index) -> _CellPositions:
        """For some areas of a narrowed fit."""
        model, scale = self.precision.model, SCALES[self.layout.transformation]
        cell = self.layout.labels.get_indexer([fit.settings.get("period", fit.settings.get("response"))])[0]
        rows = labels_of(self.layout.ids).get_indexer(labels_of(ids))
        if cell < 0 or (rows < 0).any():
            raise InputError(_CHANGED)
        stored, unit = diagnostics_of(fit).areas.loc[ids], model.cells.units[cell]
        fitted = stored["fitted"].to_numpy()
        if not np.allclose(model.estimate[rows, cell] * unit, fitted, 1e-9, 1e-6 * unit):
            raise InputError(_CHANGED)
        M = np.asarray(stored.get("model_mse", diagonals(model.leading())[rows, cell] * unit**2))
        mse = scale.mse(fit.estimates["estimate"].loc[ids].to_numpy(), np.clip(fitted, *scale.span), M)
        return _CellPositions(cell, rows, unit * np.sqrt(mse / np.where(M > 0, M, np.inf)))

    def errors(self, means: Mapping[_CellPositions, scipy.sparse.csr_array]) -> np.ndarray:
        """MSE, standard error for intervals and degrees of freedom of (sums, areas) weights, added up."""
        shape, found = self.layout.present.shape, []
        for block in blocks(next(iter(means.values())).shape[0], shape[0] * shape[1], 1_000_000):
            weights = np.zeros((*shape, block.stop - block.start))
            for part, matrix in means.items():
                weights[part.rows, part.cell] = (matrix[block].toarray() * part.units).T
            errors = self.precision.of_sums(weights)
            found.append([errors.mse, np.sqrt(np.maximum(errors.wide, errors.mse)), errors.freedom()])
        return np.hstack(found)

    def draws(
        self, part: _CellPositions, B: int, seed: int, progress: Progress | None
    ) -> Iterator[np.ndarray]:
        """At the fitted parameters, so without the small term for their own error."""
        model, rng = self.precision.model, np.random.default_rng(seed)
        root = np.linalg.cholesky(model.cells.padded)
        for block in blocks(B, 1, 50):
            effects = model.V.draw(rng, block.stop - block.start)
            y = effects + root @ rng.standard_normal(effects.shape)
            errors = model.L @ (model.S @ inner(model.F, y)) + model.V.predict(y) - effects
            yield errors[part.rows, part.cell].T * part.units
            if progress:
                progress(block.stop, B)


def panel_errors(fit: Fit, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
    """For a fit that is narrowed to one period or response."""
    if fit.indicators:
        raise InputError(f"Choose one period or indicator first, as in fit.indicator('{fit.indicators[0]}').")
    with single_blas_thread():
        restored = _Restored.of(fit)
        part = restored.part(fit, fit.estimates.index)

    def precision(means: scipy.sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        with single_blas_thread():
            mse, error, freedom = restored.errors({part: means})
        return mse, scipy.special.stdtrit(freedom, 0.975) * error

    return ErrorDraws(fit.estimates.index, restored.draws(part, B, seed, progress), exact_precision=precision)


def aggregate_change(
    fit: Fit,
    *,
    share: str | pd.Series,
    by: str | pd.Series | None = None,
    total: bool = False,
    start: object = None,
    end: object = None,
    B: int | None = None,
    seed: int = 123,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The change in what `aggregate` gives for two periods, over the areas that have both.

    A column of shares, or a Series by (period, area id), gives each period its own. The MSE has a formula,
    so `B` and `seed` have no effect.

    Returns:
        By region: start and end (the two means), change, mse, lower, upper, p_value, areas.
        `.attrs["notes"]` holds any warnings.
    """
    first, last, ids, notes = two_periods(fit, start, end)
    groupings = [by, None] if total and by is not None else [by]
    before, after = ([regions_of(part, ids, share, each) for each in groupings] for part in (first, last))
    if (moved := before[0].names[before[0].codes] != after[0].names[after[0].codes]).any():
        raise InputError(
            f"The region differs between the two periods in {places(ids, moved)}. Give each area one region."
        )
    if len(groupings) > 1 and ALL_AREAS in before[0].names:
        raise InputError(f"A region is called '{ALL_AREAS}', like the row for the total. Rename it.")
    means = [
        scipy.sparse.vstack([each.matrix() for each in levels], format="csr") for levels in (before, after)
    ]
    with single_blas_thread():
        restored = _Restored.of(fit)
        mse, error, freedom = restored.errors(
            {restored.part(first, ids): -means[0], restored.part(last, ids): means[1]}
        )
    if progress:
        progress(1, 1)
    was, now = (
        matrix @ part.estimates["estimate"].loc[ids].to_numpy()
        for matrix, part in zip(means, (first, last), strict=True)
    )
    half_width = scipy.special.stdtrit(freedom, 0.975) * error
    columns = {
        "start": was,
        "end": now,
        "change": now - was,
        "mse": mse,
        "lower": now - was - half_width,
        "upper": now - was + half_width,
        "p_value": 2 * scipy.special.stdtr(freedom, -np.abs(now - was) / np.where(error > 0, error, np.nan)),
        "areas": np.concatenate([np.bincount(level.codes) for level in before]),
    }
    result = pd.DataFrame(
        columns, pd.Index([name for level in before for name in level.names], name="region")
    )
    if abs(means[0] - means[1]).max() > 1e-12:
        notes += ("Each period has its own shares, so part of a change may come from shifts in population.",)
    result.attrs["notes"] = notes
    return result
