"""Estimates with their 95% intervals: all areas ranked, or one area."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sae_dash.core.results import Z_95
from sae_dash.language import say

from .marks import line, segments
from .precision import Digits
from .release import FLAG_LABELS, has_values
from .spec import Figure
from .text import Measure, finite, literal, literals, shortened
from .theme import (
    BENCHMARKED,
    DIRECT,
    FLAG_COLOURS,
    HEIGHT,
    INK,
    MODEL,
    PAPER,
    Spec,
    axis,
    empty_figure,
    figure,
    rule,
    tint,
)

_MOST_NAMED, _MOST_DRAWN, _KEPT_AT_ENDS = 45, 400, 25
_FLAG_SYMBOLS = {"publish": "circle", "caution": "diamond", "suppress": "x"}


def direct_interval(table: pd.DataFrame, measure: Measure) -> tuple[pd.Series, pd.Series]:
    """The direct estimates' own intervals if they come from microdata or counts, and else normal ones.

    A variance of zero gives no interval rather than a certain figure.
    """
    if "direct_lower" in table:
        return table["direct_lower"], table["direct_upper"]
    variance = table["direct_mse"].astype(float)
    direct, margin = table["direct"], Z_95 * np.sqrt(variance.where(variance > 0))
    lower, upper = direct - margin, direct + margin
    return (lower.clip(0, 1), upper.clip(0, 1)) if measure.is_share else (lower, upper)


class Whole(NamedTuple):
    """The figure for all areas together, and how it is printed."""

    value: float
    text: str


def _national_rule(along: str, national: Whole | None, measure: Measure) -> list[Spec]:
    if national is None:
        return []
    return [
        rule(along, national.value * measure.scale, say("National {value}", value=national.text))
        | {"layer": "below"}
    ]


def ranking_chart(
    table: pd.DataFrame, measure: Measure, national: Whole | None, highlight: str | None = None
) -> Figure:
    """Published values from the highest down: named rows for a few areas, a curve for many."""
    areas = table.dropna(subset="estimate").sort_values("estimate", ascending=False, kind="stable")
    count = len(areas)
    if not count:
        return empty_figure(say("No area has an estimate."))
    areas = areas.assign(
        place=np.arange(1, count + 1), rank=areas["estimate"].rank(ascending=False, method="min")
    )
    like, in_rows = areas["estimate"], count <= _MOST_NAMED
    if count > _MOST_DRAWN:
        at_ends = (areas["place"] <= _KEPT_AT_ENDS) | (areas["place"] > count - _KEPT_AT_ENDS)
        evenly = areas["place"] % -(-count // _MOST_DRAWN) == 0
        areas = areas[at_ends | evenly | (areas.index == highlight)]
    value_axis, place_axis = ("x", "y") if in_rows else ("y", "x")
    spec = measure.plain_d3(like)
    hover = f"<b>%{{text}}</b><br>%{{{value_axis}:{spec}}}{measure.suffix}"
    hover += ", " + say("rank {rank} of {count}", rank="%{customdata[0]:,}", count=count)
    if has_values(areas, "lower"):
        ends = {"lower": f"%{{customdata[1]:{spec}}}", "upper": f"%{{customdata[2]:{spec}}}{measure.suffix}"}
        hover += "<br>" + say("95% interval: {lower} to {upper}", **ends)

    def marks(part: pd.DataFrame, colour: str, size: float, stroke: Spec, note: str) -> tuple[Spec, Spec]:
        lower, upper = part["lower"] * measure.scale, part["upper"] * measure.scale
        strokes = {value_axis: segments(lower, upper), place_axis: segments(part["place"], part["place"])}
        return line(strokes["x"], strokes["y"], **stroke), {
            "type": "scatter",
            "mode": "markers",
            value_axis: part["estimate"].to_numpy(dtype=float) * measure.scale,
            place_axis: part["place"].to_numpy(),
            "text": literals(part["name"]),
            "customdata": np.column_stack([part["rank"], lower, upper]).tolist(),
            "marker": {"color": colour, "size": size},
            "hovertemplate": f"{hover}<br>{note}<extra></extra>",
            "showlegend": False,
        }

    intervals, dots, labels = [], [], []
    colours = FLAG_COLOURS | {"publish": MODEL}
    size, width = (8, 2) if in_rows else (5, 1.5) if count <= 250 else (3.5, 1)
    for key, part in areas.groupby(areas["flag"].map({flag: at for at, flag in enumerate(FLAG_LABELS)})):
        flag = list(FLAG_LABELS)[int(key)]
        stroke = {"colour": tint(colours[flag], 0.35 if count <= 250 else 0.22), "width": width}
        interval, dot = marks(part, colours[flag], size, stroke, FLAG_LABELS[flag])
        dot["marker"]["symbol"] = _FLAG_SYMBOLS[flag]
        intervals.append(interval)
        key_only = {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "name": FLAG_LABELS[flag]}
        dots += [dot, key_only | {"marker": dot["marker"] | {"size": 8}}]
    if highlight in areas.index:
        area = areas.loc[[highlight]]
        dots += marks(area, INK, 10, {"colour": INK, "width": 2.5}, FLAG_LABELS[area["flag"].iloc[0]])
        if not in_rows:
            labels.append(_callout(area.iloc[0], measure, count))

    if in_rows:
        ticks = [literal(shortened(name)) for name in areas["name"]]
        ticks = [
            f"<b>{tick}</b>" if area == highlight else tick
            for area, tick in zip(areas.index, ticks, strict=True)
        ]
        places = {"tickvals": areas["place"].tolist(), "ticktext": ticks, "range": [count + 0.7, 0.3]}
    else:
        title = say("Rank, from the highest")
        if len(areas) < count:
            title = say("Rank, from the highest ({drawn} of {count} drawn)", drawn=len(areas), count=count)
        places = axis(title, showgrid=False, range=[-0.01 * count, 1.015 * count])
    values = axis(
        measure.with_unit(say("Estimate") if not in_rows else say("Estimate and 95% interval")),
        measure.suffix,
    )
    reach = finite(areas[["lower", "estimate", "upper"]]) * measure.scale
    pad = 0.03 * np.ptp(reach)
    values["autorangeoptions"] = {"include": [reach.min() - pad, reach.max() + pad]}
    return figure(
        intervals + dots,
        height=max(HEIGHT, 17 * count + 100) if in_rows else HEIGHT + 60,
        shapes=_national_rule(value_axis, national, measure),
        annotations=labels,
        showlegend=True,
        legend={"itemclick": False, "itemdoubleclick": False, "y": 1.005},
        **{f"{value_axis}axis": values, f"{place_axis}axis": places},
    )


def _callout(area: pd.Series, measure: Measure, count: int) -> Spec:
    to_right = area["place"] < 0.7 * count
    return {
        "x": area["place"],
        "y": area["estimate"] * measure.scale,
        "text": f"<b>{literal(shortened(area['name']))}</b>",
        "font": {"color": INK, "size": 12},
        "bgcolor": PAPER,
        "showarrow": True,
        "arrowhead": 0,
        "arrowwidth": 1,
        "arrowcolor": INK,
        "xanchor": "left" if to_right else "right",
        "ax": 24 if to_right else -24,
        "ay": -44,
    }


def area_intervals(row: pd.Series, measure: Measure, national: Whole | None, digits: Digits) -> Figure:
    """One area's direct, model and benchmarked estimates."""
    direct = row.filter(like="direct").drop("direct_flag", errors="ignore").astype(float)
    low, high = direct_interval(pd.DataFrame([direct], index=[0]), measure)
    prefix = "model_" * pd.notna(row.get("model_estimate"))
    own = (
        row.reindex([prefix + name for name in ("estimate", "lower", "upper", "mse")]).astype(float).tolist()
    )
    rows = [
        ("Direct", DIRECT, float(row["direct"]), low[0], high[0]),
        ("Model", MODEL, own[0], own[1], own[2]),
    ]
    if prefix:
        rows.append(("Benchmarked", BENCHMARKED, row["estimate"], row["lower"], row["upper"]))
    if (own[0], own[3]) == (row["direct"], row["direct_mse"]):
        rows[:2] = [("Direct", DIRECT, *rows[1][2:])]
    rows = [entry for entry in rows if np.isfinite(entry[2])]
    if not rows:
        return empty_figure("This area has no estimate.", 150)
    traces: list[Spec] = []
    for place, (label, colour, *numbers) in enumerate(rows):
        value, lower, upper = map(digits.format, numbers)
        interval = f"<br>95% interval: {lower} to {upper}" if np.isfinite(numbers[1]) else ""
        traces += [
            line(np.array(numbers[1:]) * measure.scale, [place, place], colour=tint(colour, 0.45), width=4),
            {
                "type": "scatter",
                "mode": "markers+text",
                "x": [numbers[0] * measure.scale],
                "y": [place],
                "text": [value],
                "textposition": "top center",
                "textfont": {"size": 11, "shadow": "0 0 3px #fff, 0 0 3px #fff"},
                "cliponaxis": False,
                "marker": {"color": colour, "size": 10},
                "hovertemplate": f"<b>{label}</b>: {value}{interval}<extra></extra>",
                "showlegend": False,
            },
        ]
    numbers = [number for entry in rows for number in entry[2:]]
    reach = finite(np.array([*numbers, national and national.value], dtype=float)) * measure.scale
    pad = 0.12 * (np.ptp(reach) or abs(reach[0]) or 1)
    x_axis = axis(
        say("Estimate and 95% interval"), measure.suffix, range=[reach.min() - pad, reach.max() + pad]
    )
    ticks = {"tickvals": list(range(len(rows))), "ticktext": [entry[0] for entry in rows]}
    return figure(
        traces,
        height=96 + 38 * len(rows),
        margin={"l": 12, "r": 16, "t": 32, "b": 12},  # the card is narrow
        xaxis=x_axis | {"nticks": 4, "tickangle": 0, "fixedrange": True},
        yaxis=ticks | {"range": [len(rows) - 0.6, -0.7], "showgrid": False, "fixedrange": True},
        shapes=_national_rule("x", national, measure),
        showlegend=True,
    )
