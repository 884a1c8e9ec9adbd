"""Explore: the direct estimates, their covariates and their spatial pattern."""

from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.core.inputs import counted
from sae_dash.core.judging import Rule
from sae_dash.figures.text import formatted
from sae_dash.project.checks import order_findings
from sae_dash.project.models import likely_covariates
from sae_dash.project.publishing import rule_of
from sae_dash.project.tables import Areas, SpatialPattern, geography, measure, prepare_areas, spatial_pattern

from .components import blocks, files, forms, review, tables
from .context import PageContext
from .maps import outlines

_RULES = {
    "queen": "Queen: edge or corner",
    "rook": "Rook: a shared edge",
    "nearest": "Nearest areas",
    "distance": "Within a distance",
    "file": "From the uploaded file",
}
_MOST_PANELS = 12


def layout(context: PageContext) -> list[Any]:
    workspace = context.workspace
    areas, shown, limits = prepare_areas(workspace), measure(workspace), rule_of(workspace)
    table = areas.direct_table()
    covariates = areas.variables[likely_covariates(workspace)[:_MOST_PANELS]]
    precision = areas.variances is not None and blocks.chart(
        context,
        "Their precision",
        figures.direct_cvs(table, limits),
        "The CV is the standard error over the estimate: the smaller, the better.",
    )
    relations = not covariates.empty and blocks.chart(
        context,
        "What might explain them",
        figures.covariate_relations(table, covariates, shown),
        "The direct estimates against each covariate, the strongest relation first. A "
        "clear slope helps the model.",
    )
    spread = figures.direct_distribution(table, shown)
    return blocks.present(
        [
            *blocks.lead(_finding(table, limits, shown)),
            blocks.columns(
                blocks.chart(
                    context, "Direct estimates", spread, "Each comes from the area's own sample alone."
                ),
                precision,
            ),
            relations,
            *_space(context, areas),
        ]
    )


def _finding(table: pd.DataFrame, limits: Rule, shown: figures.Measure) -> str:
    direct, cv = table["direct"], table["direct_cv"]
    if cv.isna().all():
        return (
            f"The direct estimates run from {shown.format(direct.min(), direct)} to "
            f"{shown.format(direct.max(), direct)}."
        )
    return survey_precision(table, limits)


def survey_precision(table: pd.DataFrame, limits: Rule) -> str:
    cv, limit = table["direct_cv"], figures.per_cent(limits.caution)
    return (
        f"The survey alone has a median CV of {figures.per_cent(cv.median())}, and stays within {limit} in "
        f"{int((cv <= limits.caution).sum()):,} of {counted(len(table), 'area')}."
    )


def _space(context: PageContext, areas: Areas) -> list[Any]:
    workspace, title = context.workspace, "Are neighbours alike?"
    controls = _neighbour_controls(context)
    if not geography.has_neighbours(workspace):
        said = "To test this, upload boundaries on the Data page, or a file of neighbours here."
        return [blocks.panel(title, controls, help=said)]
    try:
        if questions := list(order_findings(workspace)):
            return [blocks.panel(title, *review.finding_list(context, questions), controls)]
        links, pattern = geography.neighbours(workspace), spatial_pattern(workspace)
    except InputError as fault:
        return [blocks.panel(title, blocks.callout(str(fault), "warning"), controls)]
    tests = blocks.panel(
        title,
        blocks.callout(_suggestion(pattern)),
        _test_table(pattern.tests),
        controls,
        blocks.notes(
            [
                f"{len(links.pairs) / len(areas.ids):.1f} neighbours an area, on average.",
                *areas.by_name(links.notes),
            ]
        ),
        help="Moran's I above its expected value, or Geary's C below 1, means that they are.",
    )
    scatter = blocks.chart(
        context,
        "Moran scatter plot",
        figures.moran_plot(pattern.local, areas.names),
        "Each area against the average of its neighbours. The slope is Moran's I.",
    )
    try:
        geojson, url = outlines(context)
    except InputError:
        return [blocks.columns(tests, scatter)]
    drawn = figures.neighbour_links(geojson, url, links.pairs, areas.names, links.islands)
    clusters = figures.cluster_map(pattern.local["cluster"], areas.names, geojson, url)
    return [
        blocks.columns(tests, scatter),
        blocks.columns(
            blocks.chart(context, "Neighbours", drawn, "A line joins each pair."),
            blocks.chart(
                context,
                "Local clusters",
                clusters,
                "High-high is a high area among high ones (local Moran, 5% level).",
            ),
        ),
    ]


def _suggestion(pattern: SpatialPattern) -> str:
    significant = int((pattern.tests["p_value"] < blocks.SIGNIFICANT).sum())
    if significant == 0:
        return "There is no sign that neighbours are alike. A model with independent areas should do."
    return (
        f"{'Both tests say' if significant == 2 else 'One of the two tests says'} that neighbours are alike. "
        "Covariates may explain this; if they do not, the Fit page will suggest a spatial model."
    )


def _test_table(tests: pd.DataFrame) -> html.Div:
    names = {"moran": "Moran's I", "geary": "Geary's C"}
    rows = [
        [
            names[key],
            formatted(row.statistic, ".3f"),
            formatted(row.expected, ".3f"),
            figures.p_value(row.p_value),
            f"{row.areas:,.0f}",
        ]
        for key, row in tests.iterrows()
    ]
    return tables.plain(["Test", "Statistic", "Expected", "p", "Areas used"], rows)


def _neighbour_controls(context: PageContext) -> html.Div:
    data, path = context.analysis.data, "data.neighbours"
    rule, file = data.neighbours.rule, data.neighbours.file
    rules = {key: label for key, label in _RULES.items() if (file if key == "file" else data.boundaries)}
    return blocks.stack(
        bool(rules)
        and forms.fields(
            forms.select(context, f"{path}.rule", "Neighbours", rules),
            rule == "nearest" and forms.text(context, f"{path}.k", "How many"),
            rule == "distance"
            and forms.text(context, f"{path}.distance", "Distance (km)", placeholder="Just enough for all"),
        ),
        bool(rules)
        and rule not in ("file", "nearest")
        and forms.switch(context, f"{path}.link_islands", "Link islands to their nearest area"),
        blocks.buttons(
            files.uploader(context, "Upload neighbours", "neighbours"),
            blocks.help_text(file.name if file else "A list of pairs, a matrix or a GAL file."),
            file and blocks.button("Remove", "remove", "neighbours", look="link btn-sm"),
        ),
    )
