"""Change, and Groups: is it getting better, and for whom?"""

from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.core.totals import ALL_GROUPS
from sae_dash.export import Change, Results, finest
from sae_dash.figures.precision import Digits
from sae_dash.project.models import layers_of
from sae_dash.project.publishing import Indicator, results_of
from sae_dash.project.tables import NotReady, measure

from .components import blocks, forms, periods, populations, tables
from .components.tables import Column
from .context import PageContext


def layout(context: PageContext) -> list[Any]:
    workspace, shown = context.workspace, measure(context.workspace)
    if (layers := layers_of(workspace)) is None:
        raise NotReady("This page needs a model of several periods or groups. Choose one.", "fit")
    results = results_of(Indicator(workspace))
    change, trend = results.change, results.trend
    assert change is not None
    of_totals = finest(change.digits["regions"], change.digits["whole"])
    return blocks.present(
        [
            *blocks.lead(change.in_words(shown), change.overall_in_words(shown)),
            *(blocks.callout(note, "warning") for note in change.notes),
            blocks.panel("", html.Div(periods.span(context, layers), className="toolbar")),
            blocks.columns(
                trend is not None
                and blocks.chart(
                    context,
                    "All areas together",
                    figures.trend_chart(trend, shown),
                    "Weighted by population.",
                ),
                blocks.chart(
                    context,
                    f"Each area's {change.noun.lower()}",
                    figures.change_chart(change.areas, shown, change.noun, change.verdicts),
                    "With 95% intervals.",
                ),
            ),
            bool(len(change.regions)) and _table("Regions and the whole", change, change.regions, of_totals),
            _table("Areas", change, change.areas, change.digits["areas"]),
            change.of_groups and _together(context, results),
        ]
    )


def _table(title: str, change: Change, rows: pd.DataFrame, digits: Digits) -> html.Section:
    of_areas = "name" in rows
    ends = change.end_digits["areas"] if of_areas else finest(*change.end_digits.values())
    moves = {
        "change": f"{change.noun}, points" if digits.measure.is_share else change.noun,
        "lower": "Lower 95%",
        "upper": "Upper 95%",
    }
    signed = f"+,.{max(digits.decimals, 0)}f"
    columns = [
        *(tables.area_names(rows) if of_areas else [Column("Region", rows.index.to_series())]),
        tables.rounded(change.start, rows["start"], ends),
        tables.rounded(change.end, rows["end"], ends),
        *(Column(words, pd.Series(digits.rounded(rows[name])), signed) for name, words in moves.items()),
        Column("p", rows["p_value"], ".3f", "For this row alone"),
        Column("Verdict", rows["verdict"].map(change.verdicts)),
        tables.flag_column(rows),
    ]
    return blocks.panel(title, tables.grid(columns), help=change.about * of_areas)


def _together(context: PageContext, results: Results) -> html.Section:
    menus = forms.fields(*populations.menus(context))
    if (together := results.slices.get(ALL_GROUPS)) is None:
        help = "With each group's population, the groups add up to a figure for the area, and to regions."
        return blocks.panel("The groups together", menus, help=help)
    table = together.areas
    columns = [
        *tables.area_names(table),
        *tables.with_limits(table, results.digits["areas"]),
        tables.flag_column(table),
    ]
    help = "Each area's groups, weighted by their populations."
    return blocks.panel("The groups together", menus, tables.grid(columns), help=help)
