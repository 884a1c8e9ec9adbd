"""The checks of a model of the units: its influential units, and its regions beside the survey's."""

from contextlib import suppress

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.core import Fit, InputError
from sae_dash.core.results import diagnostics_of
from sae_dash.project.models import traits_of
from sae_dash.project.publishing import Indicator, direct_by_region, results_of
from sae_dash.project.tables import measure, prepare_areas, prepare_units

from ..context import PageContext
from . import blocks, tables

_MOST_UNITS = 10


def influential_units(context: PageContext, fit: Fit) -> html.Section | None:
    units = diagnostics_of(fit).influential
    if units.empty:
        return None
    names = prepare_areas(context.workspace).names
    survey = prepare_units(context.workspace)
    in_file = survey.design_rows([survey.id]).index
    rows = [
        [
            f"{in_file[unit['row'] - 1]:,}",
            names.get(str(unit["area"]), unit["area"]),
            *(figures.number(unit[column], 2) for column in ("residual", "leverage", "cooks_distance")),
        ]
        for _, unit in units.head(_MOST_UNITS).iterrows()
    ]
    return blocks.panel(
        "The most influential units",
        tables.plain(
            ["Row of the file", "Area", "Residual", "Leverage", "Cook's distance"], rows, text_columns=2
        ),
        help="Check these rows for slips. A distance near 1 means that one unit moves the regression.",
    )


def regions_against_survey(context: PageContext) -> html.Section | None:
    if not traits_of(context.analysis.model).unit_level:
        return None
    with suppress(InputError):  # such as for want of populations
        survey, own = (
            direct_by_region(context.workspace),
            results_of(Indicator(context.workspace), benchmarked=False),
        )
        model = pd.concat([own.slices[""].at("regions"), own.slices[""].whole])["estimate"]
        return _regions(survey.join(model.rename("model"), how="inner"), measure(context.workspace))
    return None


def _regions(table: pd.DataFrame, shown: figures.Measure) -> html.Section | None:
    outside = (table["model"] < table["lower"]) | (table["model"] > table["upper"])
    verdicts = outside.map({True: "Outside", False: "Inside"}).where(table["lower"].notna(), "")
    spec = shown.d3(table["model"])
    headings = {
        "model": "Model",
        "estimate": "Survey",
        "lower": "Survey, lower 95%",
        "upper": "Survey, upper 95%",
    }
    columns = [
        tables.Column("Region", table.index.to_series()),
        *(tables.Column(heading, table[name], spec) for name, heading in headings.items()),
        tables.Column("The model is", verdicts),
    ]
    count = f"{outside.sum():,} of {table['lower'].count():,}"
    help = f"The model lies outside the survey's interval in {count}. Chance alone gives 1 in 20."
    return (
        blocks.panel("Regions: the model beside the survey", tables.grid(columns), help=help)
        if len(table)
        else None
    )
