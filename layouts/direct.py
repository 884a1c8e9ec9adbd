"""Direct: each area's own survey estimates, from microdata."""

from contextlib import suppress
from typing import Any

from dash import html

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.project.models import recommended_changes
from sae_dash.project.publishing import rule_of
from sae_dash.project.state import Analysis, ModelSettings, edited, with_new_model
from sae_dash.project.tables import (
    NotReady,
    direct_fit,
    indicator_labels,
    measure,
    prepare_areas,
    prepare_units,
)

from .components import blocks, forms, tables
from .components.files import column_choices
from .components.tables import PER_CENT, Column
from .context import Action, Outcome, PageContext
from .explore import survey_precision

_VARIANCE = {"auto": "Linearised where possible", "bootstrap": "Bootstrap (Rao-Wu)"}


def layout(context: PageContext) -> list[Any]:
    if context.analysis.data.kind != "unit":
        raise NotReady("This step is for survey microdata. Your table already holds direct estimates.")
    workspace = context.workspace.for_measure(_measure(context))
    try:
        prepare_areas(workspace)
    except InputError as fault:
        prepare_units(workspace)  # any other fault is settled on the Data page
        return [blocks.panel("", blocks.callout(str(fault), "error"), _options(context))]
    areas, shown = prepare_areas(workspace), measure(workspace)
    fit = direct_fit(workspace, _measure(context))
    table = areas.direct_table().join(fit.estimates[["lower", "upper", "n", "clusters", "n_eff"]])
    limits, spec, sampled = rule_of(workspace), shown.d3(table["direct"]), table[table["sampled"]]
    thin = sampled["n"].map({1: "One observation"}).fillna(sampled["clusters"].map({1: "One cluster"}))
    use = blocks.button("Use it in a model", "model-indicator", look="primary")
    columns = [
        *tables.area_names(sampled),
        Column("Estimate", sampled["direct"], spec),
        Column("Lower 95%", sampled["lower"], spec),
        Column("Upper 95%", sampled["upper"], spec),
        Column("CV", sampled["direct_cv"], PER_CENT),
        Column("Sample size", sampled["n"], ",.0f"),
        Column("Clusters", sampled["clusters"], ",.0f"),
        Column(
            "Effective size",
            sampled["n_eff"],
            ",.1f",
            "The size of a simple random sample that is as precise",
        ),
        *([Column("Flag", thin)] if thin.notna().any() else []),
    ]
    return [
        *blocks.lead(
            survey_precision(table, limits),
            f"{shown.dated}. A direct estimate uses only the area's own sample. The CV is its standard "
            "error over its size.",
        ),
        blocks.panel("", _options(context), blocks.notes(areas.by_name(fit.notes)), blocks.buttons(use)),
        blocks.columns(
            blocks.chart(context, "Direct estimates", figures.direct_distribution(table, shown)),
            blocks.chart(context, "Their precision", figures.direct_cvs(table, limits)),
        ),
        blocks.panel("Every sampled area", tables.grid(columns)),
    ]


def _options(context: PageContext) -> html.Div:
    design = context.analysis.data.design
    labels, own_variances = indicator_labels(design), not design.replicate_weights
    is_income = design.question == "income"
    return forms.fields(
        len(labels) > 1
        and forms.select(context, "view.direct", "Indicator", labels, value=_measure(context)),
        *(_poverty_line(context) if is_income else ()),
        own_variances and forms.select(context, "data.design.variance", "Variances", _VARIANCE),
        own_variances
        and (is_income or design.variance == "bootstrap")
        and forms.text(context, "data.design.replicates", "Bootstrap replicates"),
    )


def _poverty_line(context: PageContext) -> list[Any]:
    design, now = context.analysis.data.design, ""
    columns = column_choices(context.workspace.table("survey"), numeric=True)
    by_row = forms.select(context, "data.design.line_column", "Each row's own line", columns, blank="None")
    if design.line_column:
        return [by_row]
    with suppress(InputError):
        now = f"Now {figures.number(direct_fit(context.workspace, 'head_count').settings['threshold'], 7)}."
    return [
        forms.text(context, "data.design.threshold", "Fixed poverty line", now, placeholder="None: relative"),
        design.threshold is None
        and forms.text(context, "data.design.per_cent_of_median", "Per cent of the median"),
        design.threshold is not None
        and forms.text(context, "data.design.further_lines", "Further lines", "Separated by semicolons."),
        by_row,
    ]


def _measure(context: PageContext) -> str:
    """Looking through the indicators here does not change the active model."""
    offered, shown = context.analysis.data.design.indicators, context.value("view.direct")
    return shown if shown in offered else offered[0]


def _as_model(analysis: Analysis, indicator: str) -> Analysis:
    if f"fit:{analysis.active}" in analysis.results:
        analysis = with_new_model(analysis)
    model = ModelSettings(name=indicator_labels(analysis.data.design)[indicator], indicator=indicator)
    return edited(analysis, {f"models|{analysis.active}": model, **recommended_changes()})


def _model_indicator(context: PageContext) -> Outcome:
    context.change(lambda workspace: _as_model(workspace.analysis, _measure(context)))
    return Outcome(context.url("fit"))


ACTIONS: dict[str, Action] = {"model-indicator": _model_indicator}
