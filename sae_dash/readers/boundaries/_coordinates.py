"""Coordinate systems, the 180th meridian and the repair of polygons."""

import re
from typing import TYPE_CHECKING

import numpy as np
import shapely

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from pyproj import CRS

EARTH_RADIUS_KM = 6371.0088
_NAMES_A_FILE = re.compile(
    r"grids\s*=\s*(?!@null[\s\"])|(?:init|file|model)\s*=|PARAMETERFILE", re.IGNORECASE
)


def names_a_file(definition: str) -> bool:
    """Whether a coordinate system's definition would make PROJ open a grid or another file."""
    return bool(_NAMES_A_FILE.search(definition))


def parse_crs(definition: str | None) -> "CRS | None":
    """A coordinate system from its well-known text, PROJ string or JSON, or its code; else None."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if not definition or names_a_file(definition):
        return None
    try:
        if definition.startswith("{"):
            return parse_crs(CRS.from_json(definition).to_wkt())
        if "[" in definition:
            crs = CRS.from_wkt(definition)
        elif "+proj=" in definition:
            crs = CRS.from_proj4(definition)
        elif code := re.search(r"(EPSG|ESRI)\b.*?(\d+)$", definition, re.IGNORECASE):
            crs = CRS.from_authority(code[1].upper(), code[2])
        else:
            return CRS.from_epsg(4326) if definition.endswith("CRS84") else None
    except CRSError:
        return None
    return crs if (crs.is_geographic or crs.is_projected) and "undefined" not in crs.name.lower() else None


def looks_like_degrees(geometries: np.ndarray) -> bool:
    west, south, east, north = shapely.total_bounds(geometries)
    return bool(west >= -360.01 and east <= 360.01 and south >= -90.01 and north <= 90.01)


def in_degrees(geometries: np.ndarray, crs: "CRS | None") -> bool:
    return (crs is None or crs.is_geographic) and looks_like_degrees(geometries)


def valid_polygons(geometries: np.ndarray) -> np.ndarray:
    """Each geometry as a valid polygon or multipolygon, or None where it encloses nothing."""
    geometries = geometries.copy()
    for position in np.flatnonzero(
        shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        geometries[position] = _polygons_of(geometries[position])
    geometries[shapely.get_dimensions(geometries) != 2] = None
    broken = ~shapely.is_valid(geometries) & ~shapely.is_missing(geometries)
    geometries[broken] = shapely.make_valid(geometries[broken], method="structure", keep_collapsed=False)
    geometries[shapely.is_empty(geometries)] = None
    return geometries


def _polygons_of(collection: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(collection)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    return shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]))


def without_meridian_jumps(geometries: np.ndarray) -> np.ndarray:
    """Cut in two any polygon whose outline steps from 179° to -179°, which would else circle the globe."""
    bounds = shapely.bounds(geometries)
    geometries = geometries.copy()
    for position in np.flatnonzero(
        (bounds[:, 2] - bounds[:, 0] > 270) & (shapely.get_dimensions(geometries) == 2)
    ):
        parts = shapely.get_parts(_polygons_of(geometries[position]))
        geometries[position] = _polygons_of(
            shapely.GeometryCollection([_cut_at_meridian(part) for part in parts])
        )
    return geometries


def _cut_at_meridian(polygon: shapely.Polygon) -> shapely.Geometry:
    x = shapely.get_coordinates(polygon.exterior)[:, 0]
    along_edge = (np.abs(x[1:]) > 179.999) & (np.abs(x[:-1]) > 179.999)  # as Antarctica is closed
    leaps = np.abs(np.diff(x)) > 270
    if not (leaps & ~along_edge).any() or leaps.sum() % 2:
        return polygon
    eastward = shapely.transform(polygon, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    whole = shapely.make_valid(eastward, method="structure", keep_collapsed=False)
    west, east = (whole.intersection(shapely.box(edge, -91, edge + 180, 91)) for edge in (0, 180))
    return shapely.GeometryCollection([west, shapely.transform(east, lambda xy: xy - [360, 0])])


def side_by_side(geometries: np.ndarray) -> np.ndarray:
    """Shift parts by whole turns of longitude, so that the map's edge falls in its widest empty stretch."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    west, _, east, _ = shapely.bounds(parts).T
    if east.max() - west.min() <= 180:
        return geometries
    order = np.argsort(west)
    reach = np.maximum.accumulate(east[order])
    gaps = west[order][1:] - reach[:-1]
    if not len(gaps) or gaps.max() <= max(west.min() + 360 - east.max(), 60):
        return geometries
    moved = order[: np.argmax(gaps) + 1]
    parts[moved] = shapely.transform(parts[moved], lambda xy: xy + np.array([360, 0]))
    # The two halves of an area that was cut at the meridian now touch, and are joined again.
    return valid_polygons(shapely.multipolygons(parts, indices=owners))


def planar(shapes: "GeoSeries") -> np.ndarray:
    """The shapes on a plane: degrees go to an equal-area projection about their own centre."""
    from pyproj import Proj

    geometries = shapes.to_numpy()
    if not in_degrees(geometries, shapes.crs):
        return geometries
    geometries = side_by_side(geometries)
    west, south, east, north = shapely.total_bounds(geometries)
    if max(east - west, north - south) > 20:  # long straight borders must bend with the projection
        geometries = shapely.segmentize(geometries, 1.0)
    if east - west > 200 or north - south > 130:
        projection = Proj(f"+proj=eqearth +R={EARTH_RADIUS_KM} +over")
    else:
        projection = Proj(f"+proj=laea +R={EARTH_RADIUS_KM} +lat_0={(south + north) / 2}")
    return shapely.transform(
        geometries, lambda x, y: projection(x - (west + east) / 2, np.clip(y, -90, 90)), interleaved=False
    )
