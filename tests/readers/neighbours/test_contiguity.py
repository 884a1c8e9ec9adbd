import geopandas as gpd
import pytest
import shapely

from sae_dash.core import InputError
from sae_dash.readers import neighbours_from_shapes, read_boundaries, read_neighbours, read_table
from tests.readers.samples import PUBLIC, squares


def links(shapes, *arguments, **options):
    return set(map(tuple, neighbours_from_shapes(shapes, *arguments, **options).pairs.to_numpy()))


@pytest.mark.parametrize("margin", [0, -0.01, -3, 0.01, 3])
def test_queen_and_rook_are_the_same_with_gaps_and_overlaps(margin):
    shapes = squares().buffer(margin, join_style="mitre")
    assert len(links(shapes)) == 40
    assert len(links(shapes, "rook")) == 24
    assert {b for a, b in links(shapes, "rook") if a == "r0c0"} == {"r0c1", "r1c0"}


def test_a_narrow_area_still_separates_its_neighbours():
    shapes = squares(4)
    shapes["strip"] = shapely.box(504_000, 5_000_000, 504_010, 5_001_000)
    shapes["beyond"] = shapely.box(504_010, 5_000_000, 505_000, 5_001_000)
    assert {b for a, b in links(shapes) if a == "beyond"} == {"strip"}


def test_islands_are_named_or_linked():
    shapes = squares(2)
    shapes["isle"] = shapely.box(505_000, 5_000_100, 505_500, 5_000_500)
    assert neighbours_from_shapes(shapes).islands == ("isle",)
    assert neighbours_from_shapes(shapes, link_islands=True).islands == ()
    assert links(shapes, link_islands=True) - links(shapes) == {("isle", "r0c1"), ("r0c1", "isle")}


def test_nearest_does_not_depend_on_the_order_of_the_file():
    assert links(squares(), "nearest", k=3) == links(squares()[::-1], "nearest", k=3)
    assert {b for a, b in links(squares(), "nearest") if a == "r1c1"} == {"r0c1", "r1c0", "r1c2", "r2c1"}


@pytest.mark.parametrize("crs", [32633, 4326, 3857, "+proj=utm +zone=33 +units=us-ft"])
def test_distances_are_true_kilometres_in_any_crs(crs):
    shapes = squares(crs=32633).to_crs(crs)
    assert [len(links(shapes, "distance", distance=km)) for km in (0.95, 1.05, 1.5)] == [0, 24, 40]
    assert neighbours_from_shapes(shapes, "distance").islands == ()


def test_distances_without_a_crs():
    assert len(links(squares(), "distance")) == 24
    assert "thousands" in neighbours_from_shapes(squares(), "distance").notes[0]


def test_neighbours_across_the_180th_meridian():
    shapes = gpd.GeoSeries(
        {"west": shapely.box(179, 0, 180, 1), "east": shapely.box(-180, 0, -179, 1)}, crs=4326
    )
    assert len(links(shapes, "rook")) == len(links(shapes, "distance", distance=112)) == 2


@pytest.mark.parametrize(
    "options", [{"rule": "bishop"}, {"rule": "nearest", "k": 9}, {"rule": "distance", "distance": 0}]
)
def test_refusals(options):
    with pytest.raises(InputError):
        neighbours_from_shapes(squares(), **options)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public reference data is not here")
def test_the_austrian_districts_have_the_links_of_the_emdi_paper():
    paper = set(map(tuple, read_neighbours(PUBLIC / "austria_neighbours.csv", "pairs").pairs().to_numpy()))
    order = read_table(PUBLIC / "austria_survey.csv", "survey").text("Domain")
    matrix = read_neighbours(PUBLIC / "eusilcA_prox.rda", "matrix").pairs(order)
    boundaries = read_boundaries({"districts.zip": PUBLIC / "austria_districts.zip"})
    found = links(boundaries.shapes(boundaries.text("PB")))
    assert len(paper) == 414
    assert set(map(tuple, matrix.to_numpy())) == paper <= found
    assert len(found - paper) <= 14
