"""Shapes made ready for plotly's choropleth: flat, light, and wound the way it expects."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ._coordinates import planar, valid_polygons

if TYPE_CHECKING:
    from geopandas import GeoSeries

_HALF_WIDTH = 9.99  # in "degrees", with room for the marker of a tiny area at the edge
_DECIMALS = 4
_PIXEL = 2 * _HALF_WIDTH / 2000
_LEAST_RING = 1e-7


def display_geojson(shapes: "GeoSeries") -> dict[str, Any]:
    """A FeatureCollection within ±10 "degrees" of (0, 0), to be drawn in the equirectangular projection.

    Each feature's `id` is its area id, and `properties["ct"]` is a point inside it.
    """
    if not len(shapes):
        return {"type": "FeatureCollection", "bbox": [-1.0, -1.0, 1.0, 1.0], "features": []}
    geometries = planar(shapes)
    west, south, east, north = shapely.total_bounds(geometries)
    centre, scale = (
        np.array([west + east, south + north]) / 2,
        2 * _HALF_WIDTH / max(east - west, north - south),
    )
    geometries = _simplified(shapely.transform(geometries, lambda xy: (xy - centre) * scale))
    rounded = shapely.transform(geometries, lambda xy: xy.round(_DECIMALS))
    rounded = valid_polygons(rounded)

    outlines = _outlines(rounded)
    points = np.zeros((len(shapes), 2))
    drawn = np.array([bool(polygons) for polygons in outlines])
    points[drawn] = shapely.get_coordinates(shapely.point_on_surface(rounded[drawn]))
    for position in np.flatnonzero(~drawn):  # too small to survive rounding: a speck keeps it on the map
        points[position] = x, y = shapely.bounds(geometries[position])[:2].round(_DECIMALS)
        rounded[position] = speck = shapely.box(x - 1e-3, y - 1e-3, x + 1e-3, y + 1e-3, ccw=False)
        outlines[position] = [[shapely.get_coordinates(speck).round(_DECIMALS).tolist()]]

    features = [
        {
            "type": "Feature",
            "id": str(area),
            "properties": {"ct": point},
            "geometry": {"type": "Polygon", "coordinates": polygons[0]}
            if len(polygons) == 1
            else {"type": "MultiPolygon", "coordinates": polygons},
        }
        for area, point, polygons in zip(shapes.index, points.round(6).tolist(), outlines, strict=True)
    ]
    return {"type": "FeatureCollection", "bbox": shapely.total_bounds(rounded).tolist(), "features": features}


def _simplified(geometries: np.ndarray) -> np.ndarray:
    """Thin out shared borders once for both sides, more and more coarsely until the map is light."""
    budget = max(60_000, 12 * len(geometries))
    tolerance = _PIXEL / 2
    count = shapely.get_num_coordinates(geometries).sum()
    if count > budget:
        geometries = _without_specks(geometries)
    while count > budget and tolerance < 10 * _PIXEL:
        geometries = shapely.coverage_simplify(geometries, tolerance)
        count = shapely.get_num_coordinates(geometries).sum()
        tolerance *= max(2, count / budget)
    return geometries


def _without_specks(geometries: np.ndarray) -> np.ndarray:
    """Drop islets far below a pixel, but never an area's largest part."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    sizes = shapely.area(parts)
    largest = np.zeros(len(geometries))
    np.maximum.at(largest, owners, sizes)
    kept = sizes >= np.minimum(_PIXEL**2 / 4, largest[owners] / 10)
    return geometries if kept.all() else shapely.multipolygons(parts[kept], indices=owners[kept])


def _outlines(geometries: np.ndarray) -> list[list[list[Any]]]:
    """For each geometry, its polygons as lists of rings, without any ring whose direction is in doubt."""
    parts, owners = shapely.get_parts(
        shapely.orient_polygons(geometries, exterior_cw=True), return_index=True
    )
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    xy, point_rings = shapely.get_coordinates(rings, return_index=True)
    exterior = np.diff(ring_parts, prepend=-1) != 0
    # Plotly joins points by great circles, which can turn a sliver inside out and flood the map.
    sound = np.where(exterior, 1, -1) * _clockwise_areas(xy, point_rings, len(rings)) > _LEAST_RING
    sound &= sound[exterior][np.cumsum(exterior) - 1]

    points = xy.round(_DECIMALS + 4).tolist()
    ends = np.searchsorted(point_rings, np.arange(len(rings) + 1)).tolist()
    outlines: list[list[list[Any]]] = [[] for _ in geometries]
    for ring in np.flatnonzero(sound).tolist():
        polygons = outlines[owners[ring_parts[ring]]]
        if exterior[ring]:
            polygons.append([])
        polygons[-1].append(points[ends[ring] : ends[ring + 1]])
    return outlines


def _clockwise_areas(xy: np.ndarray, rings: np.ndarray, count: int) -> np.ndarray:
    """Each ring's area on the sphere in square degrees: the sum of the strips between edges and equator."""
    longitude, slope = np.radians(xy[:, 0]), np.tan(np.radians(xy[:, 1]) / 2)
    strips = 2 * np.arctan(
        np.tan(np.diff(longitude) / 2) * (slope[1:] + slope[:-1]) / (1 + slope[1:] * slope[:-1])
    )
    within = rings[1:] == rings[:-1]
    return np.bincount(rings[1:][within], strips[within], count) * np.degrees(1) ** 2
