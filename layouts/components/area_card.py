"""One area's figures."""

from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.export import Change, Results, count_digits
from sae_dash.figures.intervals import direct_interval
from sae_dash.figures.precision import Digits
from sae_dash.figures.release import COUNTS, is_benchmarked
from sae_dash.figures.text import rank_range

from ..context import PageContext
from . import blocks, tables

_STANDING = {1: "Clearly above", -1: "Clearly below", 0: "Not clearly different"}


def area_card(
    context: PageContext, results: Results, label: str, id: str, shown: figures.Measure
) -> html.Div:
    table, digits = results.slices[label].areas, results.digits["areas"]
    area, (lower, upper) = table.loc[id], direct_interval(table, shown)
    prefixes = {"Model": "model_", "Benchmarked": ""} if is_benchmarked(table) else {"Model": ""}
    rows: list[list[Any]] = [
        ["Direct", _cell(digits, area["direct"], lower[id], upper[id])],
        *(
            [heading, _cell(digits, *(area[prefix + name] for name in ("estimate", "lower", "upper")))]
            for heading, prefix in prefixes.items()
        ),
    ]
    if pd.notna(area.get("count")):
        rows.append(["How many", _cell(count_digits(table), *area[list(COUNTS)])])
    rank: Any = f"{area['rank']:,.0f} of {table['rank'].count():,}" if pd.notna(area["rank"]) else "–"
    if pd.notna(area["rank_lower"]):
        rank = html.Div([rank, blocks.help_text(rank_range(area["rank_lower"], area["rank_upper"]))])
    rows += [["CV", figures.per_cent(area["cv"])], ["Rank", rank]]
    rows += [["Against all", _STANDING[area["against_whole"]]]] if pd.notna(area["against_whole"]) else []
    rows += [["From the survey", f"{area['gamma']:.0%}"]] if pd.notna(area["gamma"]) else []
    if results.across and results.change:
        rows = [[results.across.capitalize(), label], *rows, *_change(results.change, id)]
    picture = figures.area_intervals(area, shown, results.whole(label), digits)
    if results.across == "period":
        picture = figures.trend_chart(results.series(id), shown, 210)
    return html.Div(
        [
            blocks.buttons(
                html.H3(area["name"]), blocks.button("Close", "unselect", look="link btn-sm ms-auto")
            ),
            blocks.tag(figures.FLAG_LABELS[area["flag"]], area["flag"]),
            tables.plain([], rows),
            blocks.graph(context, picture, "area", tools=False),
            blocks.help_text("Ranges are 95% intervals. Rank 1 is the highest."),
        ],
        className="stack gap-1",
    )


def _cell(digits: Digits, value: float, low: float, high: float) -> html.Div:
    if pd.isna(value):
        return html.Div("None")
    interval = "No interval" if pd.isna(low) else f"{digits.format(low)} to {digits.format(high)}"
    return html.Div([html.Strong(digits.format(value)), blocks.help_text(interval)])


def _change(change: Change, id: str) -> list[list[Any]]:
    if id not in change.areas.index or pd.isna((area := change.areas.loc[id])["verdict"]):
        return []
    digits = change.digits["areas"]
    more = [
        f"{change.end} less {change.start}" if change.of_groups else f"{change.start} to {change.end}",
        f"{digits.plain(area['lower'], '+')} to {digits.plain(area['upper'], '+')}",
        change.verdicts[area["verdict"]],
    ]
    value = html.Strong(digits.measure.in_points(digits.plain(area["change"], "+")))
    return [[change.noun, html.Div([value, *map(blocks.help_text, more)])]]
