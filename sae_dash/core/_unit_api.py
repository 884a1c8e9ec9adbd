"""The estimators that start from survey microdata."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ._columns import labels_of
from ._direct import direct, direct_errors
from ._direct_indicators import ADDITIVE, INDICATORS, SHARES, in_words
from ._errors import InputError, listed
from ._fit import Fit, Progress
from ._intervals import Doubt
from ._unit_bhf import bhf, bhf_errors
from ._unit_ebp import ebp, ebp_errors
from ._unit_synthetic import composite, synthetic, synthetic_errors

__all__ = [
    "ADDITIVE",
    "INDICATORS",
    "SHARES",
    "bhf",
    "composite",
    "direct",
    "ebp",
    "error_draws",
    "synthetic",
]

_ERRORS = {
    "direct": direct_errors,
    "synthetic": synthetic_errors,
    "composite": synthetic_errors,
    "bhf": bhf_errors,
    "ebp": ebp_errors,
}


def error_draws(
    fit: Fit, B: int, seed: int, progress: Progress | None = None
) -> tuple[Iterator[np.ndarray], Doubt | None]:
    """Blocks (draws, areas) of bootstrap errors, estimate minus true value, in the order of `fit.estimates`.

    They keep the covariances between areas, which the MSE of a region's estimate needs. Its interval needs
    the doubt about a model's variance, too.
    """
    names = fit.settings.get("indicators", ["mean"])
    if len(names) > 1:
        raise InputError(f"The fit has several indicators. Choose one of {listed(names, 10)} first.")
    if names[0] not in ADDITIVE:
        raise InputError(
            f"A region's {in_words(names[0])} is not an average of its areas', so it cannot be aggregated. "
            "Estimate it with the regions as the areas."
        )
    areas, draws, doubt = _ERRORS[fit.model](
        fit.settings, fit._inputs, B, np.random.default_rng(seed), progress
    )
    wanted = labels_of(fit.estimates.index.get_level_values(-1))
    order = labels_of(areas).get_indexer(wanted)
    if (order < 0).any():
        raise InputError(f"The data no longer has {listed(wanted[order < 0])}. Fit the model again.")
    in_blocks = (np.array(block)[:, order] for block in iter(lambda: list(islice(draws, 50)), []))
    return in_blocks, doubt.of_areas(order) if doubt else None
