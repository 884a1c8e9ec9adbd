"""GeoJSON and TopoJSON, parsed as plain JSON so that nothing in them is ever followed."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from sae_dash.core import InputError
from sae_dash.readers.cells import as_utf8, cells_from_objects
from sae_dash.readers.files import Limits, Source, reading

from ._layers import BoundaryLayer

Json = dict[str, Any]


def load_json(path: Source, name: str) -> tuple[Json, list[str]]:
    data, _, doubts = as_utf8(path.read_bytes(), name, None, remedy="save it as UTF-8")
    with reading(name, "GeoJSON or TopoJSON"):
        document = json.loads(data)
    if not isinstance(document, dict) or document.get("type") not in (
        "FeatureCollection",
        "Feature",
        "Topology",
    ):
        raise InputError(
            f"{name} is JSON, but holds no GeoJSON features or TopoJSON. Export the boundaries as GeoJSON."
        )
    return document, doubts


def topology_layers(document: Json, name: str) -> list[str]:
    """The objects of a TopoJSON file, those with most polygons first."""
    with reading(name, "TopoJSON"):
        sizes = {
            key: sum("Polygon" in str(member.get("type")) for member in item.get("geometries", [item]))
            for key, item in document["objects"].items()
        }
    return sorted(sizes, key=lambda key: -sizes[key])


def read_geojson(document: Json, name: str, limits: Limits) -> BoundaryLayer:
    with reading(name, "GeoJSON"):
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        layer = _attributes(features, document, name, limits)
        layer.geometries[:] = [
            _shape(feature.get("geometry"), "coordinates", _points) for feature in features
        ]
    return layer


def read_topojson(document: Json, key: str, name: str, limits: Limits) -> BoundaryLayer:
    with reading(name, "TopoJSON"):
        arcs = [_points(arc) for arc in document["arcs"]]
        if transform := document.get("transform"):
            arcs = [np.cumsum(arc, axis=0) * transform["scale"] + transform["translate"] for arc in arcs]
        size = 0

        def ring(indices: list[int]) -> np.ndarray:
            nonlocal size
            pieces = [arcs[index] if index >= 0 else arcs[~index][::-1] for index in indices]
            size += 24 * sum(map(len, pieces))  # a small file can use one long arc very many times
            limits.check_unpacked(size, name)
            return np.concatenate([*pieces[:1], *(piece[1:] for piece in pieces[1:]), np.empty((0, 2))])

        item = document["objects"][key]
        members = item["geometries"] if item["type"] == "GeometryCollection" else [item]
        layer = _attributes(members, document, name, limits)
        layer.geometries[:] = [_shape(member, "arcs", ring) for member in members]
    return layer


def _attributes(features: list[Json], document: Json, name: str, limits: Limits) -> BoundaryLayer:
    properties = [feature.get("properties") or {} for feature in features]
    names = list(dict.fromkeys(key for item in properties for key in item))
    limits.check_shape(len(features), len(names), name, cell_bytes=8)
    columns = [cells_from_objects(item.get(key) for item in properties) for key in names]
    if any("id" in feature for feature in features):
        names.append("feature id" if "id" in names else "id")
        columns.append(cells_from_objects(feature.get("id") for feature in features))
    declared = document.get("crs") or {}
    crs = (
        declared if isinstance(declared, str) else (declared.get("properties") or {}).get("name", "EPSG:4326")
    )
    return BoundaryLayer(np.empty(len(features), dtype=object), names, columns, str(crs))


def _points(positions: list[list[float]]) -> np.ndarray:
    try:
        return np.array(positions, dtype=float)[:, :2]
    except (ValueError, IndexError):  # empty, or only some positions have a height
        return np.array([position[:2] for position in positions], dtype=float).reshape(-1, 2)


def _shape(geometry: Json | None, key: str, ring: Callable[[Any], np.ndarray]) -> shapely.Geometry | None:
    kind = geometry and geometry.get("type")
    if not geometry or kind not in ("Polygon", "MultiPolygon", "GeometryCollection"):
        return None
    if kind == "GeometryCollection":
        members = [_shape(member, key, ring) for member in geometry["geometries"]]
        return shapely.GeometryCollection([member for member in members if member is not None])
    return shape_from_lists(kind, geometry[key], ring)


def shape_from_lists(kind: str, lists: Any, ring: Callable[[Any], np.ndarray]) -> shapely.Geometry | None:
    """A Polygon from its rings, the outline first, or a MultiPolygon from a list of such lists."""
    if lists is None:
        return None
    polygons = []
    for outlines in [lists] if kind == "Polygon" else lists:
        rings = [ring(outline) for outline in outlines]
        if rings and len(rings[0]) >= 3:
            polygons.append(shapely.Polygon(rings[0], [hole for hole in rings[1:] if len(hole) >= 3]))
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
