"""Weighted averages of the direct and the synthetic estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sae_dash.core import Fit
from sae_dash.language import later, say
from sae_dash.project.tables import Workspace
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call, resampling_arguments
from ._kind import Kind, Option
from ._synthetic import SYNTHETIC, regression_call
from ._words import covariates_in_words, unsampled_in_words

_WEIGHTS = {"by_domain": "One for each area", "common": "The same for all areas"}


def _options(workspace: Workspace) -> Iterator[Option]:
    yield from SYNTHETIC.options(workspace)
    yield Option("composite_weight", "Weight of the survey", choices=_WEIGHTS)


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    model = workspace.analysis.model
    synthetic = regression_call(workspace, spare_terms).with_arguments(mse="none")
    return Call(
        "composite", {"weight": model.composite_weight, **resampling_arguments(model)}, after=synthetic
    )


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    common = fit.estimates.loc[fit.estimates["sampled"].astype(bool), "gamma"].nunique() == 1
    regression = (
        say("a regression on {covariates}", covariates=covariates_in_words(fit, names))
        if len(fit.coefficients)
        else say("a regression")
    )
    weights = say("One weight serves all areas") if common else say("Each area has its own weight")
    return [
        say(
            "These are composite estimates: a weighted average of each area's direct survey estimate and the "
            "prediction of {regression}. {weights}; the direct estimate counts for more when its variance is "
            "small beside the gap between the two.",
            regression=regression,
            weights=weights,
        ),
        unsampled_in_words(fit, say("the regression alone gives the estimate")),
    ]


COMPOSITE = Kind(
    name=later("Composite of direct and synthetic"),
    use="A simple weighting, to compare with. It has no model for the areas' differences.",
    needs="variances",
    flags=SYNTHETIC.flags | {"composite_weight"},
    traits=lambda model: replace(SYNTHETIC.traits(model), own_direct_estimates=True),
    options=_options,
    call=_call,
    in_words=_in_words,
)
