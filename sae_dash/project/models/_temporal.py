"""The Rao-Yu model, for several periods at once."""

from collections.abc import Iterator, Sequence
from typing import Any

from sae_dash.core import Fit
from sae_dash.core.inputs import quote
from sae_dash.figures import number
from sae_dash.language import Phrases, later, say
from sae_dash.project.tables import (
    Layers,
    Workspace,
    period_times,
)
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call
from ._kind import Kind, Option
from ._long_table import (
    LONG_FLAGS,
    long_call,
    long_details,
    long_obstacle,
    long_options,
    long_traits,
    preferred_scale,
    with_own_estimates,
)
from ._words import covariates_in_words, scale_in_words, unsampled_in_words

_DYNAMICS = {"ar1": "Fade (AR(1))", "random_walk": "Last (random walk)", "independent": "Do not carry over"}
_TRENDS = {"periods": "A level for each period", "linear": "A straight line", "none": "None"}
_CARRYING_OVER = Phrases(
    {
        "ar1": "carry over to the next period and fade",
        "random_walk": "add up over time, as a random walk",
        "independent": "are new in each period",
    }
)


def _options(workspace: Workspace) -> Iterator[Option]:
    yield from long_options(workspace)
    yield Option(
        "dynamics", "An area's own changes", "What becomes of them in later periods.", _dynamics(workspace)
    )
    yield Option(
        "sampling_correlation",
        "Correlation of the samples",
        "From one period to the next, where they overlap. 0 for fresh samples.",
    )
    yield Option("trend", "Common trend", choices=_TRENDS, advanced=True)


def _dynamics(workspace: Workspace) -> dict[str, str]:
    """Two periods cannot tell a fading effect from a lasting one."""
    return _DYNAMICS if len(period_times(workspace)) > 2 else {"independent": _DYNAMICS["independent"]}


def _preferred(workspace: Workspace) -> dict[str, Any]:
    return preferred_scale(workspace) | {"dynamics": next(iter(_dynamics(workspace)))}


def _obstacle(workspace: Workspace) -> str:
    if workspace.data.period is None:
        return "This model needs several periods. Name the column that holds them."
    return long_obstacle(workspace)


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    model = workspace.analysis.model

    def trend(time: str) -> list[str]:
        terms = {"periods": [f"C({quote(time)})"], "linear": [quote(f"{time} elapsed")], "none": []}
        return terms[model.trend]

    call = long_call(
        Layers(workspace, "period"), workspace.sources()["survey"].period or "", spare_terms, trend
    )
    data, time = call.tables["data"], call.arguments["time"]
    if model.trend == "linear":
        data[f"{time} elapsed"] = data[time].map(period_times(workspace))
    return call.with_arguments(dynamics=model.dynamics, sampling_correlation=model.sampling_correlation)


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    settings, spatial = fit.settings, "rho" in fit.parameters
    overlap = settings["sampling_correlation"]
    return [
        say("The estimates come from a spatial Rao-Yu model, fitted to all the periods at once.")
        if spatial
        else say("The estimates come from a Rao-Yu model, fitted to all the periods at once."),
        say(
            "It combines each area's direct estimates with a regression on {covariates}. An area has a "
            "lasting departure from the regression, and further ones that {behave}.",
            covariates=covariates_in_words(fit, names),
            behave=_CARRYING_OVER[settings["dynamics"]],
        ),
        scale_in_words(fit),
        say(
            "The sampling errors of successive periods are taken to have a correlation of {rho}.",
            rho=number(overlap, 2),
        )
        if overlap
        else say("The samples of different periods are taken to be independent."),
        unsampled_in_words(fit, say("the regression and the area's other periods give the estimate")),
        say("A new period revises the estimates of the earlier ones."),
    ]


TEMPORAL = Kind(
    name=later("Over time"),
    hint="Rao-Yu",
    use="For several periods: each area borrows from its own past, and changes get intervals.",
    needs="periods",
    flags=LONG_FLAGS | {"dynamics", "trend"},
    preferred=_preferred,
    obstacle=_obstacle,
    traits=lambda model: long_traits(model, "period"),
    options=_options,
    call=_call,
    finished=lambda fit, workspace: with_own_estimates(fit, Layers(workspace, "period")),
    details=long_details,
    in_words=_in_words,
)
