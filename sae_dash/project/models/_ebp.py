"""The empirical best predictor of Molina and Rao."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from sae_dash.core import Fit, InputError
from sae_dash.core.survey import ADDITIVE, POVERTY, split_indicator
from sae_dash.export import SCALE_WORDS
from sae_dash.figures import number
from sae_dash.language import later, listed, say
from sae_dash.project.state import SurveyDesign, edited
from sae_dash.project.tables import (
    Workspace,
    indicator_labels,
    prepare_areas,
    prepare_units,
    regions_by,
    value_columns,
)
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call, resampling_arguments, unit_call
from ._kind import Kind, Option, Traits
from ._options import (
    bootstrap_options,
    cells_obstacle,
    choice_among,
    scale_name,
)
from ._words import covariates_in_words, unsampled_in_words

# Beyond this, simulating the inequality and the percentiles takes minutes, so they wait to be asked for.
_LARGE_CENSUS = 30_000


def _options(workspace: Workspace) -> Iterator[Option]:
    yield choice_among("transformation", ["box_cox", "log_shift", "log", None])
    yield from _design_options(workspace)
    yield Option("draws", "Simulated censuses (L)", advanced=True)
    yield from bootstrap_options()
    quick = "On a log scale, the mean and the poverty measures are far quicker than the rest."
    yield Option(
        "indicators",
        "Indicators to work out",
        quick,
        indicator_labels(workspace.data.design),
        several=True,
        advanced=True,
    )
    regions = {column: column for column in (*_level_columns(workspace), *workspace.analysis.model.levels)}
    yield Option(
        "levels",
        "Higher levels",
        "Estimated in the same run, as the whole is.",
        regions,
        several=True,
        advanced=True,
    )
    covariates = {column: column for column in prepare_units(workspace).covariates}
    yield Option(
        "error_variance", "The units' variance depends on", choices=covariates, several=True, advanced=True
    )


def _design_options(workspace: Workspace) -> Iterator[Option]:
    design = workspace.data.design
    weights = {False: "Ignored"} | ({True: "Used"} if design.weights else {})
    yield Option("weighted", "Survey weights", "They matter where sampling depends on the outcome.", weights)
    effects = {False: "None"} | ({True: "One for each cluster"} if design.clusters else {})
    yield Option(
        "cluster_effects", "Cluster effects", "Without them, intervals tend to be too narrow.", effects
    )


def _level_columns(workspace: Workspace) -> list[str]:
    """The region, and any other few words that describe the areas."""
    variables = prepare_areas(workspace).variables.select_dtypes(exclude="number")
    grouping = [column for column in variables if 1 < variables[column].nunique() <= len(variables) / 2]
    return [*filter(None, [workspace.data.labels.region]), *grouping]


def _preferred(workspace: Workspace) -> dict[str, Any]:
    offered, region = workspace.data.design.indicators, workspace.data.labels.region
    is_large = _census_rows(workspace) > _LARGE_CENSUS
    quick = [name for name in offered if split_indicator(name)[0] in ADDITIVE]
    return {
        "weighted": bool(workspace.data.design.weights),
        "cluster_effects": _has_nested_clusters(workspace),
        "indicators": quick if is_large else offered,
        "levels": [region] if region else [],
    }


def _has_nested_clusters(workspace: Workspace) -> bool:
    """Whether the clusters' variance can be told from that of the areas and of the units."""
    units, clusters = prepare_units(workspace), workspace.data.design.clusters
    if not clusters:
        return False
    count = len(units.survey[[units.id, clusters]].drop_duplicates())
    return units.survey[units.id].nunique() < count < len(units.survey)


def _census_rows(workspace: Workspace) -> float:
    counted = workspace.with_analysis(edited(workspace.analysis, {"data.labels.population": None}))
    population = prepare_areas(counted).population
    return 0 if population is None else float(population.sum())


def _levels(workspace: Workspace) -> pd.DataFrame:
    """Each area's region at each higher level."""
    regions = regions_by(workspace, workspace.analysis.model.levels)
    return regions.rename_axis(prepare_units(workspace).id).reset_index()


def _obstacle(workspace: Workspace) -> str:
    design = workspace.data.design
    if design.question not in ("income", "mean"):
        return f"The empirical best predictor is for amounts such as income, not for a {design.question}."
    return cells_obstacle(workspace)


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    model, design = workspace.analysis.model, workspace.data.design
    indicators = [split_indicator(name) for name in workspace.analysis.fitted_indicators]
    names = list(dict.fromkeys(name for name, _ in indicators))
    if model.cluster_effects and not design.clusters:
        raise InputError("Cluster effects need the survey's column of clusters. Name it.")
    by_unit = value_columns(design) | {f"variance {column}": column for column in model.error_variance}
    clusters = [design.clusters] if model.cluster_effects and design.clusters else []
    call = unit_call("ebp", workspace, (), optional=clusters, **by_unit)
    arguments = {name: value for name, value in call.arguments.items() if not name.startswith("variance ")}
    if POVERTY.intersection(names) and not design.line_column:
        arguments |= _lines(design, [line for _, line in indicators if line is not None])
    given = {
        "method": model.weighted and "weighted",
        "subareas": model.cluster_effects and design.clusters,
        "error_variance": list(model.error_variance),
    }
    arguments |= {name: value for name, value in given.items() if value}
    call = Call("ebp", arguments, call.tables | {"levels": _levels(workspace)})
    return call.with_arguments(
        indicators=names, transformation=model.transformation, L=model.draws, **resampling_arguments(model)
    )


def _lines(design: SurveyDesign, further: list[float]) -> dict[str, Any]:
    if design.threshold:
        return {"threshold": [design.threshold, *dict.fromkeys(further)] if further else design.threshold}
    # A relative line is estimated too, so the bootstrap must estimate it anew in each replicate.
    return {"threshold_share": design.per_cent_of_median / 100}


def _corrected(workspace: Workspace) -> str:
    is_relative = workspace.analysis.model.indicator in POVERTY and not workspace.data.design.threshold
    return say("its errors took the relative poverty line as known") if is_relative else ""


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    scale = SCALE_WORDS.get(fit.settings.get("transformation") or "")
    power = f" (λ = {number(fit.parameters['lambda'], 2)})" if "lambda" in fit.parameters else ""
    settings, parts = (
        fit.settings,
        {"covariates": covariates_in_words(fit, names), "scale": scale, "power": power},
    )
    return [
        say("The estimates are the empirical best predictors of Molina and Rao."),
        say(
            "A nested-error model relates each surveyed unit's value, on the {scale} scale{power}, to "
            "{covariates}, with a random effect for each area.",
            **parts,
        )
        if scale
        else say(
            "A nested-error model relates each surveyed unit's value to {covariates}, with a random effect "
            "for each area.",
            **parts,
        ),
        say(
            "The model then gives the likely values of every unit in the census, and an area's estimate is "
            "the indicator's average over those values."
        ),
        say("The regression and the areas' effects use the survey's weights.")
        * (settings.get("method") == "weighted"),
        say("Each cluster has an effect of its own.") * bool(settings.get("subareas")),
        say("The units' variance depends on {covariates}.", covariates=listed(map(names, varying)))
        if (varying := settings.get("error_variance"))
        else "",
        unsampled_in_words(fit, say("the census and the regression alone give the estimate")),
    ]


BEST_PREDICTOR = Kind(
    name=later("Empirical best predictor"),
    use="For poverty and inequality, where there is a census of households.",
    needs="census",
    flags=frozenset({"transformation", "draws", "weighted", "cluster_effects", "error_variance", "levels"}),
    defaults={"transformation": "box_cox"},
    preferred=_preferred,
    obstacle=_obstacle,
    corrected=_corrected,
    traits=lambda model: Traits(unit_level=True, all_indicators=True),
    options=_options,
    call=_call,
    details=lambda model: [
        *scale_name(model),
        *[say("weighted")] * model.weighted,
        *[say("cluster effects")] * model.cluster_effects,
    ],
    in_words=_in_words,
)
