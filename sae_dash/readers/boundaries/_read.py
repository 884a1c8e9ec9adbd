"""Boundary files: finding the layers in an upload, and turning features into areas."""

import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.readers.cells import find_name, quoted, text_series, unique_names
from sae_dash.readers.files import (
    ZIP,
    Limits,
    MachineFault,
    Source,
    base_name,
    extract,
    first_bytes,
    reading,
    size_of,
    zip_members,
)
from sae_dash.readers.r_files import open_r

from ._coordinates import in_degrees, looks_like_degrees, parse_crs, valid_polygons, without_meridian_jumps
from ._geojson import load_json, read_geojson, read_topojson, topology_layers
from ._geoparquet import PARQUET, read_geoparquet
from ._layers import (
    SHAPEFILE,
    SHAPEFILE_PARTS,
    SQLITE,
    BoundaryLayer,
    plain_geopackage,
    read_geopackage,
    read_shapefile,
)
from ._r_shapes import is_map, read_r_map

if TYPE_CHECKING:
    from geopandas import GeoSeries

_R_SUFFIXES = (".rds", ".rda", ".rdata")
_SUFFIXES = (
    *SHAPEFILE_PARTS,
    ".gpkg",
    ".geojson",
    ".topojson",
    ".json",
    ".parquet",
    ".geoparquet",
    *_R_SUFFIXES,
)
Loaders = dict[str, Callable[[], BoundaryLayer]]


class Boundaries:
    """One layer of a boundary file: a polygon and some attributes for each feature."""

    def __init__(self, name: str, layers: tuple[str, ...], layer: str, content: BoundaryLayer) -> None:
        names, _ = unique_names(content.names)
        self.name = name
        self.layers = layers
        self.layer = layer
        self.columns = tuple(names)
        self._cells = dict(zip(names, content.columns, strict=True))
        notes = list(content.notes)
        if others := [quoted(other) for other in layers if other != layer]:
            notes.insert(0, f"Read the layer {quoted(layer)}; there is also {listed(others)}.")

        geometries = shapely.force_2d(content.geometries)
        degrees = looks_like_degrees(geometries)
        self._crs = parse_crs(content.crs)
        if self._crs is not None and self._crs.is_geographic and not degrees:
            self._crs = None
        if self._crs is None:
            reading_as = "longitude and latitude" if degrees else "a flat map, and drawn as they are"
            notes.append(
                f"The file names no coordinate system that fits; its coordinates are taken as {reading_as}."
            )
        if in_degrees(geometries, self._crs):
            geometries = without_meridian_jumps(geometries)
        self._geometries = valid_polygons(geometries)
        present = ~shapely.is_missing(self._geometries)
        if repaired := int((present & ~shapely.is_valid(geometries)).sum()):
            notes.append(f"Repaired {counted(repaired, 'invalid polygon')}.")
        if not present.all():
            notes.append(f"Left off the map: {counted(int((~present).sum()), 'feature')} without a polygon.")
        self.notes = tuple(notes)

    def __len__(self) -> int:
        return len(self._geometries)

    def find(self, name: str) -> str:
        return find_name(name, self.columns, self.name)

    def text(self, column: str) -> pd.Series:
        column = self.find(column)
        return text_series(self._cells[column].text, column)

    def shapes(self, ids: pd.Series) -> "GeoSeries":
        """One valid shape for each area, given each feature's area id, or NaN to leave the feature out."""
        from geopandas import GeoSeries

        if len(ids) != len(self):
            raise ValueError(f"Expected an id for each of the {len(self)} features, and got {len(ids)}.")
        labels = pd.Series(ids).to_numpy(dtype=object, na_value="")
        kept = (labels != "") & ~shapely.is_missing(self._geometries)
        codes, areas = pd.factorize(labels[kept])
        features = self._geometries[kept]
        merged = np.empty(len(areas), dtype=object)
        merged[codes] = features
        for code, members in pd.Series(codes).groupby(codes).indices.items():
            if len(members) > 1:
                merged[code] = shapely.union_all(features[members])
        return GeoSeries(merged, index=pd.Index(areas), crs=self._crs)


def read_boundaries(
    files: Mapping[str, Path], layer: str | None = None, limits: Limits | None = None
) -> Boundaries:
    """Read one file of boundaries, which may be a zip, or a shapefile's parts, keyed by file name."""
    limits = limits or Limits.from_environment()
    if not files:
        raise InputError(
            "No boundary file was given. Add a zipped shapefile, GeoJSON, TopoJSON or GeoPackage file."
        )
    name = next((file for file in files if file.lower().endswith(".shp")), next(iter(files)))
    loaders = _find_layers(_unzipped(files, limits), name, limits)
    layers = tuple(loaders)
    for candidate in [find_name(layer, layers, name, "layer")] if layer else layers:
        content = loaders[candidate]()
        polygons = content.geometries[shapely.get_dimensions(content.geometries) == 2]
        if (shapely.area(shapely.envelope(polygons)) > 0).any():
            break
    else:
        where = f"The layer {quoted(layer)} of {name}" if layer else name
        raise InputError(f"{where} holds no polygons. Use the outlines of the areas, not points or lines.")
    if not content.names:
        raise InputError(
            f"The features of {name} have no attributes. Export them again with each area's id or name."
        )
    with reading(name, "boundaries"):
        return Boundaries(name, layers, candidate, content)


def _unzipped(files: Mapping[str, Path], limits: Limits) -> dict[str, Source]:
    found: dict[str, Source] = {}
    unpacked = 0
    for name, path in files.items():
        if (
            len(files) > 1
            and not name.lower().endswith(".shp")
            and Path(path).is_file()
            and not first_bytes(Path(path))
        ):
            continue  # programs write an empty .prj or .cpg when they have nothing to say
        limits.check_file(path, name)
        if not first_bytes(Path(path)).startswith(ZIP):
            found[name] = Path(path)
            continue
        with reading(name, "a zip archive"), zipfile.ZipFile(path) as archive:
            for member in zip_members(archive, name, limits):
                if member.filename.lower().endswith(_SUFFIXES):
                    unpacked += member.file_size
                    limits.check_unpacked(unpacked, name)
                    found[member.filename.replace("\\", "/")] = extract(archive, member)
    return found


def _find_layers(files: dict[str, Source], name: str, limits: Limits) -> Loaders:
    """How to read each layer, by its name. The largest file comes first: it usually has the finest areas."""
    loaders: Loaders = {}
    problem = None
    for file in sorted(files, key=lambda file: _precedence(file, files[file])):
        path, start, title = files[file], first_bytes(files[file]), PurePosixPath(file)
        shown = base_name(file)
        found: Loaders = {}
        if title.suffix.lower() == ".shp":
            stem = file[:-4].lower()
            parts = {other[-4:].lower(): files[other] for other in files if other[:-4].lower() == stem}
            found[title.stem] = partial(read_shapefile, parts, shown, limits)
        elif start.startswith(SQLITE):
            copy, keys = plain_geopackage(path, shown)
            for key in keys:
                found[key] = partial(read_geopackage, copy, key, shown, limits)
        elif start.startswith(PARQUET):
            found[title.stem] = partial(read_geoparquet, path, shown, limits)
        elif start.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{"):
            try:
                found = _json_layers(path, shown, title.stem, limits)
            except MachineFault:
                raise
            except InputError as error:  # it may be only a description that came with the real file
                problem = problem or error
        elif title.suffix.lower() not in SHAPEFILE_PARTS and (saved := open_r(path, shown, None, limits)):
            for key, item in saved.find(is_map).items():
                found[key or title.stem] = partial(read_r_map, item, shown, limits)
            problem = problem or InputError(
                f"{shown} holds no polygons of the R packages sf or sp. In R, convert the boundaries with "
                "sf::st_as_sf(), and save them with saveRDS()."
            )
        for key, loader in found.items():
            loaders[f"{file}: {key}" if key in loaders else key] = loader
    if loaders:
        return loaders
    if problem:
        raise problem
    if any(
        file.lower().endswith(SHAPEFILE_PARTS) or first_bytes(path)[:4] == SHAPEFILE
        for file, path in files.items()
    ):
        raise InputError(
            f"{name} is only part of a shapefile. Upload the .shp, .shx, .dbf and .prj files together, or "
            "in one zip."
        )
    raise InputError(
        f"{name} holds no boundaries that can be read. Use a shapefile, GeoJSON, TopoJSON, a GeoPackage, "
        "GeoParquet, or an sf or sp object saved by R."
    )


def _precedence(name: str, path: Source) -> tuple[bool, int]:
    """Beside a map in an archive, R and Parquet files are more often tables of data."""
    return name.lower().endswith((".parquet", *_R_SUFFIXES)), -size_of(path)


def _json_layers(path: Source, name: str, stem: str, limits: Limits) -> Loaders:
    document, notes = load_json(path, name)

    def load(key: str | None) -> BoundaryLayer:
        layer = (
            read_geojson(document, name, limits)
            if key is None
            else read_topojson(document, key, name, limits)
        )
        layer.notes += notes
        return layer

    if document["type"] == "Topology":
        return {key: partial(load, key) for key in topology_layers(document, name)}
    return {stem: partial(load, None)}
