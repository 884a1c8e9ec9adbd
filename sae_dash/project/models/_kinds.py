"""The list of the kinds of model, and the questions that are put to it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from sae_dash.core import Fit, InputError
from sae_dash.core.results import across
from sae_dash.language import say
from sae_dash.project.state import Analysis, ModelSettings, edited
from sae_dash.project.tables import Layers, Workspace
from sae_dash.project.tables.preparation import ColumnNames

from ._bayesian import BAYESIAN
from ._calls import Call
from ._composite import COMPOSITE
from ._direct import DIRECT
from ._ebp import BEST_PREDICTOR
from ._fay_herriot import FAY_HERRIOT
from ._groups import BY_GROUP
from ._kind import Kind, Needs, Option, Traits
from ._logistic import LOGISTIC
from ._multivariate import MULTIVARIATE
from ._nested_error import NESTED_ERROR
from ._recommended import RECOMMENDED
from ._synthetic import SYNTHETIC
from ._temporal import TEMPORAL
from ._words import poverty_line_in_words, uncertainty_in_words

# In the order of the menu. The first that the data allow is the default.
KINDS: dict[str, Kind] = {
    "auto": RECOMMENDED,
    "temporal": TEMPORAL,
    "groups": BY_GROUP,
    "bayes": BAYESIAN,
    "fh": FAY_HERRIOT,
    "multivariate": MULTIVARIATE,
    "ebp": BEST_PREDICTOR,
    "logistic": LOGISTIC,
    "bhf": NESTED_ERROR,
    "composite": COMPOSITE,
    "synthetic": SYNTHETIC,
    "direct": DIRECT,
}


def kind_of(model: ModelSettings) -> Kind:
    return KINDS[model.family]


def kind_behind(fit: Fit) -> Kind:
    if across(fit) == "group":
        return BY_GROUP
    return next(kind for name, kind in KINDS.items() if fit.model == (kind.function or name))


def recommended_changes() -> dict[str, Any]:
    """The edits that turn the active model into the recommended one."""
    return {"model.family": next(iter(KINDS))}


def layered_changes(workspace: Workspace) -> dict[str, Any]:
    """The edits that make the active model the one for the data's groups or periods, if any."""
    needs = "groups" if workspace.data.grouping.shown else "periods" if workspace.data.period else None
    return next(({"model.family": name} for name, kind in KINDS.items() if kind.needs == needs), {})


def layers_of(workspace: Workspace) -> Layers | None:
    """The periods or the groups, if the active model estimates them all at once."""
    dimension = traits_of(workspace.analysis.model).across
    return Layers(workspace, dimension) if dimension and Layers(workspace, dimension).shown else None


def new_analysis() -> Analysis:
    """What a new project starts with. The stored defaults are those of the first release."""
    return edited(Analysis(), recommended_changes() | {"release.rule": "interval"})


def traits_of(model: ModelSettings) -> Traits:
    return kind_of(model).traits(model)


def criteria_of(workspace: Workspace) -> tuple[str, ...]:
    return kind_of(workspace.analysis.model).criteria(workspace)


def model_call(workspace: Workspace, spare_terms: Sequence[str] = ()) -> Call:
    """The active model's call. The data also gets the columns of `spare_terms`, for a search."""
    kind = kind_of(workspace.analysis.model)
    if obstacle := kind.obstacle(workspace):
        raise InputError(obstacle)
    return kind.call(workspace, spare_terms)


def description(model: ModelSettings) -> str:
    """Such as "Fay-Herriot, log, spatial, REML"."""
    return ", ".join([say(kind_of(model).name), *kind_of(model).details(model)])


def shown_name(model: ModelSettings) -> str:
    """A name that the analyst did not type is translated."""
    if numbered := re.fullmatch(r"Model (\d+)", model.name):
        return say("Model {number}", number=numbered[1])
    return say(model.name) if model.name == kind_of(model).name else model.name


def method_in_words(fit: Fit, names: ColumnNames | None = None) -> str:
    """One paragraph on how the estimates and their errors were made. It names no area."""
    kind = kind_behind(fit)
    shared = (
        [poverty_line_in_words(fit), (kind.errors_in_words or uncertainty_in_words)(fit)]
        if kind.modelled
        else []
    )
    return " ".join(filter(None, [*kind.in_words(fit, names or ColumnNames()), *shared]))


def model_options(workspace: Workspace) -> Iterator[Option]:
    """The active model's options, each with the choices that the data and the earlier ones allow."""
    choices = {
        name: kind.label
        for name, kind in KINDS.items()
        if _is_met(kind.needs, workspace) and not kind.obstacle(workspace)
    }
    yield Option("family", "Kind of model", kind_of(workspace.analysis.model).use, choices)
    yield from kind_of(workspace.analysis.model).options(workspace)


def valid_model(workspace: Workspace) -> ModelSettings:
    """The active model with every invalid option replaced by its default."""
    model = workspace.analysis.model
    for option in model_options(workspace):
        if option.several or option.blank or not option.choices:
            continue
        if getattr(model, option.name) not in option.choices:
            mended = edited(workspace.analysis, {f"model.{option.name}": next(iter(option.choices))})
            return valid_model(workspace.with_analysis(mended))
    return model.model_copy(update={"indicator": "mean"}) if traits_of(model).only_the_mean else model


def selection_model(workspace: Workspace) -> Workspace:
    """The Fay-Herriot model nearest to the active one that has a likelihood."""
    model = workspace.analysis.model
    # The search needs no MSE; and the criteria are the same whichever terms the model has now.
    kept = {"indicator": model.indicator, "intercept": model.intercept, "mse": "none"}
    stand_in = ModelSettings.model_validate({**kind_of(model).searched_with(workspace), **kept})
    models = {**workspace.analysis.models, workspace.analysis.active: stand_in}
    analysis = workspace.analysis.model_copy(update={"models": models})
    if traits_of(model).pools_variances and _has_sizes(workspace):
        analysis = edited(analysis, {"data.remedies.variances": "smooth"})
    return workspace.with_analysis(analysis)


def _has_sizes(workspace: Workspace) -> bool:
    return workspace.data.kind == "unit" or workspace.data.columns.sample_size is not None


def for_area_covariates(model: ModelSettings) -> dict[str, Any]:
    """The change that lets a model take the covariates that a search has chosen, if it cannot."""
    takes_them = kind_of(model).modelled and not traits_of(model).unit_level
    return {} if takes_them else recommended_changes()


def _is_met(needs: Needs, workspace: Workspace) -> bool:
    microdata, sources = workspace.data.kind == "unit", workspace.sources()
    return {
        "estimates": True,
        "variances": not workspace.data.variances_unknown,
        "microdata": microdata,
        "population": microdata and len(sources) > 1,
        "census": "census" in sources,
        "groups": workspace.data.grouping.shown is not None,
        "periods": workspace.data.period is not None,
    }[needs]
