"""Seeded area tables and boundaries, and one of every figure."""

import math
from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_dash import figures
from sae_dash.core.judging import Rule
from sae_dash.figures import MapView, Measure, Whole
from sae_dash.figures.precision import supported_digits

RATE = Measure("Poverty rate", is_share=True)
INCOME = Measure("Mean income", "US dollars")
LIMITS = Rule()
AWKWARD_NAMES = ["=1+1", "<b>x</b>", "%{x}", "A &amp; B", "$x$", "</script><i>", "@home", "  two  spaces"]


def validated(figure):
    """The figure as plotly's own object, which refuses any property or value that plotly does not know."""
    return go.Figure(figure.spec)


def area_table(count=60, *, scale=1.0, benchmarked=True, seed=1):
    """Shares under a Fay-Herriot model with known variances. Every tenth area is unsampled."""
    rng = np.random.default_rng(seed)
    synthetic, effects = rng.uniform(0.08, 0.4, count), 0.03**2
    truth = synthetic + rng.normal(0, 0.02, count)
    sampled = np.arange(count) % 10 != 9
    variance = np.where(sampled, rng.uniform(0.02, 0.09, count) ** 2, np.nan)
    direct = np.abs(truth + rng.normal(size=count) * np.sqrt(variance))
    gamma = np.nan_to_num(effects / (effects + variance))
    estimate = synthetic + gamma * np.nan_to_num(direct - synthetic)
    table = pd.DataFrame(
        {
            "name": [f"Area {place}" for place in range(count)],
            "region": [f"Region {place % 3}" for place in range(count)],
            "direct": direct * scale,
            "direct_mse": variance * scale**2,
            "direct_cv": np.sqrt(variance) / direct,
            **_with_errors(estimate * scale, effects * (1 - gamma) * scale**2),
            "synthetic": synthetic * scale,
            "gamma": gamma,
            "sampled": sampled,
            "fitted": estimate * scale,
            "residual": (direct - estimate) / np.sqrt(variance),
            "random_effect": (estimate - synthetic) * scale,
            "outlier_score": (direct - synthetic) / np.sqrt(effects + variance),
            "truth": truth * scale,
        },
        index=pd.Index([f"{place:05}" for place in range(count)], name="area"),
    )
    table["robust_weight"] = (1.345 / table["outlier_score"].abs()).clip(upper=1)
    if benchmarked:
        after = _with_errors(table["estimate"] * 1.03, table["mse"] + (table["estimate"] * 0.03) ** 2)
        table = table.assign(**{f"model_{name}": table[name] for name in after}, **after)
    table["flag"] = LIMITS.flags(table)
    return table


def _with_errors(estimate, mse):
    error = np.sqrt(mse)
    limits = {"lower": estimate - 1.96 * error, "upper": estimate + 1.96 * error}
    return {"estimate": estimate, "mse": mse, "cv": error / np.abs(estimate), **limits}


def with_awkward_names(table):
    return table.assign(name=[AWKWARD_NAMES[place % len(AWKWARD_NAMES)] for place in range(len(table))])


def grid_geojson(ids):
    """A square for each id, clockwise, as `display_geojson` gives them."""
    side = math.ceil(math.sqrt(len(ids)))
    size, features = 10 / side, []
    for place, area in enumerate(ids):
        x, y = place % side * size - 5, place // side * size - 5
        ring = [[x, y], [x, y + size], [x + size, y + size], [x + size, y], [x, y]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        centre = {"ct": [x + size / 2, y + size / 2]}
        features.append({"type": "Feature", "id": area, "properties": centre, "geometry": geometry})
    return {"type": "FeatureCollection", "bbox": [-5, -5, 5, 5], "features": features}


def every_figure(table, measure, geojson, url=None):
    """By name, a function that builds each figure."""
    names, ids, national = table["name"], table.index, table["estimate"].mean()
    scores = (table["estimate"] - national) / table["estimate"].std()
    digits = supported_digits(measure, table["estimate"], table["mse"])
    whole = Whole(national, digits.format(national))
    covariates = table[["synthetic", "gamma", "region", "truth", "mse"]].assign(
        constant=1.0, flag=table["sampled"]
    )
    sizes = 0.2 / table["direct_mse"] * table["direct_mse"].max() * 50
    smoothing = pd.DataFrame({"name": names, "sample_size": sizes, "smoothed": table["direct_mse"]})
    smoothing["raw"] = table["direct_mse"] * (np.arange(len(table)) % 13) / 6
    curve = pd.DataFrame({"terms": [0, 2, 5], "error": [3.0, 2.1, 2.0], "se": 0.2})
    curve = curve.assign(best=[False, False, True], chosen=[False, True, False])
    trace = pd.DataFrame(
        [
            (0, "start", "", "y ~ a + b", 12.0, True),
            (1, "drop", names.iloc[1], "y ~ b", 10.5, True),
            (1, "drop", "b", "y ~ a", 19.0, False),
            (2, "drop", "b", "y ~ 1", 25.0, False),
        ],
        columns=["step", "action", "term", "formula", "value", "chosen"],
    )
    pairs = pd.DataFrame({"from": ids[2:], "to": ids[1:-1]})
    clusters = pd.cut(scores, [-9, -1, 1, 9], labels=["Low-low", "Not significant", "High-high"])
    errors = {"Direct": table["direct"] - table["truth"], names.iloc[1]: table["estimate"] - table["truth"]}
    moran = pd.DataFrame({"z": scores, "lag": (scores + scores.shift(fill_value=0)) / 3})
    calls = {
        "direct_distribution": (table, measure),
        "direct_cvs": (table, LIMITS),
        "covariate_relations": (table, covariates, measure),
        "moran_plot": (moran, names),
        "variance_smoothing": (smoothing,),
        "selection_trace": (trace, "AIC"),
        "lasso_curve": (curve, "Mean squared error"),
        "qq_plot": (table["residual"], names),
        "density_plot": (table["residual"],),
        "residual_plot": (table["fitted"], table["outlier_score"], names, 2.0),
        "shrinkage_plot": (table, measure),
        "robust_weights": (table,),
        "direct_against_model": (table, measure),
        "line_plot": (table, measure),
        "precision_boxes cv": (table, "cv", LIMITS),
        "precision_boxes mse": (table, "mse", LIMITS),
        "precision_ordered cv": (table, "cv", LIMITS),
        "precision_ordered mse": (table, "mse", LIMITS),
        "error_against_truth": (errors, measure),
        "models_scatter": (table["estimate"], table["synthetic"], names, tuple(names.iloc[1:3]), measure),
        "benchmark_shift": (table, measure),
        "area_intervals": (table.iloc[0], measure, whole, digits),
        "ranking_chart": (table, measure, whole, ids[2]),
        "neighbour_links": (geojson, url, pairs, names, [ids[0]]),
        "cluster_map": (clusters, names, geojson, url),
    }
    for layer in figures.map_layers(table):
        calls[f"area_map {layer}"] = (table, measure, MapView(layer=layer, selected=ids[2]), geojson, url)
    hiding = MapView(classes="quantile", hide_suppressed=True)
    calls["area_map classed"] = (table, measure, hiding, geojson, url)
    return {name: partial(getattr(figures, name.split()[0]), *arguments) for name, arguments in calls.items()}
