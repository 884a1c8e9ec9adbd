"""GeoParquet: a Parquet table whose metadata names a column of shapes."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from sae_dash.core import InputError
from sae_dash.readers.cells import cells_from_series, quoted
from sae_dash.readers.files import Limits, Source, reading

from ._geojson import shape_from_lists
from ._layers import BoundaryLayer

PARQUET = b"PAR1"
_NESTED_KINDS = {"polygon": "Polygon", "multipolygon": "MultiPolygon"}


def read_geoparquet(path: Source, name: str, limits: Limits) -> BoundaryLayer:
    from pyarrow import parquet

    with reading(name, "GeoParquet"), path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns, name, cell_bytes=8)
        limits.check_unpacked(
            sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)), name
        )
        if b"geo" not in (about.metadata or {}):
            raise InputError(
                f"{name} is a Parquet table without shapes. Export the boundaries as GeoParquet."
            )
        geo = json.loads(about.metadata[b"geo"])
        batches, size = [], 0
        for batch in file.iter_batches(batch_size=64):  # a repeated value is stored only once
            size += batch.nbytes
            limits.check_unpacked(size, name)
            batches.append(batch)
        table = pa.Table.from_batches(batches, file.schema_arrow)
        described = geo["columns"][geo["primary_column"]]
        stored = table[geo["primary_column"]].to_pylist()
        layer = BoundaryLayer(np.empty(len(stored), dtype=object), [], [], _system(described))
        if described["encoding"].upper() == "WKB":
            layer.geometries[:] = shapely.from_wkb(np.array(stored, dtype=object), on_invalid="fix")
        elif kind := _NESTED_KINDS.get(described["encoding"]):
            layer.geometries[:] = [shape_from_lists(kind, lists, _ring) for lists in stored]
        for key, column in zip(table.column_names, table.columns, strict=True):
            if key in geo["columns"] or key == "bbox":
                continue
            if pa.types.is_nested(column.type):
                layer.notes.append(f"Left out the column {quoted(key)}, which holds lists.")
                continue
            layer.names.append("index" if key == "__index_level_0__" else key)
            layer.columns.append(cells_from_series(pd.Series(column.to_pylist(), dtype=object)))
    return layer


def _system(described: dict[str, object]) -> str | None:
    system = described.get("crs", "OGC:CRS84")  # the standard's default; null means unknown
    return system if system is None or isinstance(system, str) else json.dumps(system)


def _ring(points: list[dict[str, float]]) -> np.ndarray:
    return np.array([(point["x"], point["y"]) for point in points], dtype=float)
