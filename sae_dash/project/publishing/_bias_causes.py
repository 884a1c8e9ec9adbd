"""Why a model is likely to have failed the test for bias, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sae_dash.core.assessment import variance_trend
from sae_dash.core.inputs import quote
from sae_dash.project.models import (
    current_fit,
    suggested_changes,
    suggestions,
    traits_of,
    tried_recommendation,
)
from sae_dash.project.tables import Workspace, prepare_areas

from ._bias import BiasReview
from ._plan import is_additive


@dataclass(frozen=True)
class BiasRemedy:
    """With `model_name`, the changes make a further model. With no changes, it is a visit to `page`."""

    label: str
    reason: str
    page: str
    changes: dict[str, Any] | None = None
    model_name: str = ""


def likely_cause(workspace: Workspace, review: BiasReview) -> str:
    model, fit = workspace.analysis.model, current_fit(workspace)
    if not review.leading.fails:
        return "The regions differ in a way that the covariates do not explain."
    trend, too_low = variance_trend(fit), review.leading.test.z > 0
    by_own_variances = bool(fit.settings.get("vardir")) and not fit.settings.get("sample_size")
    if traits_of(model).unit_level:
        if workspace.data.design.weights and not fit.settings.get("weights"):
            return (
                "The model ignores the survey's weights, while the direct estimates use them. The census "
                "and the survey may also measure a covariate differently."
            )
        return "The census and the survey may measure a covariate differently, or the scale may not suit."
    if fit.settings.get("transformation"):
        corrected = fit.settings.get("backtransformation") != "naive"
        return "The model is fitted on another scale, and turning its results back shifts their average" + (
            ": noisy direct estimates defeat the correction for that." if corrected else ", uncorrected."
        )
    if by_own_variances and trend and (trend > 0) == too_low:
        return (
            f"The sampling variances {'rise' if too_low else 'fall'} with the estimates (rank correlation "
            f"{trend:.2f}), so areas that came out {'low' if too_low else 'high'} by chance "
            "get too much weight."
        )
    return (
        "The areas with precise direct estimates steer the regression, and seem to differ from the others. "
        "Noisy variances can do that, and so can a missing covariate such as the area's size."
    )


def bias_remedies(workspace: Workspace, review: BiasReview) -> Iterator[BiasRemedy]:
    model, areas, region = workspace.analysis.model, prepare_areas(workspace), workspace.data.labels.region
    if review.leading.fails and (offer := tried_recommendation(workspace, current_fit(workspace))):
        changes = suggested_changes(offer)
        yield BiasRemedy("Add the recommended model", offer.reason, "fit", changes, "Recommended")
    if not review.leading.fails:
        for idea in suggestions(workspace):
            if idea.changes.get("spatial"):
                yield BiasRemedy(
                    "Add a spatial model", idea.reason, "fit", suggested_changes(idea), "Spatial"
                )
    can_add = region in areas.covariates and not traits_of(model).unit_level
    # A bias in all areas shows in the regions too, and a regional effect would not mend it.
    if not review.leading.fails and region and can_add and quote(region) not in model.terms:
        yield BiasRemedy(
            "Add a model with the region",
            "With the region as a covariate, each region gets its own level.",
            "fit",
            {"model.terms": (*model.terms, quote(region)), "model.guessed": False},
            "With regions",
        )
    if is_additive(workspace) and not workspace.analysis.indicator.benchmark.applied:
        reason = "Benchmarking makes the estimates add up to the survey's. It mends the level, not the cause."
        yield BiasRemedy("Benchmark", reason, "benchmark")
