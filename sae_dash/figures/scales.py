"""From a layer's values to colours: ranges, classes and their labels."""

import warnings
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from sae_dash.core import InputError

from .layers import OF_ESTIMATES, Layer, MapView
from .marks import round_edges
from .text import finite, formatted

NO_DATA, HIDDEN, BY_CHANCE = "#b8bfc6", "#f4f5f6", "#dde1e5"
MOST_CLASSES = 12
_NATURAL_SAMPLE = 200
_STEPS = 7

# Lightness changes steadily along each ramp, and no ramp sets red against green.
_DIVERGING = ("#8f4a0c", "#d9923f", "#f3d2a2", "#eeede8", "#b0d2e5", "#539ac2", "#0b4f7a")
_RAMPS = {
    "amount": ("#f1f7d9", "#bfe3c6", "#76c1c5", "#3593b8", "#0b5c8a", "#0d2f55"),
    "uncertainty": ("#fdf3dc", "#f8cf9c", "#ec9873", "#cb5f6a", "#90356b", "#4a1c52"),
    "signed": _DIVERGING,
    "probability": _DIVERGING,
}
_CENTRES = {"signed": 0.0, "probability": 50.0}


@dataclass(frozen=True)
class Scale:
    """A colour scale with its legend.

    Attributes:
        ticks: The labelled values. With classes they are the edges, and a class holds its lower edge.
        colours: One for each class, or evenly spaced stops from `low` to `high`.
    """

    low: float
    high: float
    classed: bool
    ticks: tuple[float, ...]
    labels: tuple[str, ...]
    colours: tuple[str, ...]

    def classes_of(self, values: ArrayLike) -> np.ndarray:
        # A hair below each edge, so that 0.29 × 100 counts as 29.
        edges = np.array(self.ticks[1:-1])
        return np.searchsorted(edges - np.abs(edges) * 1e-12, np.asarray(values, dtype=float), "right")

    def colours_of(self, values: ArrayLike) -> list[str]:
        if self.classed:
            return [self.colours[place] for place in self.classes_of(values)]
        return _blend(self.colours, (np.asarray(values, dtype=float) - self.low) / (self.high - self.low))


def colour_scale(layer: Layer, view: MapView) -> Scale:
    """One scale for all the panels of a layer."""
    values = np.concatenate([finite(panel) for panel in layer.scaled_with or layer.panels.values()])
    if not values.size:
        values = np.zeros(1)
    if view.classes == "published" and not (view.edges and view.layer in OF_ESTIMATES):
        view = replace(view, classes="continuous")
    low, high = (
        (view.edges[0], view.edges[-1]) if view.classes == "published" else _range(values, layer, view)
    )
    ramp, centre = _RAMPS[layer.kind], _CENTRES.get(layer.kind)
    if view.classes == "continuous":
        inner = round_edges(low, high, _STEPS if abs(high) + abs(low) < 1e6 else 4)
        margin = 0.14 * (high - low)
        ticks = np.array([low, *inner[(inner > low + margin) & (inner < high - margin)], high])
        colours = _blend(ramp, _ramp_places(np.linspace(low, high, 25), centre))
    else:
        ticks = (
            np.array(view.edges)
            if view.classes == "published"
            else _edges(values, low, high, view, layer.spec)
        )
        low, high = ticks[[0, -1]]
        colours = _blend(ramp, _class_places(ticks, centre))
    labels = _labels(ticks, layer)
    slack = (high - low) * 1e-9
    labels[0] = ("≤ " if values.min() < low - slack else "") + labels[0]
    labels[-1] = ("≥ " if values.max() > high + slack else "") + labels[-1]
    return Scale(
        low, high, view.classes != "continuous", tuple(ticks.tolist()), tuple(labels), tuple(colours)
    )


def _range(values: np.ndarray, layer: Layer, view: MapView) -> tuple[float, float]:
    if any(end is not None and not np.isfinite(end) for end in (view.low, view.high)):
        raise InputError("The ends of the scale must be numbers. Type a number, or leave the box empty.")
    if view.low is not None and view.high is not None and view.low >= view.high:
        raise InputError(
            f"The scale starts at {view.low:,.12g} and ends at {view.high:,.12g}. "
            "Make its end the larger number."
        )
    low, high = float(values.min()), float(values.max())
    if view.classes == "continuous":
        # A few wild values would leave every other area the same colour.
        bottom, q1, q3, top = np.percentile(values, [2, 25, 75, 98])
        if q3 > q1:
            low, high = max(low, min(bottom, q1 - 3 * (q3 - q1))), min(high, max(top, q3 + 3 * (q3 - q1)))
        if high > low:
            # Finer than the ticks, or a fifth of the colours could lie beyond the data.
            low, high = round_edges(low, high, 4 * _STEPS)[[0, -1]]
    if layer.kind == "probability":
        low, high = 0.0, 100.0
    elif layer.kind == "signed" and view.classes in ("continuous", "equal"):
        high = max(abs(low), abs(high)) or 1.0
        low = -high
    low, high = low if view.low is None else view.low, high if view.high is None else view.high
    if low >= high:
        step = abs(high if view.high is not None else low) * 0.1 or 1.0
        low, high = (high - step, high) if view.high is not None else (low, low + step)
    return float(low), float(high)


def class_edges(values: np.ndarray, view: MapView, decimals: int) -> tuple[float, ...]:
    """From the lowest value to the highest, for figures in displayed units that have these decimals.

    Breaks that cannot be used give way to quantiles, as every page and output waits on these classes.
    """
    if not values.size:
        return ()
    try:
        edges = _edges(values, values.min(), values.max(), view, decimals)
    except InputError:
        edges = _edges(values, values.min(), values.max(), replace(view, classes="quantile"), decimals)
    return tuple(edges.tolist())


def _edges(values: np.ndarray, low: float, high: float, view: MapView, digits: int | str) -> np.ndarray:
    """`digits` are decimals, or a format."""
    breaks = _breaks(np.clip(values, low, high), low, high, view)
    if view.classes == "manual":
        low, high = min(low, breaks[0]), max(high, breaks[-1])
    else:  # areas are classed by the numbers that the legend prints
        breaks = np.unique(
            [
                round(edge, digits) if isinstance(digits, int) else float(format(edge, digits.lstrip(",")))
                for edge in breaks
            ]
        )
    # A class holds its lower edge, so the highest value can have one to itself.
    return np.array([low, *breaks[(breaks > low) & ((breaks < high) | (breaks <= values.max()))], high])


def _breaks(values: np.ndarray, low: float, high: float, view: MapView) -> np.ndarray:
    """The edges between classes."""
    if view.classes == "manual":
        return _manual_breaks(view.breaks)
    if not 2 <= view.count <= MOST_CLASSES:
        raise InputError(f"A map can have from 2 to {MOST_CLASSES} classes, not {view.count}.")
    shares = np.arange(1, view.count) / view.count
    if view.classes == "equal":
        breaks = low + (high - low) * shares
    elif view.classes == "quantile":
        # Where many are tied at the lowest value, the second class starts at the next one.
        second = values[values > low].min(initial=high)
        breaks = np.maximum(np.quantile(values, shares, method="nearest"), second)
    elif view.classes == "natural":
        breaks = _natural_breaks(values, view.count)
    else:
        raise InputError(
            f"'{view.classes}' is no way to class a map. Use continuous, quantile, equal, natural or manual."
        )
    return breaks


def _manual_breaks(breaks: tuple[float, ...]) -> np.ndarray:
    edges = np.array(breaks, dtype=float)
    if not edges.size or not np.isfinite(edges).all():
        raise InputError(
            "Manual classes need at least one break, and each must be a number, such as 10, 20, 30."
        )
    if edges.size >= MOST_CLASSES:
        raise InputError(f"There are {edges.size} breaks. Give at most {MOST_CLASSES - 1}.")
    for first, second in pairwise(edges):
        if second <= first:
            raise InputError(
                f"The breaks must rise, but {second:,.12g} comes after {first:,.12g}. "
                "List them from the smallest to the largest, each once."
            )
    return edges


def _natural_breaks(values: np.ndarray, count: int) -> np.ndarray:
    """Fisher-Jenks breaks, midway between classes. It takes quadratic time, so quantiles stand in."""
    from mapclassify import FisherJenks

    values = np.sort(values)
    values = values[np.unique(np.linspace(0, values.size - 1, _NATURAL_SAMPLE).round().astype(int))]
    distinct = np.unique(values)
    if distinct.size <= count:
        return (distinct[:-1] + distinct[1:]) / 2
    # It works in single precision, so it gets values between 0 and 1.
    unit = (values - values[0]) / np.ptp(values)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*[Nn]umba")
        classes = FisherJenks(unit, k=count).yb
    last = np.flatnonzero(np.diff(classes))
    return (values[last] + values[last + 1]) / 2


def _ramp_places(values: np.ndarray, centre: float | None) -> np.ndarray:
    """Where rising values lie on a ramp; the centre of a diverging ramp stays on `centre`."""
    if centre is None:
        return np.linspace(0, 1, values.size)
    return 0.5 + (values - centre) / (2 * np.abs(values - centre).max())


def _class_places(edges: np.ndarray, centre: float | None) -> np.ndarray:
    """Even steps along a ramp; on a diverging one, outwards from the class that holds the centre."""
    count = edges.size - 1
    if centre is None:
        return np.linspace(0.04, 0.92, count) if count > 1 else np.array([0.6])
    below, above = edges[:-1] < centre, edges[1:] > centre
    below, above = below & ~above, above & ~below
    steps: np.ndarray = np.cumsum(above) - np.cumsum(below[::-1])[::-1]
    return 0.5 + 0.45 * steps / max(np.abs(steps).max(), 1)


def _labels(ticks: np.ndarray, layer: Layer) -> list[str]:
    """The ticks with no more decimals than they need, and enough for those between the ends."""
    if layer.spec.endswith("e"):
        return [formatted(tick, layer.spec) + layer.suffix for tick in ticks]
    usual = int(layer.spec.strip(",.f"))

    def exact(some: np.ndarray, decimals: int) -> bool:
        return bool(np.allclose(some.round(decimals), some, rtol=1e-9, atol=np.ptp(ticks) * 1e-9))

    decimals = next((places for places in range(usual) if exact(ticks, places)), usual)
    decimals = next((places for places in range(decimals, usual + 4) if exact(ticks[1:-1], places)), usual)
    return [formatted(tick, f",.{decimals}f") + layer.suffix for tick in ticks]


def _blend(ramp: tuple[str, ...], places: np.ndarray) -> list[str]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    mixed = np.column_stack([np.interp(places, np.linspace(0, 1, len(ramp)), values) for values in channels])
    return ["#" + row.tobytes().hex() for row in mixed.round().astype(np.uint8)]
