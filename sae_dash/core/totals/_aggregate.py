"""Estimates for regions and the whole country, with MSEs that keep the covariances between areas."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, whole_number
from sae_dash.core.numerics import Progress
from sae_dash.core.results import ALL_AREAS, Fit, Regions, estimates_by_area, refuse_unestimated, regions_of

from ._errors import ModelErrors, Precision
from ._figures import WHOLE, Figures, labelled
from ._models import support_of


def aggregate(
    fit: Fit,
    *,
    share: str | pd.Series,
    by: str | pd.Series | None = None,
    total: bool = False,
    B: int | None = None,
    seed: int = 123,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The share-weighted mean of the estimates, in each region or over all areas.

    The MSE has a closed form for the standard Fay-Herriot model, `temporal` and `multivariate`. A Bayesian
    model takes it and the interval from joint posterior draws, and the others from a bootstrap.

    Args:
        fit: Any fit with one indicator.
        share: Population counts or shares: a column of the data, or a Series by area id.
        by: Each area's region, given in the same way. Without it there is one row, "All areas".
        total: Append that row to the regions.
        B: Bootstrap replicates. By default 1,000, or 200 for spatial, robust and unit-level models.
            For a Bayesian model, posterior draws: by default 4,000.
        seed: The same seed gives the same numbers.
        progress: Called with (replicates done, B).

    Returns:
        By region: estimate, mse, cv, lower, upper, areas. `.attrs["notes"]` holds any warnings.
    """
    table = estimates_by_area(fit)
    refuse_unestimated(table, "Aggregation")
    B = None if B is None else whole_number("B, the number of replicates,", B, 1)
    single = fit.indicator(fit.indicators[0]) if fit.indicators else fit
    errors = ModelErrors(
        Precision.of(table), fit=single, B=B, seed=whole_number("seed", seed, 0), progress=progress
    )
    levels = {} if by is None else {"region": regions_of(fit, table.index, share, by)}
    if total or by is None:
        levels[WHOLE] = regions_of(fit, table.index, share, None)
    weights, index = means_of(levels)
    found = Figures.of(single, errors).combine(weights, index, support=support_of(fit))
    result = found.table[["estimate", "mse", "cv", "lower", "upper"]].assign(areas=np.diff(weights.indptr))
    result.index = pd.Index(index.get_level_values("place").tolist(), name="region")
    result.attrs["notes"] = tuple(errors.notes)
    return result


def means_of(levels: Mapping[str, Regions], **layer: str) -> tuple[scipy.sparse.csr_array, pd.MultiIndex]:
    """The weights and the labels of every level's regions. An area with no people keeps its entry."""
    if WHOLE in levels and any(ALL_AREAS in each.names for name, each in levels.items() if name != WHOLE):
        raise InputError(f"A region is called '{ALL_AREAS}', like the row for the total. Rename it.")
    first, *others = (labelled(name, each.names, **layer) for name, each in levels.items())
    return scipy.sparse.vstack([each.matrix() for each in levels.values()], format="csr"), first.append(
        others
    )
