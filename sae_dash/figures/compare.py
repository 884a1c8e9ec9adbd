"""One set of estimates against another."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Literal

import numpy as np
import pandas as pd

from sae_dash.core.judging import Rule
from sae_dash.language import Phrases, later, per_cent_sign, say

from .marks import (
    box,
    identity_line,
    least_squares,
    limit_rules,
    line,
    log_ticks,
    named,
    points,
    segments,
    thinned,
    thinning,
)
from .release import is_benchmarked
from .spec import Figure
from .text import Measure, finite, formatted, literal, shortened
from .theme import BENCHMARKED, DIRECT, HEIGHT, MODEL, MUTED, Spec, axis, empty_figure, figure, rule

Precision = Literal["cv", "mse"]

_PRECISIONS = Phrases({"cv": "CV", "mse": "MSE"})
_NO_PAIRS = later("No area has both a direct and a model estimate.")
_NO_PRECISION = later("These estimates have no MSE.")


def _value(along: str, measure: Measure, like: pd.Series) -> str:
    return f"%{{{along}:{measure.plain_d3(like)}}}{measure.suffix}"


def _agreement(
    pairs: pd.DataFrame, names: pd.Series, labels: tuple[str, str], measure: Measure, *, fitted: bool
) -> Figure:
    """The second column against the first, with the line on which they would be equal."""
    x, y = pairs.iloc[:, 0] * measure.scale, pairs.iloc[:, 1] * measure.scale
    like = pairs.iloc[:, 1]
    hover = "<br>".join(
        f"{literal(label)}: {_value(along, measure, like)}" for label, along in zip(labels, "xy", strict=True)
    )
    traces = [identity_line(x, y, say("Equal")), points(x, y, named(pairs.index, names), MODEL, hover)]
    if fitted:
        traces.append(line(*least_squares(x, y)[:2], say("Fitted line")))
    x_axis, y_axis = (axis(measure.with_unit(shortened(label, 32)), measure.suffix) for label in labels)
    return figure(traces, xaxis=x_axis, yaxis=y_axis, showlegend=True)


def direct_against_model(table: pd.DataFrame, measure: Measure) -> Figure:
    pairs = table[["direct", "estimate"]].dropna()
    if pairs.empty:
        return empty_figure(say(_NO_PAIRS))
    return _agreement(
        pairs, table["name"], (say("Direct estimate"), say("Model estimate")), measure, fitted=True
    )


def models_scatter(
    first: pd.Series, second: pd.Series, names: pd.Series, labels: tuple[str, str], measure: Measure
) -> Figure:
    pairs = pd.DataFrame({"first": first, "second": second}).dropna()
    if pairs.empty:
        return empty_figure("The two models have no area in common.")
    return _agreement(pairs, names, labels, measure, fitted=False)


def _two_series(areas: pd.DataFrame, direct: pd.Series, model: pd.Series, value: str) -> list[Spec]:
    order = np.arange(1, len(areas) + 1)
    return [
        points(order, values, areas["name"], colour, f"{label}: {value}", name=label, most=400)
        for label, values, colour in ((say("Direct"), direct, DIRECT), (say("Model"), model, MODEL))
    ]


def line_plot(table: pd.DataFrame, measure: Measure) -> Figure:
    """Both estimates, from the area with the least precise direct estimate to the most."""
    areas = table.dropna(subset=["direct", "estimate"]).sort_values(
        "direct_mse", ascending=False, kind="stable"
    )
    if areas.empty:
        return empty_figure(say(_NO_PAIRS))
    direct, model = areas["direct"] * measure.scale, areas["estimate"] * measure.scale
    traces = _two_series(areas, direct, model, _value("y", measure, areas["estimate"]))
    if len(areas) <= 250:
        for trace in traces:
            trace |= {"mode": "lines+markers", "line": {"color": trace["marker"]["color"], "width": 1}}
            trace["marker"] |= {"size": 4, "opacity": 1, "line": {"width": 0}}
    return figure(
        traces,
        xaxis=axis("Areas, from the largest direct MSE to the smallest", showgrid=False),
        yaxis=axis(measure.with_unit("Estimate"), measure.suffix),
    )


def _precision_axis(values: pd.DataFrame, kind: Precision) -> Spec:
    """Linear, unless a few huge values would flatten the rest."""
    array = finite(values)
    title, suffix = (_PRECISIONS[kind], per_cent_sign() if kind == "cv" else "")
    if array.min() > 0 and array.max() > 25 * np.median(array):
        return axis(say("{title} (log scale)", title=title), **log_ticks(array, suffix))
    millions = {"exponentformat": "B", "minexponent": 3} if array.max() > 1e6 else {}
    return axis(title, suffix, rangemode="tozero", **millions)


def _precisions(table: pd.DataFrame, kind: Precision) -> tuple[pd.DataFrame, str]:
    """Columns direct and model in displayed units, and their d3 format."""
    values = pd.DataFrame({"direct": table[f"direct_{kind}"], "model": table[kind]}).astype(float)
    values = values.where(np.isfinite(values))
    return (values * 100, ",.1f") if kind == "cv" else (values, Measure("").d3(values["model"]))


def _boxes(
    rows: Sequence[tuple[str, pd.Series, str]], names: pd.Series | None, spec: str, **layout: object
) -> Figure:
    """A box for each (label as plotly text, values, colour), from the top down."""
    traces = [
        mark
        for place, (_, values, colour) in enumerate(rows)
        for mark in box(values, names, place, colour, spec)
    ]
    y_axis = {
        "tickvals": list(range(len(rows))),
        "ticktext": [label for label, _, _ in rows],
        "range": [len(rows) - 0.4, -0.6],
        "showgrid": False,
        "fixedrange": True,
    }
    size = {"height": max(HEIGHT, 56 * len(rows) + 90), "margin": {"l": 78}}
    return figure(traces, yaxis=y_axis, **(size | layout))


def precision_boxes(table: pd.DataFrame, kind: Precision, limits: Rule) -> Figure:
    """Direct and model on the same areas; the unsampled areas have a box of their own."""
    values, spec = _precisions(table, kind)
    sampled, model = table["direct"].notna(), f"<b>{say('Model')}</b>"
    rows = [
        (f"<b>{say('Direct')}</b>", values["direct"], DIRECT),
        (model if sampled.all() else f"{model}<br>{say('sampled')}", values["model"][sampled], MODEL),
        (f"{model}<br>{say('unsampled')}", values["model"][~sampled], MODEL),
    ]
    rows = [row for row in rows if row[1].notna().any()]
    if not rows:
        return empty_figure(say(_NO_PRECISION))
    shapes = limit_rules("x", limits) if kind == "cv" else []
    return _boxes(
        rows, table["name"], spec, xaxis=_precision_axis(values, kind), shapes=shapes, showlegend=True
    )


def precision_ordered(table: pd.DataFrame, kind: Precision, limits: Rule) -> Figure:
    """Direct and model precision by area, ordered by the direct one; unsampled areas come last."""
    values, spec = _precisions(table, kind)
    values = values.dropna(how="all").sort_values(["direct", "model"])
    if values.empty:
        return empty_figure(say(_NO_PRECISION))
    value = f"{_PRECISIONS[kind]} %{{y:{spec}}}{per_cent_sign() if kind == 'cv' else ''}"
    traces = _two_series(table[["name"]].reindex(values.index), values["direct"], values["model"], value)
    order = say("Areas, by direct {measure}", measure=_PRECISIONS[kind])
    if table["direct"].hasnans:
        order = say("Areas, by direct {measure}; unsampled last", measure=_PRECISIONS[kind])
    return figure(
        traces,
        xaxis=axis(order, showgrid=False),
        yaxis=_precision_axis(values, kind),
        shapes=limit_rules("y", limits) if kind == "cv" else [],
        margin={"t": 66} if kind == "cv" else {},
    )


def error_against_truth(errors: Mapping[str, pd.Series], measure: Measure) -> Figure:
    """A box of estimate − truth for each method, labelled with its root mean squared error."""
    shown = {label: values.dropna() for label, values in errors.items() if values.notna().any()}
    if not shown:
        return empty_figure("No true values are known.")
    typical = {label: float(np.sqrt((values**2).mean())) for label, values in shown.items()}
    spec = measure.plain_d3(list(typical.values()))
    colours = cycle([MODEL, "#3a9fb5", "#8c6d4f", "#c2679a", MUTED])
    fixed = {"Direct": DIRECT, "Benchmarked": BENCHMARKED}
    rows = [
        (
            f"<b>{literal(shortened(label, 24))}</b>"
            f"<br>RMSE {formatted(typical[label] * measure.scale, spec)}",
            values * measure.scale,
            fixed.get(label) or next(colours),
        )
        for label, values in shown.items()
    ]
    x_axis = axis(measure.with_unit("Estimate − true value", difference=True))
    return _boxes(rows, None, spec, xaxis=x_axis, shapes=[rule("x", 0)], margin={"t": 12})


def benchmark_shift(table: pd.DataFrame, measure: Measure) -> Figure:
    """How far benchmarking moves each area. A shift is too small to see on the estimates' own scale."""
    if not is_benchmarked(table):
        return empty_figure("These estimates are not benchmarked.")
    areas = table.dropna(subset=["estimate", "model_estimate"])
    shifts = (areas["estimate"] - areas["model_estimate"]) * measure.scale
    kept = thinned(areas["model_estimate"].to_numpy(dtype=float), shifts.to_numpy(dtype=float), 600)
    selection, areas, shifts = thinning(len(kept), len(areas)), areas.iloc[kept], shifts.iloc[kept]
    before, zeros = areas["model_estimate"] * measure.scale, np.zeros(len(areas))
    spec = measure.plain_d3(areas["estimate"])
    hover = f"{say('Before')}: %{{x:{spec}}}{measure.suffix}"
    change = f"<br>{say('After')}: %{{customdata:{spec}}}{measure.suffix}<br>{say('Change')}: %{{y:+,.3~r}}"
    after = points(before, shifts, areas["name"], BENCHMARKED, hover + change, name=say("After benchmarking"))
    return figure(
        [
            line(segments(before, before), segments(zeros, shifts), colour="#d9d5ea", width=1),
            points(before, zeros, areas["name"], MODEL, hover, name=say("Before")) | selection,
            after | {"customdata": areas["estimate"].to_numpy(dtype=float) * measure.scale},
        ],
        xaxis=axis(measure.with_unit(say("Model estimate")), measure.suffix),
        yaxis=axis(measure.with_unit(say("Change"), difference=True)),
    )
