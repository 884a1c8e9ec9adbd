import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

from sae_dash.readers import display_geojson
from tests.readers.samples import squares


def drawn(shapes):
    """The shapes as displayed, after checking what plotly needs of every map."""
    collection = json.loads(json.dumps(display_geojson(shapes), allow_nan=False))
    result = gpd.GeoSeries({f["id"]: shapely.geometry.shape(f["geometry"]) for f in collection["features"]})
    assert result.index.tolist() == shapes.index.tolist()
    assert np.abs(collection["bbox"]).max() <= 10
    np.testing.assert_allclose(collection["bbox"], result.total_bounds, atol=0.01)
    for feature, shape in zip(collection["features"], result, strict=True):
        assert shape.contains(shapely.Point(feature["properties"]["ct"]))
        for polygon in shapely.get_parts(shape):
            assert not polygon.exterior.is_ccw
            assert all(hole.is_ccw for hole in polygon.interiors)
    return result


def test_metres_keep_their_proportions():
    result = drawn(squares(3))
    np.testing.assert_allclose(result.area, result.area.iloc[0], rtol=1e-3)
    assert result["r2c0"].centroid.y > 0 > result["r2c0"].centroid.x


def test_degrees_are_drawn_with_true_areas():
    result = drawn(
        gpd.GeoSeries({"south": shapely.box(10, 0, 11, 1), "north": shapely.box(10, 60, 11, 61)}, crs=4326)
    )
    assert result["north"].area / result["south"].area == pytest.approx(np.cos(np.radians(60.5)), rel=0.01)


def test_a_country_across_the_180th_meridian_is_drawn_in_one_piece():
    cut = shapely.MultiPolygon([shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179, -16)])
    shapes = {"west": shapely.box(178, -17, 179, -16), "cut": cut, "east": shapely.box(-179, -17, -178, -16)}
    result = drawn(gpd.GeoSeries(shapes, crs=4326))
    assert result.union_all().geom_type == result["cut"].geom_type == "Polygon"
    assert result.centroid.x.is_monotonic_increasing


def test_the_whole_world():
    shapes = {f"{x}": shapely.box(x, -60, x + 60, 90) for x in range(-180, 180, 60)}
    result = drawn(gpd.GeoSeries(shapes | {"pole": shapely.box(-180, -90, 180, -60)}, crs=4326))
    assert result["pole"].area / result.area.sum() == pytest.approx(
        (1 - np.sin(np.radians(60))) / 2, rel=0.01
    )


def test_tiny_and_thin_areas_stay_on_the_map():
    hole, sliver = (
        shapely.box(1e5, 1e5, 2e5, 2e5),
        shapely.Polygon([(0, 1.1e6), (1e6, 1.1e6), (5e5, 1.1001e6)]),
    )
    shapes = {
        "ring": shapely.box(0, 0, 1e6, 1e6) - hole,
        "speck": shapely.box(-1, -1, 0, 0),
        "sliver": sliver,
    }
    result = drawn(gpd.GeoSeries(shapes))
    assert (result.area > 0).all()
    assert len(result["ring"].interiors) == 1


def test_detailed_borders_are_thinned_without_gaps():
    def wavy(xy):
        xy = xy.round(6)
        return xy + 30 * np.sin(xy[:, ::-1] / 40)

    fine = shapely.transform(shapely.segmentize(squares(6).to_numpy(), 1.0), wavy)
    result = drawn(gpd.GeoSeries(fine, index=squares(6).index))
    assert result.count_coordinates().sum() < 60_000 < shapely.get_num_coordinates(fine).sum()
    assert shapely.coverage_is_valid(result.to_numpy())
    assert not result.union_all().interiors
