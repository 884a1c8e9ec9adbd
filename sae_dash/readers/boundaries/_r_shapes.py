"""The polygons of R's packages sf and sp."""

import re

import numpy as np
import shapely

from sae_dash.readers.cells import ColumnCells, trimmed
from sae_dash.readers.files import Limits, reading
from sae_dash.readers.r_files import NOTHING, R_FILE, ROW_NAMES, RColumns, RObject, columns_of, row_names

from ._geojson import shape_from_lists
from ._layers import BoundaryLayer


def is_map(item: RObject) -> bool:
    if item.kind == "slots":
        return item.attribute("polygons").kind == "list"
    return _geometry_column(item) is not NOTHING


def read_r_map(item: RObject, name: str, limits: Limits) -> BoundaryLayer:
    with reading(name, R_FILE):
        if item.kind == "slots":
            features, table = item.attribute("polygons").value, item.attribute("data")
            ids = ["".join(feature.words("ID")) for feature in features]
            shape, system = _sp_shape, item.attribute("proj4string")
            definitions = [*system.words("comment"), *system.words("projargs")]
        else:
            column = _geometry_column(item)
            features, table = column.value, item
            ids = row_names(item) if item.is_a("data.frame") else column.words("names")
            shape, system = _sf_shape, column.attribute("crs")
            definitions = [
                f"EPSG:{word}" if key == "epsg" else word
                for key in ("wkt", "epsg", "proj4string", "input")
                for word in system.member(key).strings()
                if word
            ]
        limits.check_shape(len(features), 0, name)
        geometries = np.empty(len(features), dtype=object)
        geometries[:] = [shape(feature) for feature in features]
        columns = RColumns(name, len(features), limits)
        if table.is_a("data.frame"):
            columns = columns_of(table, name, limits, shapes=False)
        if columns.height != len(features) or len(ids) not in (0, len(features)):
            raise ValueError("The shapes and their attributes differ in number.")
    if ids or not columns.names:
        ids = ids or [str(row + 1) for row in range(len(features))]
        # Under the name "Row", numbers that R may have given by itself are not preferred to a real id.
        counting = all(word.isdecimal() and len(word) < 9 and int(word) <= 2 * len(ids) for word in ids)
        columns.names.append("Row" if counting else ROW_NAMES)
        columns.cells.append(ColumnCells(trimmed(ids)))
    definition = next((_without_files(text) for text in definitions if text), None)
    return BoundaryLayer(geometries, columns.names, columns.cells, definition, columns.notes + columns.doubts)


def _geometry_column(item: RObject) -> RObject:
    if not item.is_a("data.frame"):
        return item if item.is_a("sfc") else NOTHING
    active = item.member("".join(item.words("sf_column")))
    candidates = [column for column in (active, *item.value) if column.is_a("sfc")]
    return min(candidates, key=lambda column: column.is_a("sfc_POINT"), default=NOTHING)


def _without_files(definition: str) -> str:
    """Older PROJ strings name the file of EPSG codes, and grids that no map here needs."""
    if code := re.search(r"\+init=(epsg|esri):(\d+)", definition, re.IGNORECASE):
        return f"{code[1]}:{code[2]}"
    return definition if "[" in definition else re.sub(r"\+\w*grids=\S+", "", definition).strip()


def _ring(matrix: RObject) -> np.ndarray:
    return matrix.numbers().reshape(matrix.attribute("dim").value, order="F")[:, :2]


def _sf_shape(feature: RObject) -> shapely.Geometry | None:
    if feature.is_a("GEOMETRYCOLLECTION", "MULTISURFACE"):
        return shapely.GeometryCollection([shape for part in feature.value if (shape := _sf_shape(part))])
    if not feature.is_a("POLYGON", "MULTIPOLYGON"):
        return None
    parts = [feature] if feature.is_a("POLYGON") else feature.value
    return shape_from_lists("MultiPolygon", [part.value for part in parts], _ring)


def _sp_shape(feature: RObject) -> shapely.Geometry:
    """sp lists an area's rings in any order. A hole belongs to the least outline that holds it."""
    outlines: list[shapely.Polygon] = []
    holes: list[shapely.Polygon] = []
    for part in feature.attribute("Polygons").value:
        if len(ring := _ring(part.attribute("coords"))) >= 3:
            (holes if part.attribute("hole").numbers().any() else outlines).append(shapely.Polygon(ring))
    outlines.sort(key=lambda outline: outline.area)
    tree, strays = shapely.STRtree(outlines), []
    inner: list[list[shapely.LinearRing]] = [[] for _ in outlines]
    for hole in holes:
        around = tree.query(shapely.make_valid(hole).representative_point(), predicate="within")
        if owners := [owner for owner in around if outlines[owner].area > hole.area]:
            inner[min(owners)].append(hole.exterior)
        else:  # a hole in nothing is an outline that was drawn the wrong way round
            strays.append(hole)
    polygons = [shapely.Polygon(outline.exterior, own) for outline, own in zip(outlines, inner, strict=True)]
    polygons += strays
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
