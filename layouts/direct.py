"""Direct: each area's own survey estimates, from microdata."""

from contextlib import suppress
from typing import Any

from dash import html

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.project.models import completed, recommended_changes
from sae_dash.project.publishing import rule_of
from sae_dash.project.state import Analysis, ModelSettings, edited, with_new_model
from sae_dash.project.tables import (
    NotReady,
    Workspace,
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


def _model_indicator(context: PageContext) -> Outcome:
    """The active model is reused only while nothing has been chosen or fitted in it."""
    analysis, indicator = context.analysis, _measure(context)
    labels, old = indicator_labels(analysis.data.design), analysis.model
    blank = ModelSettings(name=old.name, indicator=old.indicator, terms=old.terms)
    usual = edited(analysis, {f"models|{analysis.active}": blank, **recommended_changes()})
    is_named = old.name not in (f"Model {analysis.active}", *labels.values())
    is_untouched = completed(context.workspace, usual).model == old and not is_named
    is_new = not is_untouched or f"fit:{analysis.active}" in analysis.results

    def change(workspace: Workspace) -> Analysis:
        own = with_new_model(workspace.analysis) if is_new else workspace.analysis
        model = ModelSettings(name=labels[indicator], indicator=indicator)
        return edited(own, {f"models|{own.active}": model, **recommended_changes()})

    context.change(change)
    return Outcome(context.url("fit"), f"This is a new model. “{old.name}” is as it was." if is_new else None)


ACTIONS: dict[str, Action] = {"model-indicator": _model_indicator}
