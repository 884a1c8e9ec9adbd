"""Which estimator serves a combination, and how to get a stored fit's model back."""

from typing import Any

import numpy as np

from . import _robust, _spatial
from ._columns import labels_of
from ._errors import InputError
from ._fit import Fit
from ._measurement_error import MEASUREMENT_ERROR_FAMILY
from ._options import ROBUST, Combination
from ._prepare import Prepared, prepare
from ._problem import Family
from ._robust_mse import pseudo_mse, robust_doubt, robust_mse
from ._spatial_mse import spatial_doubt, spatial_mse
from ._standard import STANDARD_FAMILY
from ._unknown_variances import UNKNOWN_VARIANCES_FAMILY

_SPATIAL_FAMILY = Family(
    solve=_spatial.solve, mse=spatial_mse, doubt=spatial_doubt, refit=_spatial.refit, batched=False
)
_ROBUST_FAMILY = Family(
    solve=_robust.solve,
    mse=pseudo_mse,
    analytical=robust_mse,
    doubt=robust_doubt,
    refit=_robust.refit,
    batched=False,
)


def family_of(combination: Combination) -> Family:
    if combination.method in ROBUST:
        return _ROBUST_FAMILY
    if combination.method == "me":
        return MEASUREMENT_ERROR_FAMILY
    if combination.spatial:
        return _SPATIAL_FAMILY
    return UNKNOWN_VARIANCES_FAMILY if combination.unknown_variances else STANDARD_FAMILY


def tables_of(fit: Fit) -> dict[str, Any]:
    """Neighbours that were attached to a fit with independent effects do not make it spatial."""
    neighbours = fit._inputs.get("neighbours") if "rho" in fit.parameters else None
    return {"data": fit._inputs.get("data"), "neighbours": neighbours}


def prepared_again(fit: Fit, purpose: str) -> Prepared:
    """The arrays behind a Fay-Herriot fit, from its settings and its tables."""
    if fit.model != "fh":
        raise InputError(f"{purpose} is only available for Fay-Herriot models.")
    tables = tables_of(fit)
    if tables["data"] is None or ("rho" in fit.parameters and tables["neighbours"] is None):
        raise InputError(f"{purpose} needs the tables that the model was fitted to. Fit the model again.")
    prepared = prepare(fit.settings, **tables)
    same_areas = labels_of(prepared.problem.ids).equals(labels_of(fit.estimates.index))
    if not same_areas or not np.allclose(prepared.direct, fit.estimates["direct"], 1e-9, 0, equal_nan=True):
        raise InputError("The data has changed since the model was fitted. Fit the model again.")
    return prepared
