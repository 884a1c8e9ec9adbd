"""The estimates with their boundaries, for a GIS."""

import io
import json
import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import among
from sae_dash.language import say

from .cells import writable
from .publication import Publication
from .words import rule_in_words

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries


def _features(publication: Publication, shapes: "GeoSeries") -> "GeoDataFrame":
    """Every area of the estimates; one without a boundary keeps its row, with no geometry."""
    from geopandas import GeoDataFrame

    frame = publication.long_estimates()
    if not among(frame.index, shapes.index).any():
        raise InputError(
            "No area of the estimates has a boundary. Match the boundaries' ids on the Data page."
        )
    geometry = shapes.reindex(frame.index).to_numpy()
    frame = frame.replace([np.inf, -np.inf], np.nan).reset_index()
    for name in ("id", "name", "region"):
        if name in frame:
            frame[name] = frame[name].map(lambda text: writable(str(text)), na_action="ignore")
    return GeoDataFrame(frame, geometry=geometry, crs=shapes.crs)


def _description(publication: Publication) -> str:
    shares = (
        say("Estimates and CVs are fractions.") if publication.measure.is_share else say("CVs are fractions.")
    )
    rule = rule_in_words(publication.rule, publication.modelled)
    measure = publication.undated
    parts = [f"{measure.label}.", shares, rule, publication.credit, publication.warning]
    return writable(" ".join(filter(None, parts)))


def geopackage_bytes(publication: Publication, shapes: "GeoSeries") -> bytes:
    """One layer, `estimates`, in the boundaries' own coordinates."""
    from pyogrio import write_dataframe

    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="'crs' was not provided")
        write_dataframe(
            _features(publication, shapes),
            file,
            layer="estimates",
            driver="GPKG",
            promote_to_multi=True,
            layer_metadata={"DESCRIPTION": _description(publication)},
            # Later versions make all but the newest GIS programs warn.
            dataset_options={"VERSION": "1.2"},
        )
    return file.getvalue()


def geojson_bytes(publication: Publication, shapes: "GeoSeries") -> bytes:
    """In WGS84 where the boundaries say what their coordinates are; otherwise as they came."""
    import shapely

    features = _features(publication, shapes)
    description = _description(publication)
    if features.crs is not None and (features.crs.is_geographic or features.crs.is_projected):
        features = features.to_crs(4326)
    else:
        description += " " + say(
            "The coordinates are those of the boundary file, whose reference system is not known."
        )
    outlines = shapely.to_geojson(shapely.orient_polygons(features.geometry.to_numpy()))
    table = pd.DataFrame(features.drop(columns="geometry"))
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    items = (
        f'{{"type":"Feature","id":{_json(_feature_id(row))},"properties":{_json(row)},'
        f'"geometry":{outline or "null"}}}'
        for row, outline in zip(rows, outlines, strict=True)
    )
    head = (
        f'{{"type":"FeatureCollection","name":"estimates","description":{_json(description)},"features":[\n'
    )
    return (head + ",\n".join(items) + "\n]}\n").encode()


def _feature_id(row: dict[str, object]) -> object:
    return " ".join(str(row[name]) for name in ("id", "period", "group") if name in row)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
