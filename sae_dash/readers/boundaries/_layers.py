"""Shapefiles and GeoPackages.

GDAL follows references to other files and addresses, so it only ever sees copies in memory,
under names chosen here, after their first bytes have proved what they are.
"""

import io
import sqlite3
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from sae_dash.core import InputError
from sae_dash.readers.cells import ColumnCells, cells_from_series
from sae_dash.readers.files import Limits, Source, first_bytes, reading

from ._coordinates import names_a_file
from ._dbase_encodings import attribute_encoding

SHAPEFILE = b"\x00\x00\x27\x0a"
SQLITE = b"SQLite format 3\x00"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# In SQLite's header. A database in memory can have no write-ahead log, and no suffix to tell what it is.
_JOURNAL, _APPLICATION = slice(18, 20), slice(68, 72)


@dataclass
class BoundaryLayer:
    geometries: np.ndarray
    names: list[str]
    columns: list[ColumnCells]
    crs: str | None
    notes: list[str] = field(default_factory=list)


def read_shapefile(parts: Mapping[str, Source], name: str, limits: Limits) -> BoundaryLayer:
    """Read a shapefile from its parts, which are keyed by suffix."""
    if ".dbf" not in parts:
        raise InputError(
            f"The shapefile {name} has no .dbf file, which holds the areas' ids. Add it to the upload."
        )
    if not first_bytes(parts[".shp"]).startswith(SHAPEFILE):
        raise InputError(f"{name} is not a shapefile, despite its name. Export the boundaries again.")
    with reading(name, "a shapefile"):
        shapes, records = parts[".shp"].read_bytes(), parts[".dbf"].read_bytes()
        index = parts[".shx"].read_bytes() if ".shx" in parts else _index_of(shapes, name, limits)
        encoding, notes = attribute_encoding(records, parts.get(".cpg"), name)
        count = int.from_bytes(records[4:8], "little")
        limits.check_shape(count, 0, name)
        if count != (len(index) - 100) // 8:
            raise InputError(
                f"The parts of the shapefile {name} have different numbers of areas, so they do not belong "
                "together. Upload all the parts from one export."
            )
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as archive:
            for suffix, content in {".shp": shapes, ".shx": index, ".dbf": records}.items():
                archive.writestr(f"layer{suffix}", content)
        layer = _read_with_gdal(copy.getvalue(), name, limits, encoding)
    if ".prj" in parts:
        layer.crs = first_bytes(parts[".prj"], 100_000).decode("utf-8-sig", errors="replace").strip()
    layer.notes += notes
    return layer


def plain_geopackage(path: Source, name: str) -> tuple[bytes, list[str]]:
    """A copy that holds only plain tables, and its layers, those of polygons first."""
    with reading(name, "a GeoPackage"):
        content = bytearray(path.read_bytes())
        content[_JOURNAL], content[_APPLICATION] = b"\x01\x01", b"GPKG"
        with _in_memory(content) as database:
            # Views, triggers and virtual tables can run code or open files; they alone have no root page.
            database.executescript(
                "PRAGMA trusted_schema = OFF; PRAGMA writable_schema = ON; "
                "DELETE FROM sqlite_master WHERE type IN ('view', 'trigger') OR coalesce(rootpage, 0) = 0"
            )
            plain = database.serialize()
        with _in_memory(plain) as database:
            for system in database.execute("SELECT srs_id, * FROM gpkg_spatial_ref_sys").fetchall():
                if names_a_file(" ".join(map(str, system))):
                    database.execute("DELETE FROM gpkg_spatial_ref_sys WHERE srs_id = ?", system[:1])
            layers = database.execute(
                "SELECT table_name FROM gpkg_geometry_columns "
                "WHERE lower(table_name) IN (SELECT lower(name) FROM sqlite_master) "
                "ORDER BY geometry_type_name LIKE '%POINT%' OR geometry_type_name LIKE '%LINE%', rowid"
            ).fetchall()
            return database.serialize(), [layer for (layer,) in layers]


@contextmanager
def _in_memory(content: bytes | bytearray) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        database.deserialize(content)
        database.execute("PRAGMA temp_store = MEMORY")
        yield database


def read_geopackage(copy: bytes, layer: str, name: str, limits: Limits) -> BoundaryLayer:
    with reading(name, "a GeoPackage"):
        return _read_with_gdal(copy, name, limits, layer=layer)


def _read_with_gdal(
    copy: bytes, name: str, limits: Limits, letters: str | None = None, **options: Any
) -> BoundaryLayer:
    import pandas as pd
    import pyogrio
    import pyogrio.raw

    if letters:  # GDAL knows fewer encodings than Python; as Latin-1, it hands over the bytes unchanged
        options["encoding"] = "ISO-8859-1"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about winding and measures, neither of which matters here
        about = pyogrio.read_info(copy, force_feature_count=True, **options)
        limits.check_shape(about["features"], len(about["fields"]), name)
        meta, keys, shapes, fields = pyogrio.raw.read(
            copy, force_2d=True, return_fids=True, datetime_as_string=True, **options
        )
    names, fields = list(meta["fields"]), list(fields)
    if letters:
        names = [_decoded(word, letters) for word in names]
        fields = [
            [_decoded(word, letters) for word in values] if values.dtype == object else values
            for values in fields
        ]
    if about["fid_column"]:  # the key may be the area's id
        names, fields = [*names, about["fid_column"]], [*fields, keys]
    columns = [cells_from_series(pd.Series(values)) for values in fields]
    return BoundaryLayer(shapely.from_wkb(shapes, on_invalid="fix"), names, columns, meta["crs"])


def _decoded(word: Any, encoding: str) -> Any:
    if not isinstance(word, str):
        return word
    # A field of fixed width may end in the middle of a letter.
    return word.encode("latin-1").decode(encoding, errors="replace").rstrip("\ufffd")


def _index_of(data: bytes, name: str, limits: Limits) -> bytes:
    """Rebuild a missing .shx, which only lists where each shape starts."""
    index, offset = bytearray(), 100
    while offset + 8 <= len(data):
        length = data[offset + 4 : offset + 8]
        index += (offset // 2).to_bytes(4, "big") + length
        offset += 8 + 2 * int.from_bytes(length, "big")
        limits.check_shape(len(index) // 8, 0, name)
    size = ((100 + len(index)) // 2).to_bytes(4, "big")
    return data[:24] + size + data[28:100] + index
