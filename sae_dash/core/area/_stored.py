"""Getting the model behind a stored fit back."""

from typing import Any

import numpy as np

from sae_dash.core.inputs import InputError, labels_of
from sae_dash.core.results import Fit, inputs_of

from ._prepare import PreparedProblem, prepare
from ._settings import FhSettings


def tables_of(fit: Fit) -> dict[str, Any]:
    """Neighbours that were attached to a fit with independent effects do not make it spatial."""
    neighbours = inputs_of(fit).get("neighbours") if "rho" in fit.parameters else None
    return {"data": inputs_of(fit).get("data"), "neighbours": neighbours}


def prepared_again(fit: Fit, purpose: str) -> PreparedProblem:
    """The arrays behind a Fay-Herriot fit, from its settings and its tables."""
    if fit.model != "fh":
        raise InputError(f"{purpose} is only available for Fay-Herriot models.")
    tables = tables_of(fit)
    if tables["data"] is None or ("rho" in fit.parameters and tables["neighbours"] is None):
        raise InputError(f"{purpose} needs the tables that the model was fitted to. Fit the model again.")
    prepared = prepare(FhSettings.of(fit.settings), **tables)
    same_areas = labels_of(prepared.problem.ids).equals(labels_of(fit.estimates.index))
    if not same_areas or not np.allclose(prepared.direct, fit.estimates["direct"], 1e-9, 0, equal_nan=True):
        raise InputError("The data has changed since the model was fitted. Fit the model again.")
    return prepared
