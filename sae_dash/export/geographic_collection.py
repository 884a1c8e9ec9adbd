"""All of a project's indicators on the areas' shapes, as one GeoPackage."""

import io
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .cells import writable
from .release import Release

if TYPE_CHECKING:
    from geopandas import GeoSeries

# SQLite's limit for a table, less the feature's number and its shape.
_MOST_COLUMNS = 2000 - 2
# The tables in which a GeoPackage lists its layers.
_REGISTERS = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_ogr_contents")


def collection_geopackage(collection: Release, shapes: "GeoSeries") -> bytes:
    """`areas` has each shape once, with a column for each indicator. `estimates` has the long rows.

    The indicators that do not fit in `areas` follow in `areas_2`, `areas_3` and so on.
    """
    from geopandas import GeoDataFrame

    rows = collection.rows().reset_index()
    for name in rows.select_dtypes(["str", "object"]).columns.drop("sampled", errors="ignore"):
        rows[name] = rows[name].map({text: writable(str(text)) for text in rows[name].dropna().unique()})
    english = dict(zip(map(writable, collection.titles()), collection.titles(in_english=True), strict=True))
    layers = {
        "areas" if number == 1 else f"areas_{number}": GeoDataFrame(
            wide, geometry=shapes.reindex(wide["id"]).to_numpy(), crs=shapes.crs
        )
        for number, wide in enumerate(_wide_layers(rows, english), start=1)
    }
    return _geopackage(layers | {"estimates": rows})


def _geopackage(layers: dict[str, pd.DataFrame]) -> bytes:
    """Made in memory, as the disk may be full. There GDAL writes one layer to a file, so they are joined."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        first, *others = layers
        database.deserialize(_alone(layers[first], first, is_indexed=True))
        database.executescript("PRAGMA temp_store = MEMORY; ATTACH ':memory:' AS other")
        for name in others:
            database.deserialize(_alone(layers[name], name, is_indexed=False), name="other")
            table, *triggers = database.execute(
                "SELECT sql FROM other.sqlite_master WHERE tbl_name = ? ORDER BY type != 'table'", [name]
            ).fetchall()
            database.execute(*table)
            for each in (name, *_REGISTERS):
                database.execute(f'INSERT INTO main."{each}" SELECT * FROM other."{each}"')
            for trigger in triggers:
                database.execute(*trigger)
        return database.serialize()


def _alone(layer: pd.DataFrame, name: str, *, is_indexed: bool) -> bytes:
    from pyogrio import write_dataframe

    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="'crs' was not provided")
        write_dataframe(
            layer,
            file,
            layer=name,
            driver="GPKG",
            promote_to_multi=True,
            dataset_options={"VERSION": "1.2"},
            layer_options={"SPATIAL_INDEX": "YES" if is_indexed else "NO"},
        )
    return file.getvalue()


def _wide_layers(rows: pd.DataFrame, english: dict[str, str]) -> Iterator[pd.DataFrame]:
    """A row for each area: what names it, the estimates and then their flags."""
    areas = rows.drop_duplicates("id")[[name for name in ("id", "name", "region") if name in rows]]
    areas = areas.reset_index(drop=True)
    labels = rows[[name for name in ("indicator", "period", "group") if name in rows]].fillna("")
    column = labels.groupby(list(labels), sort=False).ngroup().to_numpy()
    labels = labels.drop_duplicates().reset_index(drop=True)
    labels["indicator"] = labels["indicator"].map(english)
    words = pd.Series([" ".join(each) for each in labels.to_numpy()]).str.casefold()
    words = words.str.replace(r"\W+", "_", regex=True).str.strip("_")
    # The number keeps apart titles that differ only in their signs.
    names = [f"i{number}_{text[:50]}" for number, text in enumerate(words, start=1)]
    cells, size = (pd.Index(areas["id"]).get_indexer(rows["id"]), column), (len(areas), len(names))
    estimates, flags = np.full(size, np.nan), np.full(size, None, dtype=object)
    estimates[cells] = rows["estimate"].to_numpy(dtype=float, na_value=np.nan)
    flags[cells] = rows["flag"].to_numpy(dtype=object, na_value=None)
    for places in _whole_indicators(labels["indicator"], (_MOST_COLUMNS - areas.shape[1]) // 2):
        own = [names[place] for place in places]
        flagged = pd.DataFrame(flags[:, places], columns=[f"{name}_flag" for name in own], dtype=object)
        yield pd.concat([areas, pd.DataFrame(estimates[:, places], columns=own), flagged], axis=1)


def _whole_indicators(indicators: pd.Series, room: int) -> Iterator[list[int]]:
    """The places for each layer. One indicator always fits: 60 periods of 12 groups take 720."""
    places: list[int] = []
    for _, own in indicators.groupby(indicators, sort=False):
        if places and len(places) + len(own) > room:
            yield places
            places = []
        places += own.index.tolist()
    yield places
