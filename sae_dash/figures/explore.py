"""The direct estimates, before any model."""

import math

import numpy as np
import pandas as pd

from sae_dash.core.judging import Rule
from sae_dash.language import digits_in, per_cent_sign, say

from .marks import box, histogram, least_squares, limit_rules, line, log_ticks, names_for, points
from .spec import Figure
from .text import Measure, finite, formatted, literal, shortened
from .theme import DIRECT, INK, MODEL, Spec, axis, empty_figure, figure, rule

_MOST_PANELS, _MOST_LEVELS = 12, 8
_PANEL_HEIGHT, _PANEL_GAP = 150, 88
_NO_DIRECT = "No area has a direct estimate."


def _area_count() -> Spec:
    return axis(say("Number of areas"), tickformat=",~r", rangemode="tozero")


def direct_distribution(table: pd.DataFrame, measure: Measure) -> Figure:
    values = finite(table["direct"])
    if not values.size:
        return empty_figure(_NO_DIRECT)
    median = float(np.median(values))
    return figure(
        [histogram(values * measure.scale, DIRECT, measure.plain_d3(values), measure.suffix)],
        xaxis=axis(measure.with_unit("Direct estimate"), measure.suffix, showgrid=False),
        yaxis=_area_count(),
        shapes=[rule("x", median * measure.scale, f"Median {measure.format(median, table['direct'])}", INK)],
        showlegend=True,
    )


def direct_cvs(table: pd.DataFrame, limits: Rule) -> Figure:
    cvs = finite(table["direct_cv"]) * 100
    if not cvs.size:
        return empty_figure(say("The direct estimates have no variances, and so no CVs."))
    # An estimate near zero has a huge CV, which would squeeze all the others into one bar.
    cap = max(100.0, limits.suppress * 150)
    bars = histogram(cvs[cvs <= cap] if (cvs <= cap).any() else [cap], DIRECT, ",.3~f", per_cent_sign())
    traces = [bars] if (cvs <= cap).any() else []
    if beyond := int((cvs > cap).sum()):
        words = say("Above {limit}", limit=digits_in(f"{cap:,.0f}%"))
        traces.append(
            bars
            | {"x": [cap + bars["width"] / 2], "y": [beyond], "name": words, "showlegend": True}
            | {
                "marker": {"color": "#8a4d10"},
                "hovertemplate": f"{words}<br>{say('Areas')}: <b>%{{y:,}}</b><extra></extra>",
            }
        )
    return figure(
        traces,
        xaxis=axis(say("CV of the direct estimate"), per_cent_sign(), showgrid=False, rangemode="tozero"),
        yaxis=_area_count(),
        shapes=limit_rules("x", limits),
        barmode="overlay",
        showlegend=True,
    )


def covariate_relations(table: pd.DataFrame, covariates: pd.DataFrame, measure: Measure) -> Figure:
    """The direct estimates against each of the first twelve covariates."""
    sampled = table[table["direct"].notna()]
    covariates = covariates.iloc[:, :_MOST_PANELS].reindex(sampled.index)
    if covariates.empty:
        return empty_figure(_NO_DIRECT if sampled.empty else "There are no covariates to show.")
    count = covariates.shape[1]
    columns = 4 if count == 4 or count > 9 else min(count, 3)
    rows = math.ceil(count / columns)
    panel_height = _PANEL_HEIGHT if rows > 1 else 240
    height = rows * (panel_height + _PANEL_GAP) - _PANEL_GAP
    direct, spec = sampled["direct"] * measure.scale, measure.plain_d3(sampled["direct"])
    traces: list[Spec] = []
    layout: Spec = {"annotations": []}
    for place, (name, values) in enumerate(covariates.items()):
        row, column = divmod(place, columns)
        n = str(place + 1) if place else ""
        if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
            marks, ticks, finding = _numeric_panel(
                values, direct, sampled["name"], spec + "}" + measure.suffix
            )
        else:
            marks, ticks, finding = _category_panel(values, direct, sampled["name"], spec)
        traces += [mark | {"xaxis": f"x{n}", "yaxis": f"y{n}"} for mark in marks]
        top = 1 - row * (panel_height + _PANEL_GAP) / height
        left = column * 1.04 / columns
        layout[f"xaxis{n}"] = axis(shortened(name, 20), anchor=f"y{n}", showgrid=False, **ticks) | {
            "domain": [left, min(left + 1.04 / columns - 0.04, 1)]
        }
        layout[f"xaxis{n}"]["title"] |= {"standoff": 4, "font": {"color": INK}}
        layout[f"yaxis{n}"] = axis("" if column else "Direct estimate", measure.suffix, anchor=f"x{n}") | {
            "domain": [max(top - panel_height / height, 0), top],
            "showticklabels": not column,
            "nticks": 5,
            **({"matches": "y"} if place else {}),
        }
        corner = {"xref": f"x{n} domain", "yref": f"y{n} domain", "x": 0, "y": 1}
        layout["annotations"].append(corner | {"text": finding, "xanchor": "left", "yanchor": "bottom"})
    return figure(traces, height=height + 80, margin={"t": 24, "b": 56}, **layout)


def _numeric_panel(
    values: pd.Series, direct: pd.Series, names: pd.Series, hover: str
) -> tuple[list[Spec], Spec, str]:
    x = values.to_numpy(dtype=float, na_value=np.nan)
    ends, fitted, correlation = least_squares(x, direct)
    cloud = points(x, direct, names, DIRECT, "Covariate: %{x:,.6~r}<br>Direct: %{y:" + hover, most=300)
    cloud["marker"]["size"] = 5
    ticks: Spec = {"nticks": 5, "tickangle": 0}
    if np.abs(finite(x)).max(initial=0) >= 1e4:
        ticks |= {"exponentformat": "B", "minexponent": 3}
    finding = f"r = <b>{formatted(correlation, '.2f')}</b>" if np.isfinite(correlation) else "No variation"
    return [cloud, line(ends, fitted)], ticks, finding


def _category_panel(
    values: pd.Series, direct: pd.Series, names: pd.Series, spec: str
) -> tuple[list[Spec], Spec, str]:
    counts = values.value_counts()
    counts = counts[counts > 0]
    levels = sorted(counts.index[:_MOST_LEVELS], key=str)
    marks = [
        mark
        for place, level in enumerate(levels)
        for mark in box(direct[values.isin([level])], names, place, DIRECT, spec, upright=True)
    ]
    ticks = {
        "tickvals": list(range(len(levels))),
        "ticktext": [literal(shortened(level, 9)) for level in levels],
        "autotickangles": [0, 40],
        "tickfont": {"size": 10},
        "range": [-0.6, len(levels) - 0.4],
    }
    left_out = len(counts) > len(levels)
    return marks, ticks, f"{len(levels)} largest of {len(counts):,}" if left_out else "By category"


def moran_plot(scatter: pd.DataFrame, names: pd.Series) -> Figure:
    """Each area's standardised value against its neighbours' mean."""
    ends, fitted, _ = least_squares(scatter["z"], scatter["lag"])
    hover = "Area: %{x:.2f}<br>Neighbours: %{y:.2f}"
    traces = [points(scatter["z"], scatter["lag"], names_for(scatter, names), DIRECT, hover)]
    if ends.size:
        slope = float(np.diff(fitted)[0] / np.diff(ends)[0])
        traces.append(line(ends, fitted, f"Fitted line, slope {formatted(slope, '.2f')}"))
    cross: Spec = {"zeroline": True, "zerolinecolor": "#b9c3cc", "showgrid": False}
    return figure(
        traces,
        xaxis=axis("The area's value, standardised", **cross),
        yaxis=axis("Mean of its neighbours", **cross),
        showlegend=True,
    )


def variance_smoothing(frame: pd.DataFrame) -> Figure:
    """Raw and smoothed sampling variances by sample size, on log scales."""
    size, usable = frame["sample_size"].where(frame["sample_size"] > 0), frame["raw"] > 0
    hover = "Sample size: %{x:,.4~r}<br>Variance: %{y:,.4~r}"
    traces = [
        points(size, frame["raw"].where(usable), frame["name"], DIRECT, hover, name="Raw"),
        points(size, frame["smoothed"].where(usable), frame["name"], MODEL, hover, name="Smoothed"),
    ]
    filled = frame["smoothed"].where(~usable)
    if (filled.notna() & size.notna()).any():
        label = "Filled in (zero or missing)"
        traces.append(points(size, filled, frame["name"], INK, hover, name=label, symbol="diamond-open"))
    return figure(
        traces, xaxis=_log_axis("Sample size", size), yaxis=_log_axis("Sampling variance", frame["raw"])
    )


def _log_axis(title: str, values: pd.Series) -> Spec:
    return axis(f"{title} (log scale)", **log_ticks(values))
