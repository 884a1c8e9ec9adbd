"""What a map can show: the values of each layer, apart from how they are drawn."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.language import Phrases, digits_in, per_cent_sign, say

from .intervals import direct_interval
from .precision import Digits
from .probabilities import exceedance
from .release import FLAG_LABELS, has_values, is_benchmarked, is_survey_alone
from .text import Measure
from .time import difference_title

Classes = Literal["published", "continuous", "quantile", "equal", "natural", "manual"]
# The layers that show estimates, and so can have the published classes.
OF_ESTIMATES = ("estimate", "benchmarked", "direct")
Kind = Literal["amount", "uncertainty", "signed", "probability", "flag"]

MAP_LAYERS = Phrases(
    {
        "estimate": "Estimate",
        "change": "Change over time",
        "count": "How many",
        "direct": "Direct estimate",
        "benchmarked": "Before and after benchmarking",
        "cv": "Coefficient of variation (CV)",
        "mse": "Mean squared error (MSE)",
        "width": "Width of the 95% interval",
        "difference": "Difference from direct",
        "random_effect": "Random effect",
        "exceedance": "Probability above a threshold",
        "flag": "Release flag",
    }
)
_PANELS = Phrases({"Direct": "Direct", "Model": "Model", "Benchmarked": "Benchmarked"})
_NEEDS = {"benchmarked": "model_estimate", "width": "upper", "difference": "direct", "exceedance": "upper"}


@dataclass(frozen=True)
class MapView:
    """A user's choices for a map. Breaks, low, high and threshold are in displayed units."""

    layer: str = "estimate"
    side_by_side: bool = True
    classes: Classes = "continuous"
    count: int = 5
    breaks: tuple[float, ...] = ()
    low: float | None = None
    high: float | None = None
    threshold: float | None = None
    hide_suppressed: bool = False
    selected: str | None = None
    # Not the user's: the area tables of all periods or groups, for one scale, and the two compared.
    periods: tuple[pd.DataFrame, ...] = field(default=(), compare=False)
    span: tuple[str, str] = ("", "")
    of_groups: bool = False
    # Nor these: the published classes of the estimates, and the digits of what this layer shows.
    edges: tuple[float, ...] = ()
    digits: Digits | None = None


@dataclass(frozen=True)
class Layer:
    """One or two maps on one scale: `panels` holds values in displayed units, by heading."""

    title: str
    panels: dict[str, pd.Series]
    kind: Kind
    spec: str
    suffix: str = ""
    scaled_with: tuple[pd.Series, ...] = ()  # further values that the colour scale covers
    uncoloured: pd.Series | None = None  # the areas whose value could be chance


def map_layers(table: pd.DataFrame) -> list[str]:
    """The keys of the layers that this table has values for."""
    repeated = ("direct", "difference") if is_survey_alone(table) else ()
    return [key for key in MAP_LAYERS if key not in repeated and has_values(table, _NEEDS.get(key, key))]


def map_layer(table: pd.DataFrame, measure: Measure, view: MapView) -> Layer:
    """The values that a view shows. Hidden areas have none, so that they do not shape the scale."""
    if view.layer not in map_layers(table):
        label = MAP_LAYERS.get(view.layer, view.layer)
        raise InputError(f"These results have no values for the map layer '{label}'. Choose another layer.")
    layer = _layer(table, measure, view)
    panels = {heading: values.where(np.isfinite(values)) for heading, values in layer.panels.items()}
    if view.digits:  # an area is coloured by the figure that is printed for it
        layer = replace(layer, spec=f",.{max(view.digits.decimals, 0)}f")
        panels = {heading: values.round(view.digits.decimals) for heading, values in panels.items()}
    if is_benchmarked(table) and "Model" in panels and view.layer != "benchmarked":
        panels["Benchmarked"] = panels.pop("Model")
    elif is_survey_alone(table) and "Model" in panels:
        panels = {"Direct": panels.pop("Model")} | {key: panels[key] for key in panels if key != "Direct"}
    *others, main = panels
    headings = [other for other in others if view.side_by_side and panels[other].notna().any()] + [main]
    hidden = (table["flag"] == "suppress") & (view.hide_suppressed and layer.kind != "flag")
    tables = view.periods if view.layer != "change" else ()
    others_shown = (
        map_layer(other, measure, replace(view, periods=()))
        for other in tables
        if view.layer in map_layers(other)
    )
    return replace(
        layer,
        panels={_PANELS.get(heading, heading): panels[heading].mask(hidden) for heading in headings},
        scaled_with=tuple(panel for other in others_shown for panel in other.panels.values()),
    )


def _layer(table: pd.DataFrame, measure: Measure, view: MapView) -> Layer:
    scale, label, plain = measure.scale, MAP_LAYERS[view.layer], Measure("")
    direct, model = table["direct"] * scale, table["estimate"] * scale
    spec = measure.plain_d3(table["estimate"])
    match view.layer:
        case "estimate":
            return Layer(measure.label, {"Direct": direct, "Model": model}, "amount", spec, measure.suffix)
        case "count":
            return Layer(
                say("{title}: how many", title=measure.dated), {"Count": table["count"]}, "amount", ",.0f"
            )
        case "direct":
            return Layer(measure.label, {"Direct": direct}, "amount", spec, measure.suffix)
        case "benchmarked":
            panels = {"Model": table["model_estimate"] * scale, "Benchmarked": model}
            return Layer(measure.label, panels, "amount", spec, measure.suffix)
        case "cv":
            panels = {"Direct": table["direct_cv"] * 100, "Model": table["cv"] * 100}
            return Layer(label, panels, "uncertainty", ",.1f", per_cent_sign())
        case "mse":
            panels = {"Direct": table["direct_mse"], "Model": table["mse"]}
            return Layer(label, panels, "uncertainty", plain.d3(table["mse"]))
        case "width":
            lower, upper = direct_interval(table, measure)
            panels = {"Direct": (upper - lower) * scale, "Model": (table["upper"] - table["lower"]) * scale}
            return Layer(measure.with_unit(label, difference=True), panels, "uncertainty", spec)
        case "difference":
            title = measure.with_unit(say("Model − direct"), difference=True)
            return Layer(title, {"Difference": model - direct}, "signed", spec)
        case "change":
            title = measure.with_unit(difference_title(*view.span, view.of_groups), difference=True)
            by_chance = table["change_verdict"] == "none"
            return Layer(title, {"Difference": table["change"] * scale}, "signed", spec, uncoloured=by_chance)
        case "random_effect":
            effects = table["random_effect"]
            return Layer(
                say("Random effect, on the model's scale"), {label: effects}, "signed", plain.d3(effects)
            )
        case "exceedance":
            return _exceedance_layer(table, measure, view)
    codes = table["flag"].map({flag: code for code, flag in enumerate(FLAG_LABELS)}).astype(float)
    return Layer(label, {label: codes}, "flag", ".0f")


def _exceedance_layer(table: pd.DataFrame, measure: Measure, view: MapView) -> Layer:
    if view.threshold is None:
        # The median area's value, rounded as the legend prints it.
        shown = (view.periods[-1] if view.periods else table)["estimate"]
        threshold = round(float(shown.median()) * measure.scale, measure.decimals(shown))
    else:
        threshold = view.threshold
    title = say("Probability of being above {value}", value=digits_in(f"{threshold:,.12g}") + measure.suffix)
    chances = exceedance(table, threshold / measure.scale) * 100
    return Layer(title, {"Probability": chances}, "probability", ".1f", per_cent_sign())
