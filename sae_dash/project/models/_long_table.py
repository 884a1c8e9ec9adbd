"""What the models of several periods and of several groups share: the scale, and the table in long form."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from sae_dash.core import Fit, InputError
from sae_dash.core.inputs import listed, parse_formula
from sae_dash.core.panel import period_estimates
from sae_dash.core.recommended import pooled_precision, shares_for_arcsine
from sae_dash.core.results import Across, diagnostics_of, with_diagnostics
from sae_dash.language import say
from sae_dash.project.state import ModelSettings
from sae_dash.project.tables import (
    DIRECT,
    Layers,
    Workspace,
    measure,
    prepare_areas,
    prepare_units,
    remembered,
    unused_name,
)

from ._calls import Call, area_call, formula_of
from ._kind import Option, Traits
from ._options import choice_among, indicator_options, scale_name, spatial_option
from ._recommended import pooling_inputs

LONG_FLAGS = frozenset(
    {"method", "transformation", "neighbours", "boundaries", "scale", "sampling_correlation", "pooled"}
)


def can_pool(workspace: Workspace) -> bool:
    return prepare_areas(workspace).sizes is not None


def scales_for(workspace: Workspace) -> list[str | None]:
    is_share = measure(workspace).is_share
    positive = not (prepare_areas(workspace).direct <= 0).any()
    allowed = {None: True, "log": positive, "arcsin": is_share and can_pool(workspace)}
    return [scale for scale, can in (allowed | {"logit": is_share and positive}).items() if can]


def preferred_scale(workspace: Workspace) -> dict[str, Any]:
    scale = "arcsin" if "arcsin" in scales_for(workspace) else None
    return {"pooled": can_pool(workspace), "transformation": scale}


def _precision(workspace: Workspace) -> pd.Series:
    """One layer's sampling variances, or its effective sample sizes for the arcsine scale."""
    model, areas = workspace.analysis.model, prepare_areas(workspace)
    assert areas.variances is not None
    if not model.pooled:
        own = areas.effective_sizes if model.transformation == "arcsin" else areas.variances
    elif areas.sizes is None:
        own = None
    elif workspace.data.kind == "unit" and model.transformation in (None, "arcsin"):
        own = _pooled_from_units(workspace).get("effective_size" if model.transformation else "variance")
    else:
        return pooled_precision(areas.direct, areas.variances, areas.sizes, model.transformation)
    if own is None:
        raise InputError("Pooled variances and the arcsine scale need the sample sizes. Choose their column.")
    return own


@remembered(*DIRECT, "model.indicator")
def _pooled(workspace: Workspace) -> pd.DataFrame:
    units, arguments = pooling_inputs(workspace)
    time, response = unused_name("period", units), workspace.data.design.response or ""
    rows = units.assign(**{time: workspace.data.period or "1"})
    return period_estimates(rows, y=response, domains=prepare_units(workspace).id, time=time, **arguments)


def _pooled_from_units(workspace: Workspace) -> pd.DataFrame:
    areas, found = prepare_areas(workspace), _pooled(workspace)
    return found.droplevel(0).reindex(areas.ids).where(areas.sampled, axis=0)


def _rows(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    """One layer's table. An area with neither a sample nor its covariates can have no estimate."""
    model, areas, precision = workspace.analysis.model, prepare_areas(workspace), _precision(workspace)
    needed: dict[str, tuple[pd.Series | None, str]] = {"vardir": (precision.rename("sampling_variance"), "")}
    if model.transformation == "arcsin":
        needed = {"eff_smpsize": (precision.rename("effective_size"), ""), "vardir": (areas.variances, "")}
    call = area_call("temporal", workspace, spare_terms, needed)
    data, formula = call.tables["data"], parse_formula(call.arguments["formula"])
    if model.transformation == "arcsin" and model.pooled:
        data[formula.response] = shares_for_arcsine(areas.direct, precision).to_numpy()
    for column in formula.columns:
        if (lacking := areas.sampled & data[column].isna().to_numpy()).any():
            raise InputError(
                f"'{column}' has no value in {listed(areas.names[lacking])}. Fill it in, or do without it."
            )
    usable = data[list(formula.columns)].notna().all(axis=1)
    return replace(call, tables={"data": data[usable]})


def long_call(
    layers: Layers, column: str, spare_terms: Sequence[str], shared: Callable[[str], list[str]]
) -> Call:
    """`column` names the layers. `shared` gives the further terms, from its name in the table."""
    model = layers.workspace.analysis.model
    calls = layers.each(lambda view: _rows(view, spare_terms))
    first = next(iter(calls.values()))
    name = unused_name(column, first.tables["data"])
    data = pd.concat([call.tables["data"].assign(**{name: label}) for label, call in calls.items()])
    words = data.select_dtypes(exclude="number").columns.drop([name, first.arguments["domains"]])
    data = data.astype(dict.fromkeys(words, "category")).reset_index(drop=True)
    response = parse_formula(first.arguments["formula"]).response
    formula = str(formula_of(response, [*model.terms, *shared(name)], model.intercept))
    call = Call("temporal", first.arguments, {"data": data}).with_neighbours(layers.workspace)
    named = {"time" if layers.across == "period" else "groups": name}
    return call.with_arguments(
        formula=formula, **named, method=model.method, transformation=model.transformation
    )


def with_own_estimates(fit: Fit, layers: Layers) -> Fit:
    """The survey's own, in place of those that were steadied for the model."""
    own = pd.concat(layers.each(lambda view: prepare_areas(view).direct_table()))
    columns = own.reindex(fit.estimates.index)[["direct", "direct_mse", "direct_cv"]]
    if layers.workspace.analysis.model.pooled:  # the tests go by the variances that the model used
        used = pd.concat(layers.each(_precision))
        used, estimate = used.reindex(fit.estimates.index), fit.estimates["estimate"]
        variance = estimate * (1 - estimate) / used if fit.settings["transformation"] == "arcsin" else used
        diagnostics = diagnostics_of(fit)
        fit = with_diagnostics(
            fit, replace(diagnostics, areas=diagnostics.areas.assign(model_variance=variance))
        )
    return replace(fit, estimates=fit.estimates.assign(**columns))


def long_obstacle(workspace: Workspace) -> str:
    if workspace.data.is_counted or workspace.data.variances_unknown:
        return "This model needs survey estimates with their sampling variances."
    if workspace.data.kind == "unit" and workspace.data.design.question == "total":
        return "This model is for means and shares. Estimate the mean, in place of the total."
    return ""


def long_options(workspace: Workspace) -> Iterator[Option]:
    yield from indicator_options(workspace)
    yield choice_among("transformation", scales_for(workspace))
    yield spatial_option(workspace, "Spatial (SAR)")
    pooled = {False: "As they are"} | ({True: "Pooled over the areas"} if can_pool(workspace) else {})
    yield Option("pooled", "Sampling variances", choices=pooled, advanced=True)
    yield replace(choice_among("method", ["reml", "ml"]), advanced=True)


def long_details(model: ModelSettings) -> list[str]:
    return [*scale_name(model), *[say("spatial")] * model.spatial]


def long_traits(model: ModelSettings, across: Across) -> Traits:
    return Traits(
        across=across,
        spatial=model.spatial,
        needs_variances=not model.pooled and model.transformation != "arcsin",
        pools_variances=model.pooled,
        instant_totals=True,
    )
