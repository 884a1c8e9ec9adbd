"""The recommended model: pooled variances, a binomial model for shares, and finite populations."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from sae_dash.core import Fit
from sae_dash.core.inputs import among, parse_formula
from sae_dash.core.results import diagnostics_of
from sae_dash.core.survey import POVERTY, split_indicator
from sae_dash.language import later, say
from sae_dash.project.tables import (
    Workspace,
    direct_inputs,
    measure,
    prepare_areas,
    prepare_units,
    unused_name,
)
from sae_dash.project.tables.preparation import ColumnNames

from ._bayesian import effects_in_words
from ._calls import Call, area_call, formula_of
from ._kind import Kind, Option, Traits
from ._options import indicator_options, seed_option, spatial_option
from ._words import covariates_in_words, fay_herriot_in_words, unsampled_in_words


def _options(workspace: Workspace) -> Iterator[Option]:
    yield from indicator_options(workspace)
    yield spatial_option(workspace, "Spatial")
    yield seed_option()


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    areas, needed = prepare_areas(workspace), {}
    if areas.population_counts is not None:
        needed["population_size"] = (areas.population_counts, "populations")
    if workspace.data.kind == "unit":
        call = _from_microdata(workspace, area_call("estimate_areas", workspace, spare_terms, needed))
    else:
        given = {"vardir": areas.variances, "sample_size": areas.sizes}
        needed |= {name: (values, "") for name, values in given.items() if values is not None}
        call = area_call("estimate_areas", workspace, spare_terms, needed)
        call = call.with_arguments(indicator="share" if measure(workspace).is_share else "mean")
    return call.with_neighbours(workspace).with_arguments(seed=workspace.analysis.model.seed)


def pooling_inputs(workspace: Workspace) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The survey's units, and the indicator and the design as arguments."""
    indicator, line = split_indicator(workspace.analysis.model.indicator)
    units, design = direct_inputs(workspace, line)
    unused = {
        "y",
        "domains",
        "variance",
        "B",
        *(() if indicator in POVERTY else ("threshold", "threshold_share")),
    }
    arguments = {name: given for name, given in design.items() if name not in unused}
    return units, arguments | {"indicator": indicator}


def _from_microdata(workspace: Workspace, of_areas: Call) -> Call:
    units, arguments = pooling_inputs(workspace)
    return beside_units(workspace, of_areas, units, "areas").with_arguments(**arguments)


def beside_units(workspace: Workspace, of_areas: Call, units: pd.DataFrame, table: str) -> Call:
    """The call's areas as the argument `table`, with the units in place of their direct estimates."""
    model, id, response = (
        workspace.analysis.model,
        prepare_units(workspace).id,
        workspace.data.design.response or "",
    )
    own_id = of_areas.arguments["domains"]
    areas = of_areas.tables["data"].drop(columns=parse_formula(of_areas.arguments["formula"]).response)
    areas = areas.drop(columns=id) if id in areas and id != own_id else areas
    ignored = among(units[id], pd.Index(workspace.data.remedies.unsampled, dtype=str))
    value = unused_name(response, [*areas, *units.columns.drop(response)])
    tables = {
        "data": units.assign(**{value: units[response].mask(ignored)}),
        table: areas.rename(columns={own_id: id}),
    }
    formula = str(formula_of(value, model.terms, model.intercept))
    return Call(of_areas.function, of_areas.arguments | {"formula": formula, "domains": id}, tables)


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    settings, covariates = fit.settings, covariates_in_words(fit, names)
    if diagnostics_of(fit).prior:
        model = [
            say(
                "The estimates come from a Bayesian regression on {covariates}, with an effect for each "
                "area.",
                covariates=covariates,
            ),
            *effects_in_words(fit),
        ]
    else:
        model = [
            fay_herriot_in_words("rho" in fit.parameters),
            say(
                "It combines each area's direct survey estimate with a regression on {covariates}.",
                covariates=covariates,
            ),
            unsampled_in_words(fit, say("the model alone gives the estimate")),
        ]
    if settings.get("vardir") and not settings.get("sample_size"):
        return model
    return [
        *model,
        say(
            "An area's own sampling variance is noisy and tends to rise with its estimate, which would "
            "favour low estimates, so the variances are pooled over the areas."
        ),
    ]


def _errors_in_words(fit: Fit) -> str:
    if fit.settings.get("population_size"):
        return say("The mean squared errors and 95% intervals are for each area's actual population.")
    return say(
        "The areas' populations were not given, so the 95% intervals are for each area's underlying value. "
        "A small area's actual value can lie further out."
    )


RECOMMENDED = Kind(
    name=later("Recommended"),
    use="Does best on real surveys: it pools noisy variances, and treats a share as a share.",
    function="estimate_areas",
    needs="estimates",
    flags=frozenset({"neighbours", "boundaries", "scale"}),
    obstacle=lambda workspace: (
        "Counts of events are no survey estimates. Use the Bayesian model." * workspace.data.is_counted
    ),
    traits=lambda model: Traits(
        spatial=model.spatial,
        pools_variances=True,
        uses_population=True,
        instant_fit=not model.spatial,
        instant_totals=not model.spatial,
    ),
    options=_options,
    call=_call,
    details=lambda model: [say("spatial")] * model.spatial,
    in_words=_in_words,
    errors_in_words=_errors_in_words,
)
