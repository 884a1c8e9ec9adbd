"""The table of what aggregation and benchmarking need from each kind of model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sae_dash.core.area import fh_errors, fh_replicates, fh_support
from sae_dash.core.bayesian import bayes_errors, bayes_support
from sae_dash.core.binary import logistic_errors
from sae_dash.core.inputs import InputError, labels_of, listed
from sae_dash.core.numerics import Progress
from sae_dash.core.panel import panel_errors
from sae_dash.core.recommended import areas_errors, areas_support
from sae_dash.core.results import ErrorDraws, Fit, Model, diagnostics_of, indicator_of
from sae_dash.core.survey import ADDITIVE, SHARES, direct_errors, in_words
from sae_dash.core.unit import bhf_errors, composite_errors, ebp_errors, synthetic_errors


def _support_of_indicator(fit: Fit) -> tuple[float, float]:
    return (0, 1) if indicator_of(fit) in SHARES else (-np.inf, np.inf)


@dataclass(frozen=True)
class ErrorModel:
    """Each function takes a fit with one indicator.

    Attributes:
        draw: Given also the number of draws, the seed and a progress callback.
        replicates: The number of draws by default.
        support: The values that the estimates can take, as far as the model says.
    """

    draw: Callable[[Fit, int, int, Progress | None], ErrorDraws]
    replicates: Callable[[Fit], int] = lambda fit: 200
    support: Callable[[Fit], tuple[float, float]] = _support_of_indicator


ERROR_MODELS: dict[Model, ErrorModel] = {
    "fh": ErrorModel(fh_errors, fh_replicates, fh_support),
    "direct": ErrorModel(direct_errors),
    "synthetic": ErrorModel(synthetic_errors),
    "composite": ErrorModel(composite_errors),
    "bhf": ErrorModel(bhf_errors),
    "ebp": ErrorModel(ebp_errors),
    "bayes": ErrorModel(bayes_errors, lambda fit: 4000, bayes_support),
    "logistic": ErrorModel(logistic_errors, lambda fit: 4000, lambda fit: (0, 1)),
    "temporal": ErrorModel(panel_errors, lambda fit: 1000, fh_support),
    "multivariate": ErrorModel(panel_errors, lambda fit: 1000),
    "estimate_areas": ErrorModel(
        areas_errors, lambda fit: 4000 if diagnostics_of(fit).prior else 200, areas_support
    ),
}


def support_of(fit: Fit) -> tuple[float, float]:
    return ERROR_MODELS[fit.model].support(fit)


def error_draws(fit: Fit, B: int, seed: int, progress: Progress | None = None) -> ErrorDraws:
    """The errors of a fit's one additive indicator, in the order of `fit.estimates`."""
    names = fit.settings.get("indicators", [fit.settings.get("indicator", "mean")])
    if len(names) > 1:
        raise InputError(f"The fit has several indicators. Choose one of {listed(names, 10)} first.")
    if names[0] not in {*ADDITIVE, "share"}:
        raise InputError(
            f"A region's {in_words(names[0])} is not an average of its areas', so it cannot be aggregated. "
            "Estimate it with the regions as the areas."
        )
    found, ids = ERROR_MODELS[fit.model].draw(fit, B, seed, progress), fit.estimates.index
    if found.areas.equals(ids):
        return found
    ids = ids.get_level_values(-1)
    drawn, wanted = labels_of(found.areas), labels_of(ids)
    if drawn.equals(wanted):
        return found
    order = drawn.get_indexer(wanted)
    if (order < 0).any():
        raise InputError(f"The data no longer has {listed(wanted[order < 0])}. Fit the model again.")
    uncertainty = found.uncertainty.of_areas(order) if found.uncertainty else None
    blocks, covariance = (block[:, order] for block in found.blocks), found.covariance
    return ErrorDraws(
        ids, blocks, uncertainty, covariance and covariance.take(order), posterior=found.posterior
    )
