"""From a fitted model of cells to a `Fit`."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import EstimatorSettings, Note, named_cells, table_of
from sae_dash.core.numerics import deletion_diagnostics
from sae_dash.core.results import (
    SCALES,
    Diagnostics,
    Fit,
    back_transform,
    coefficient_of_variation,
    coefficient_table,
    normality,
    student_95,
    with_diagnostics,
)
from sae_dash.core.results import Model as ModelName

from ._blocks import Effects
from ._cells import Layout, diagonals
from ._model import Model
from ._precision import PanelMse
from ._settings import WAY_BACK


def report(
    name: ModelName,
    settings: EstimatorSettings,
    layout: Layout,
    model: Model,
    errors: PanelMse | None,
    *,
    parameters: dict[str, float],
    converged: bool,
    boundaries: Sequence[str],
    notes: Sequence[str] = (),
) -> Fit:
    """`boundaries` has a sentence for each parameter at the end of its range."""
    cells, index = model.cells, layout.long_index()
    estimates, areas = _estimates(layout, index, model, errors), _diagnostics(layout, index, model, errors)
    count = int(cells.observed.sum())
    loglike = model.loglike - float(cells.observed.sum(axis=0) @ np.log(cells.units))
    penalties = {"AIC": 2.0, "BIC": float(np.log(count)), "KIC": 3.0}
    size = len(layout.terms) + len(parameters)
    effects = (model.estimate - model.synthetic)[cells.observed]
    failure = "The fit did not converge, so its results may be wrong. Choose a simpler model."
    fit = Fit(
        model=name,
        estimates=estimates,
        coefficients=coefficient_table(
            cells.basis @ model.beta, np.linalg.norm(cells.basis @ model.root, axis=1), layout.terms
        ),
        parameters=parameters,
        criteria={"loglike": loglike} | {key: size * each - 2 * loglike for key, each in penalties.items()},
        normality=normality(areas["residual"].to_numpy(), effects),
        notes=(*[failure] * (not converged), *_impossible(layout, model), *layout.notes, *notes, *boundaries),
        converged=converged,
        on_boundary=bool(boundaries),
        settings=settings.plain(),
    )
    diagnostics = Diagnostics(areas=areas, inflation=layout.inflation, effects_test=_effects_test(model))
    return with_diagnostics(fit, diagnostics)


def _estimates(layout: Layout, index: pd.Index, model: Model, errors: PanelMse | None) -> pd.DataFrame:
    scale, units, long = SCALES[layout.transformation], model.cells.units, layout.long
    t, g1 = long(model.estimate * units), long(diagonals(model.V.conditional()) * units**2)
    M = half_width = np.full(len(t), np.nan)
    if errors:
        M = long(diagonals(errors.mse) * units**2)
        half_width = long(student_95(1 / errors.freedom(diagonals)) * np.sqrt(diagonals(errors.wide)) * units)
    estimate = back_transform(layout.transformation, WAY_BACK[layout.transformation], t, g1, M)
    centre, direct, direct_mse = np.clip(t, *scale.span), long(layout.direct), long(layout.direct_mse)
    mse = scale.mse(estimate, centre, M)
    columns = {
        "direct": direct,
        "direct_mse": direct_mse,
        "direct_cv": coefficient_of_variation(direct, direct_mse),
        "estimate": estimate,
        "mse": mse,
        "cv": coefficient_of_variation(estimate, mse),
        "lower": np.minimum(scale.back(centre - half_width), estimate),
        "upper": np.maximum(scale.back(centre + half_width), estimate),
        "synthetic": scale.back(long(model.synthetic * units)),
        "gamma": long(model.V.own_weights()[0]),
        "sampled": long(model.cells.observed),
    }
    return pd.DataFrame(columns, index=index)


def _diagnostics(layout: Layout, index: pd.Index, model: Model, errors: PanelMse | None) -> pd.DataFrame:
    cells, scale, precision = model.cells, SCALES[layout.transformation], model.V.own_weights()[1]
    y, fitted = scale.forward(layout.direct), model.estimate * cells.units
    left_out = deletion_diagnostics(
        model.Py[:, :, 0], precision - ((model.F @ model.root) ** 2).sum(axis=2), precision
    )
    columns = {
        "fitted": fitted,
        "residual": (y - fitted) / (np.sqrt(diagonals(cells.padded)) * cells.units),
        "random_effect": (model.estimate - model.synthetic) * cells.units,
        "outlier_score": left_out["outlier_score"],
        "loo_error": layout.direct - scale.back(y - left_out["deleted_residual"] * cells.units),
    }
    if errors:
        columns["model_mse"] = diagonals(errors.mse) * cells.units**2
    return table_of({name: layout.long(values) for name, values in columns.items()}, index)


def _effects_test(model: Model) -> dict[str, float]:
    cells = model.cells
    statistic = Model(cells, Effects(0 * model.effects.block, model.effects.slopes)).squares
    freedom = int(cells.observed.sum()) - len(model.beta)
    return {"statistic": statistic, "df": freedom, "p_value": float(scipy.special.chdtrc(freedom, statistic))}


def _impossible(layout: Layout, model: Model) -> Iterator[str]:
    """Estimates that are negative or above 1, though no direct estimate of the same quantity is."""
    if layout.transformation:
        return
    by_cell = 0 if layout.labels.name == "response" else None
    positive, shares = np.nanmin(layout.direct, by_cell) >= 0, np.nanmax(layout.direct, by_cell) <= 1
    estimate = model.estimate * model.cells.units
    outside = layout.present & positive & ((estimate < 0) | (shares & (estimate > 1)))
    if outside.any():
        where = named_cells(layout.ids, layout.labels, outside)
        fault = "outside 0 to 1" if (outside & shares).any() else "negative"
        yield Note(
            "The estimate is {fault} in {where}, though no direct estimate is. "
            "A model on the log scale, or for shares on the arcsine scale, prevents this.",
            fault=fault,
            where=where,
        )
