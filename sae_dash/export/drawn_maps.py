"""Maps as plain SVG, for pages that print or run no script."""

import zlib
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from sae_dash.figures import CHANGE_LABELS, FLAG_LABELS, MapView, Measure
from sae_dash.figures.layers import Layer, map_layer
from sae_dash.figures.maps import FLAG_FILLS
from sae_dash.figures.marks import named
from sae_dash.figures.scales import BY_CHANCE, NO_DATA, Scale, colour_scale
from sae_dash.figures.text import formatted
from sae_dash.language import say

# Whole numbers on a grid this fine are shorter than decimals, and as exact as a screen or page.
_GRID = 3000


@dataclass(frozen=True)
class DrawnMap:
    """SVG by heading, and its legend. `swatches` holds a CSS background by label."""

    title: str
    panels: dict[str, Markup]
    bar: str
    ticks: list[tuple[float, str]]
    swatches: dict[str, str]

    @property
    def is_crowded(self) -> bool:
        """Whether neighbouring labels would touch on one line. The bar is about 50 digits long."""
        return any(
            (right - left) / 2 < (len(first) + len(second)) / 2
            for (left, first), (right, second) in pairwise(self.ticks)
        )


class Outlines:
    """The boundaries as SVG paths, worked out once for all the maps of a page."""

    def __init__(self, geojson: dict) -> None:
        self._west, south, east, self._north = geojson["bbox"]
        self._zoom = _GRID / max(east - self._west, self._north - south)
        self.width, self.height = (
            round((east - self._west) * self._zoom),
            round((self._north - south) * self._zoom),
        )
        self.ids = pd.Index([feature["id"] for feature in geojson["features"]])
        self.paths = [self._path(feature["geometry"]) for feature in geojson["features"]]

    def _path(self, geometry: dict) -> str:
        polygons = (
            geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]
        )
        parts = []
        for ring in (ring for polygon in polygons for ring in polygon):
            corners = [
                (round((x - self._west) * self._zoom), round((self._north - y) * self._zoom))
                for x, y, *_ in ring
            ]
            steps = (f"{x - a} {y - b}" for (a, b), (x, y) in pairwise(corners[:-1]) if (x, y) != (a, b))
            if moves := " ".join(steps):
                parts.append(f"M{corners[0][0]} {corners[0][1]}l{moves}z")
        return "".join(parts).replace(" -", "-")

    def draw(
        self, table: pd.DataFrame, measure: Measure, view: MapView, *, plain_words: bool = False
    ) -> DrawnMap:
        layer = map_layer(table, measure, view)
        scale = None if layer.kind == "flag" else colour_scale(layer, view)
        flags = table["flag"].reindex(self.ids)
        hidden = (flags == "suppress").to_numpy() & (view.hide_suppressed and scale is not None)
        withheld = say("Too uncertain to publish") if plain_words else say("Suppressed")
        keys = {} if scale else {FLAG_LABELS[flag]: fill for flag, fill in FLAG_FILLS.items()}
        panels = {}
        for heading, panel in layer.panels.items():
            values = panel.reindex(self.ids).to_numpy(dtype=float)
            fills, words = _fills_and_words(values, layer, scale)
            words[(flags == "caution").to_numpy() & np.isfinite(values) & (scale is not None)] += (
                f", {FLAG_LABELS['caution'].lower()}"
            )
            if layer.uncoloured is not None:
                plain = np.isfinite(values) & layer.uncoloured.reindex(self.ids, fill_value=False).to_numpy()
                fills[plain] = keys[CHANGE_LABELS["none"]] = BY_CHANCE
                words[plain] += f", {CHANGE_LABELS['none'].lower()}"
            is_main = scale is not None and heading == next(reversed(layer.panels))
            hatched = hidden | ((flags == "suppress").to_numpy() & np.isfinite(values) & is_main)
            fills[hidden], words[hidden] = "#fff", withheld.lower()
            if (fills == NO_DATA).any():
                keys[say("No data")] = NO_DATA
            if hatched.any():
                keys[withheld if view.hide_suppressed else say("To be suppressed")] = "var(--hatch)"
            label = say("Map: {title}", title=layer.title) + (
                f", {heading.lower()}" if len(layer.panels) > 1 else ""
            )
            panels[heading] = self._svg(label, named(self.ids, table["name"]), fills, words, hatched)
        drawn = DrawnMap(layer.title, panels, "", [], keys)
        return replace(drawn, bar=_bar(scale), ticks=_ticks(scale)) if scale else drawn

    def _svg(
        self, label: str, names: pd.Series, fills: np.ndarray, words: np.ndarray, hatched: np.ndarray
    ) -> Markup:
        number = zlib.crc32(f"{label}{fills}{hatched}".encode())  # unique on the page
        border = 0.7 if len(self.ids) <= 500 else 0.2 if len(self.ids) <= 5000 else 0
        step = 30 if len(self.ids) <= 500 else 14
        areas = "".join(
            f'<path d="{path}" fill="{fill}"><title>{escape(name)}: {text}</title></path>'
            for path, fill, name, text in zip(self.paths, fills, names.tolist(), words, strict=True)
        )
        overlay = "".join(self.paths[place] for place in np.flatnonzero(hatched))
        return Markup(
            f'<svg class="map" viewBox="-6 -6 {self.width + 12} {self.height + 12}" role="img" '
            f'aria-label="{escape(label)}" stroke="#fff" stroke-width="{border}" fill-rule="evenodd">'
            f'<pattern id="hatch{number}" width="{step}" height="{step}" patternUnits="userSpaceOnUse" '
            f'patternTransform="rotate(45)">'
            f'<rect width="{step / 4}" height="{step}" fill="#5b6875" stroke="none"/>'
            f'</pattern>{areas}<path d="{overlay}" fill="url(#hatch{number})" stroke="#5b6875" '
            'pointer-events="none"/></svg>'
        )


def _fills_and_words(values: np.ndarray, layer: Layer, scale: Scale | None) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(values)
    fills, words = (
        np.full(values.size, NO_DATA, dtype=object),
        np.full(values.size, say("no data"), dtype=object),
    )
    if scale:
        fills[known] = scale.colours_of(values[known])
        words[known] = [formatted(value, layer.spec) + layer.suffix for value in values[known].tolist()]
    else:
        codes = values[known].astype(int)
        fills[known] = np.array([FLAG_FILLS[flag] for flag in FLAG_LABELS])[codes]
        words[known] = np.array([label.lower() for label in FLAG_LABELS.values()])[codes]
    return fills, words


def _bar(scale: Scale) -> str:
    count = len(scale.colours)
    stops = [
        f"{colour} {place / count:.2%} {(place + 1) / count:.2%}" if scale.classed else colour
        for place, colour in enumerate(scale.colours)
    ]
    return f"linear-gradient(to right, {', '.join(stops)})"


def _ticks(scale: Scale) -> list[tuple[float, str]]:
    """Each label with its place along the bar, in per cent."""
    evenly = np.linspace(0, 1, len(scale.ticks))
    places = evenly if scale.classed else (np.array(scale.ticks) - scale.low) / (scale.high - scale.low)
    return list(zip((places * 100).round(2).tolist(), scale.labels, strict=True))
