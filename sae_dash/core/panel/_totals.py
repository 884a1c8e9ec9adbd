"""The errors of regions' means and of their changes, which allow for all that the cells share."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, labels_of
from sae_dash.core.numerics import Progress, blocks, single_blas_thread
from sae_dash.core.results import (
    SCALES,
    ErrorDraws,
    Fit,
    across,
    diagnostics_of,
    inputs_of,
    joint_of,
)

from ._cells import Layout, diagonals, inner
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
        cell = self.layout.labels.get_indexer([fit.settings[across(fit) or "response"]])[0]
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
        self, parts: Collection[_CellPositions], B: int, seed: int, progress: Progress | None
    ) -> Iterator[np.ndarray]:
        """At the fitted parameters, so without the small term for their own error."""
        model, rng = self.precision.model, np.random.default_rng(seed)
        root = np.linalg.cholesky(model.cells.padded)
        for block in blocks(B, 1, 50):
            effects = model.V.draw(rng, block.stop - block.start)
            y = effects + root @ rng.standard_normal(effects.shape)
            errors = model.L @ (model.S @ inner(model.F, y)) + model.V.predict(y) - effects
            yield np.hstack([errors[part.rows, part.cell].T * part.units for part in parts])
            if progress:
                progress(block.stop, B)


def panel_errors(fit: Fit, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
    """Of all the fit's cells, whether it has every period, group or response, or is narrowed to one."""
    narrowed = [fit.indicator(label) for label in fit.indicators] or [fit]
    with single_blas_thread():
        restored = _Restored.of(fit)
        parts = [restored.part(each, each.estimates.index) for each in narrowed]
    ends = pairwise(np.cumsum([0, *(len(part.rows) for part in parts)]))
    columns = {part: slice(*each) for part, each in zip(parts, ends, strict=True)}

    def precision(weights: scipy.sparse.csr_array) -> np.ndarray:
        with single_blas_thread():
            return restored.errors({part: weights[:, own] for part, own in columns.items()})

    return ErrorDraws(
        fit.estimates.index, restored.draws(parts, B, seed, progress), exact_precision=precision
    )
