"""The logistic model of the units' yes-or-no answers."""

from collections.abc import Iterator, Sequence
from typing import Any

from sae_dash.core import Fit
from sae_dash.language import later, say
from sae_dash.project.state import ModelSettings
from sae_dash.project.tables import Workspace, design_columns, prepare_areas, prepare_units
from sae_dash.project.tables.preparation import ColumnNames

from ._bayesian import POSTERIOR_IN_WORDS, effects_in_words
from ._calls import Call, area_call, unit_call
from ._kind import Kind, Option, Traits
from ._options import seed_option, spatial_option
from ._recommended import beside_units
from ._words import covariates_in_words

_SOURCES = {"common": "The units, as in the census", "area": "The areas"}


def _obstacle(workspace: Workspace) -> str:
    design = workspace.data.design
    if design.question != "share":
        return "The logistic model is for a yes-or-no outcome. Ask for the share with given answers."
    return "The logistic model counts each row once. Use the recommended model." if design.unit_size else ""


def _of_units(workspace: Workspace) -> bool:
    return workspace.analysis.model.regression == "common" and "census" in workspace.sources()


def _traits(model: ModelSettings) -> Traits:
    of_units = model.regression == "common"
    return Traits(
        unit_level=of_units, spatial=model.spatial, pools_variances=True, uses_population=not of_units
    )


def _options(workspace: Workspace) -> Iterator[Option]:
    sources = {
        name: label for name, label in _SOURCES.items() if name == "area" or "census" in workspace.sources()
    }
    yield Option("regression", "Covariates of", choices=sources)
    yield spatial_option(workspace, "Spatial (BYM2)")
    yield seed_option()


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    model, design = workspace.analysis.model, workspace.data.design
    if _of_units(workspace):
        call = unit_call("logistic", workspace, counts=design.cell_counts)
        call = call.with_arguments(
            **({"population_counts": design.cell_counts} if design.cell_counts else {})
        )
    else:
        call = _of_areas(workspace, spare_terms)
    return call.with_arguments(seed=model.seed).with_neighbours(workspace)


def _of_areas(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    units, counts = prepare_units(workspace), prepare_areas(workspace).population_counts
    needed = {} if counts is None else {"population_counts": (counts, "populations")}
    design = design_columns(workspace.data.design)
    rows = units.design_rows([units.id, workspace.data.design.response or "", *design.values()])
    call = beside_units(workspace, area_call("logistic", workspace, spare_terms, needed), rows, "population")
    return call.with_arguments(**design)


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    effects = (
        say("an effect for each area and for each cluster")
        if "sigma2_v" in fit.parameters
        else say("an effect for each area")
    )
    return [
        say(
            "The estimates come from a Bayesian logistic regression of each surveyed unit's answer on "
            "{covariates}, with {effects}. An area's share is the average chance of that answer over its "
            "population.",
            covariates=covariates_in_words(fit, names),
            effects=effects,
        ),
        say("The units count by their survey weights.") * bool(fit.settings.get("weights")),
        *effects_in_words(fit),
    ]


def _preferred(workspace: Workspace) -> dict[str, Any]:
    return {"regression": "common" if "census" in workspace.sources() else "area"}


LOGISTIC = Kind(
    name=later("Logistic"),
    hint="unit level",
    use="For a yes-or-no answer, with a census, a table of population cells, or covariates of the areas.",
    needs="microdata",
    flags=frozenset({"regression", "neighbours", "boundaries", "cell_counts"}),
    preferred=_preferred,
    obstacle=_obstacle,
    traits=_traits,
    options=_options,
    call=_call,
    details=lambda model: ["BYM2"] * model.spatial,
    in_words=_in_words,
    errors_in_words=lambda fit: say(POSTERIOR_IN_WORDS),
)
