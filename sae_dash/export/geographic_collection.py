"""All of a project's indicators on the areas' shapes, as one GeoPackage."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .cells import writable
from .release import Release

if TYPE_CHECKING:
    from geopandas import GeoSeries

# SQLite's limit for a table, less the feature's number and its shape.
_MOST_COLUMNS = 2000 - 2


def collection_geopackage(collection: Release, shapes: "GeoSeries") -> bytes:
    """`areas` has each shape once, with a column for each indicator. `estimates` has the long rows.

    The indicators that do not fit in `areas` follow in `areas_2`, `areas_3` and so on.
    """
    from geopandas import GeoDataFrame
    from pyogrio import write_dataframe

    rows = collection.rows().reset_index()
    for name in rows.select_dtypes(["str", "object"]).columns.drop("sampled", errors="ignore"):
        rows[name] = rows[name].map({text: writable(str(text)) for text in rows[name].dropna().unique()})
    english = dict(zip(map(writable, collection.titles()), collection.titles(in_english=True), strict=True))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="'crs' was not provided")
        path = Path(folder) / "all.gpkg"
        for number, wide in enumerate(_wide_layers(rows, english), start=1):
            write_dataframe(
                GeoDataFrame(wide, geometry=shapes.reindex(wide["id"]).to_numpy(), crs=shapes.crs),
                path,
                layer="areas" if number == 1 else f"areas_{number}",
                promote_to_multi=True,
                dataset_options={"VERSION": "1.2"} if number == 1 else None,
            )
        write_dataframe(rows, path, layer="estimates")
        return path.read_bytes()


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
