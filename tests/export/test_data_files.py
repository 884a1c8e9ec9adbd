import io
import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from sae_dash.core import InputError
from sae_dash.export import csv_bytes, frame_csv, geojson_bytes, geopackage_bytes
from tests.export.samples import publication, shapes_of
from tests.figures.samples import area_table, with_awkward_names


def test_the_csv_has_a_byte_order_mark_and_every_digit():
    table = area_table().assign(name="Mödling")
    content = csv_bytes(publication(table))
    assert content.startswith(b"\xef\xbb\xbfid,name,region,estimate,")
    exactly = {"id": str, "estimate": float, "model_estimate": float}  # pandas 3.0 would lose the last digit
    found = pd.read_csv(io.BytesIO(content), converters=exactly).set_index("id")
    assert found["estimate"].to_dict() == table["estimate"].to_dict()
    assert found["model_estimate"].to_dict() == table["model_estimate"].to_dict()
    assert set(found["name"]) == {"Mödling"}


def test_no_text_is_a_formula_and_negative_numbers_stay_numbers():
    frame = pd.DataFrame(
        {
            "=head": ["+1+1", " =2", "-3.5", "a\rb"],
            "n": [-1.5, np.nan, 2, 3],
            "kind": pd.Categorical(["-a"] * 4),
        },
        index=pd.Index(["@x", "-1", "-1+1", "\tq"], name="+id"),
    )
    assert frame_csv(frame).splitlines() == [
        "'+id,'=head,n,kind",
        "'@x,'+1+1,-1.5,'-a",
        "-1,' =2,,'-a",
        "'-1+1,-3.5,2.0,'-a",
        "'\tq,a b,3.0,'-a",
    ]


def test_every_level_of_an_index_is_written():
    index = pd.MultiIndex.from_tuples([("mean", "=a")], names=["indicator", "area"])
    assert frame_csv(pd.DataFrame({"estimate": [1.5]}, index)) == "indicator,area,estimate\nmean,'=a,1.5\n"


@pytest.mark.parametrize("crs", ["EPSG:32617", None])
def test_a_geopackage_matches_shapes_by_id(crs, tmp_path):
    table = with_awkward_names(area_table(12))
    shapes = shapes_of(table, crs)
    (tmp_path / "a.gpkg").write_bytes(geopackage_bytes(publication(table), shapes.iloc[:0:-1]))
    found = geopandas.read_file(tmp_path / "a.gpkg").set_index("id")
    assert found.crs == shapes.crs
    assert found["estimate"].to_dict() == table["estimate"].to_dict()
    assert found["name"].to_dict() == table["name"].to_dict()
    assert found.geometry.iloc[0] is None
    assert found.geometry["00005"].equals(shapes["00005"])


def test_geojson_is_in_degrees_with_anticlockwise_rings():
    table = area_table(12).assign(direct_cv=np.inf)
    features = json.loads(geojson_bytes(publication(table), shapes_of(table)))["features"]
    ring = features[0]["geometry"]["coordinates"][0]
    assert min(x for x, _ in ring) == pytest.approx(-81)
    assert shapely.LinearRing(ring).is_ccw
    assert features[9]["properties"]["direct"] is None
    assert {each["id"]: each["properties"]["estimate"] for each in features} == table["estimate"].to_dict()


def test_geojson_says_when_the_coordinates_are_unknown():
    table = area_table(4)
    document = json.loads(geojson_bytes(publication(table), shapes_of(table, None)))
    assert "not known" in document["description"]
    assert min(x for x, _ in document["features"][0]["geometry"]["coordinates"][0]) == 500_000


def test_boundaries_of_other_areas_are_refused():
    table = area_table(4)
    with pytest.raises(InputError, match="No area"):
        geopackage_bytes(publication(table), shapes_of(table.set_axis(list("abcd"))))
