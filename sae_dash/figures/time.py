"""Estimates over time, and their changes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sae_dash.language import Phrases, say

from .marks import line, segments
from .spec import Figure
from .text import Measure, from_to, literals
from .theme import BENCHMARKED, DIRECT, HEIGHT, MODEL, Spec, axis, empty_figure, figure, rule, tint

CHANGE_LABELS = Phrases({"fall": "Fell", "none": "Within chance", "rise": "Rose"})
GAP_LABELS = Phrases({"fall": "Lower", "none": "Within chance", "rise": "Higher"})
CHANGE_COLOURS = {"fall": "#b4560f", "none": "#9aa6b1", "rise": MODEL}
_MOST_TICKS, _MOST_DRAWN = 8, 600


def difference_title(start: str, end: str, of_groups: bool) -> str:
    if of_groups:
        return say("Gap: {end} less {start}", start=start, end=end)
    return say("Change from {start} to {end}", start=start, end=end)


def trend_chart(series: pd.DataFrame, measure: Measure, height: int = HEIGHT) -> Figure:
    """By period: time, estimate, lower, upper, and any direct estimate, and whether it is benchmarked."""
    known = series.dropna(subset="estimate")
    if known.empty:
        return empty_figure(say("There is no estimate."), height)
    time, labels = known["time"].to_numpy(dtype=float), literals(known.index.to_series())
    value, lower, upper = (known[name].to_numpy() * measure.scale for name in ("estimate", "lower", "upper"))
    spec = measure.plain_d3(known["estimate"])
    shown = f"<b>%{{text}}</b>: %{{y:{spec}}}{measure.suffix}"
    limits = from_to(f"%{{customdata[0]:{spec}}}", f"%{{customdata[1]:{spec}}}")
    is_roomy = height > 220
    band = {"fill": "toself", "fillcolor": tint(MODEL, 0.16), "name": say("95% band"), "showlegend": is_roomy}
    traces: list[Spec] = [
        line(np.r_[time, time[::-1]], np.r_[lower, upper[::-1]], colour=MODEL, width=0) | band,
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": say("Model"),
            "x": time,
            "y": value,
            "text": labels,
            "customdata": np.column_stack([lower, upper]).tolist(),
            "line": {"color": MODEL, "width": 2},
            "hovertemplate": f"{shown}<br>{limits}<extra></extra>",
        },
    ]
    if "benchmarked" in known and 0 < (moved := known["benchmarked"].to_numpy(dtype=bool)).sum() < len(known):
        marker = {"color": BENCHMARKED, "size": 11, "symbol": "diamond"}
        style = {"type": "scatter", "mode": "markers", "marker": marker, "hoverinfo": "skip"}
        traces.append(style | {"name": say("Benchmarked"), "x": time[moved], "y": value[moved]})
    if "direct" in known and known["direct"].notna().any():
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": say("Direct"),
                "x": time,
                "y": known["direct"].to_numpy() * measure.scale,
                "text": labels,
                "marker": {"color": DIRECT, "size": 7, "symbol": "circle-open", "line": {"width": 1.5}},
                "hovertemplate": f"{shown}<extra>{say('Direct')}</extra>",
            }
        )
    every = slice(None, None, -(-len(time) // (_MOST_TICKS if is_roomy else 3)))
    return figure(
        traces,
        height=height,
        margin={"l": 12, "r": 16, "t": 40, "b": 12},
        xaxis={"tickvals": time[every].tolist(), "ticktext": labels[every], "showgrid": False},
        yaxis=axis(measure.unit, measure.suffix),
        showlegend=True,
    )


def change_chart(change: pd.DataFrame, measure: Measure, noun: str, verdicts: Mapping[str, str]) -> Figure:
    """Each area's change with its interval, from the largest rise down."""
    areas = change.dropna(subset="change").sort_values("change", ascending=False, kind="stable")
    if areas.empty:
        return empty_figure("No area has an estimate of both.")
    count = len(areas)
    areas = areas.assign(place=np.arange(1, count + 1)).iloc[:: -(-count // _MOST_DRAWN)]
    spec, traces = "+" + measure.plain_d3(areas["end"]), []
    for verdict, label in verdicts.items():
        part, colour = areas[areas["verdict"] == verdict], CHANGE_COLOURS[verdict]
        if part.empty:
            continue
        ends = segments(part["lower"] * measure.scale, part["upper"] * measure.scale)
        traces += [
            line(segments(part["place"], part["place"]), ends, colour=tint(colour, 0.35), width=1.5),
            {
                "type": "scatter",
                "mode": "markers",
                "name": label,
                "x": part["place"].to_numpy(),
                "y": part["change"].to_numpy() * measure.scale,
                "text": literals(part["name"]),
                "marker": {"color": colour, "size": 6 if count <= 100 else 4},
                "hovertemplate": f"<b>%{{text}}</b><br>%{{y:{spec}}}<extra>{label}</extra>",
            },
        ]
    drawn = f" ({len(areas):,} of {count:,} drawn)" if len(areas) < count else ""
    return figure(
        traces,
        xaxis=axis(f"Areas, from the highest{drawn}", showgrid=False),
        yaxis=axis(measure.with_unit(noun, difference=True)),
        shapes=[rule("y", 0)],
        showlegend=True,
    )
