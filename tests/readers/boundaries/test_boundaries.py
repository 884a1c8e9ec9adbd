import json
import sqlite3
import tempfile
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from sae_dash.core import InputError
from sae_dash.readers import read_boundaries
from tests.readers.samples import AREAS, CODES, geojson, squares, zipped

GRID = squares(2, crs=32633)
FRAME = gpd.GeoDataFrame(
    {"name": AREAS, "code": CODES, "n": [1001.0, 2, 3, None]}, geometry=GRID.to_numpy(), crs=GRID.crs
)


@pytest.fixture
def read(stored):
    return lambda files, layer=None: read_boundaries(
        {name: stored(data) for name, data in files.items()}, layer
    )


def shapefile(folder, without=(), **options):
    FRAME.to_file(folder / "areas.shp", **options)
    return {path.name: path.read_bytes() for path in folder.glob("areas.*") if path.suffix not in without}


def named(boundaries):
    return boundaries.shapes(boundaries.text("name"))


def assert_grid(boundaries, crs=GRID.crs):
    shapes = named(boundaries)
    assert shapes.index.tolist() == AREAS
    assert boundaries.text("code").tolist() == CODES
    assert boundaries.text("n").tolist() == ["1001", "2", "3", ""]
    assert shapely.equals(shapes.to_numpy(), GRID.to_numpy()).all()
    assert shapes.crs == crs


@pytest.mark.parametrize("folder", ["", "maps/2024/", "maps\\"])
def test_zipped_shapefiles(tmp_path, read, folder):
    parts = shapefile(tmp_path)
    members = {folder + name.upper(): data for name, data in parts.items()}
    members |= {f"__MACOSX/._{name}": b"junk" for name in parts} | {"about.json": "{}"}
    assert_grid(read({"areas.zip": zipped(members)}))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("without", [(), (".prj",), (".cpg",), (".shx", ".cpg", ".prj")])
def test_loose_parts(tmp_path, read, without, encoding):
    assert_grid(
        read(shapefile(tmp_path, without, encoding=encoding)), None if ".prj" in without else GRID.crs
    )


@pytest.mark.parametrize(("without", "message"), [(".dbf", "no .dbf"), (".shp", "only part of a shapefile")])
def test_a_missing_part_is_named(tmp_path, read, without, message):
    with pytest.raises(InputError, match=message):
        read(shapefile(tmp_path, [without]))


def test_geopackage_layers(tmp_path, read):
    path = tmp_path / "areas.gpkg"
    FRAME.set_geometry(FRAME.centroid).to_file(path, layer="towns")
    FRAME.to_file(path, layer="districts")
    FRAME[:1].to_file(path, layer="states")
    files = {"areas.gpkg": path.read_bytes()}
    assert_grid(read(files))
    assert read(files).layers == ("districts", "states", "towns")
    assert len(read(files, "states")) == 1
    with pytest.raises(InputError, match="no polygons"):
        read(files, "towns")


def test_geojson_with_a_declared_crs_and_a_byte_order_mark(tmp_path, read):
    FRAME.to_file(tmp_path / "areas.geojson")
    assert_grid(read({"areas.txt": b"\xef\xbb\xbf" + (tmp_path / "areas.geojson").read_bytes()}))


def test_geojson_is_in_degrees_unless_it_plainly_is_not(read):
    assert named(read({"a.json": geojson([("A", shapely.box(9, 46, 10, 47))])})).crs == "EPSG:4326"
    assert named(read({"a.json": geojson(GRID.items())})).crs is None


def test_topojson(read):
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.5], "translate": [10, 40]},
        "arcs": [[[2, 0], [0, 2]], [[2, 2], [-2, 0], [0, -2], [2, 0]], [[2, 0], [2, 0], [0, 2], [-2, 0]]],
        "objects": {
            "nation": {"type": "Polygon", "arcs": [[1, 2]], "id": "all"},
            "areas": {
                "type": "GeometryCollection",
                "geometries": [
                    {"type": "Polygon", "arcs": [[0, 1]], "id": "01"},
                    {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": 2},
                ],
            },
        },
    }
    boundaries = read({"a.json": json.dumps(topology)})
    shapes = boundaries.shapes(boundaries.text("id"))
    assert boundaries.layers == ("areas", "nation")
    assert shapes["01"].equals(shapely.box(10, 40, 11, 41))
    assert shapes["2"].equals(shapely.box(11, 40, 12, 41))


def test_untidy_geometry_becomes_one_valid_flat_shape_for_each_area(read):
    features = [
        ("bow tie", shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])),
        ("high", shapely.force_3d(shapely.box(3, 0, 4, 1, ccw=False), 500)),
        ("two", shapely.box(5, 0, 6, 1)),
        ("mixed", shapely.GeometryCollection([shapely.Point(0, 9), shapely.box(0, 5, 1, 6)])),
        ("two", shapely.box(6, 0, 7, 1)),
        ("nothing", None),
        ("unwanted", shapely.box(8, 0, 9, 1)),
    ]
    boundaries = read({"a.json": geojson(features)})
    shapes = boundaries.shapes(boundaries.text("name").replace("unwanted", pd.NA))
    assert dict(zip(shapes.index, shapely.area(shapes.to_numpy()), strict=True)) == {
        "bow tie": 2,
        "high": 1,
        "two": 2,
        "mixed": 1,
    }
    assert shapes.is_valid.all()
    assert not shapes.has_z.any()
    assert "Repaired 1 invalid polygon." in boundaries.notes


def test_an_outline_that_steps_over_the_180th_meridian_stays_small(read):
    island = shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)])
    assert named(read({"a.json": geojson([("A", island)])}))["A"].area == 2


def test_archive_paths_are_never_used(tmp_path, read, monkeypatch):
    (tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "a" / "b"))
    for member in ("../../outside.json", str(tmp_path / "outside.json")):
        assert len(read({"a.zip": zipped({member: geojson(GRID.items())})})) == 4
    assert not list(tmp_path.rglob("outside.json"))


@pytest.mark.parametrize("name", ["areas.shp", "areas.gpkg", "areas.geojson", "areas.vrt"])
def test_a_reference_to_another_file_is_not_followed(tmp_path, read, name):
    FRAME.to_file(tmp_path / "other.geojson")
    pointer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{tmp_path / "other.geojson"}'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError):
        read(shapefile(tmp_path, [".shp"]) | {name: pointer})


def test_a_coordinate_system_in_another_file_is_not_followed(tmp_path, read):
    parts = shapefile(tmp_path)
    link = {"type": "link", "properties": {"href": str(tmp_path / "areas.prj"), "type": "esriwkt"}}
    assert named(read({"a.json": geojson(GRID.items(), crs=link)})).crs is None
    assert named(read(parts | {"areas.prj": f"+init={tmp_path / 'areas.prj'}:1"})).crs is None


def test_views_in_a_geopackage_are_not_run(tmp_path, read):
    FRAME.to_file(tmp_path / "areas.gpkg")
    with closing(sqlite3.connect(tmp_path / "areas.gpkg")) as database:
        database.executescript(
            "CREATE VIEW copy AS SELECT * FROM areas;"
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('copy', 'features');"
            "INSERT INTO gpkg_geometry_columns VALUES ('copy', 'geom', 'POLYGON', 32633, 0, 0)"
        )
    assert read({"areas.gpkg": (tmp_path / "areas.gpkg").read_bytes()}).layers == ("areas",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"type": "FeatureCollection", "features": [', "damaged"),
        ('{"type": "FeatureCollection", "features": [1]}', "damaged"),
        ('{"a": 1}', "no GeoJSON features"),
        (geojson([]), "no polygons"),
        (geojson([("A", shapely.Point(0, 0))]), "no polygons"),
        (zipped({"a.txt": "x"}), "no boundaries"),
        (b"SQLite format 3\x00broken", "damaged"),
    ],
    ids=range(7),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read({"map": content})


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoparquet(tmp_path, read, encoding):
    FRAME.to_parquet(tmp_path / "areas", geometry_encoding=encoding, write_covering_bbox=True)
    assert_grid(read({"areas.parquet": (tmp_path / "areas").read_bytes()}))
    FRAME.drop(columns="geometry").to_parquet(tmp_path / "plain")
    with pytest.raises(InputError, match="without shapes"):
        read({"areas.parquet": (tmp_path / "plain").read_bytes()})


@pytest.mark.parametrize(
    ("word", "encoding", "declared", "byte"),
    [
        ("表示", "cp932", None, 0x13),
        ("Αθήνα", "cp1253", None, 0xCB),
        ("Αθήνα", "utf-8", None, 0xCB),
        ("Győr", "utf-8", b"65001", 0x57),
        ("Győr", "iso-8859-2", b"88592", 0x57),
        ("Київ", "cp1251", b"ANSI 1251", 0x65),
        ("臺北", "big5", b"Big5", 0),
    ],
)
def test_declared_encodings_hold_for_names_and_values(tmp_path, read, word, encoding, declared, byte):
    FRAME.assign(PLACEHOLDE="PLACEHOLDE")[["PLACEHOLDE", "geometry"]].to_file(tmp_path / "a.shp")
    records, letters = (tmp_path / "a.dbf").read_bytes(), word.encode(encoding)
    records = records.replace(b"PLACEHOLDE", letters.ljust(10, b"\0"), 1)
    records = records.replace(b"PLACEHOLDE", letters.ljust(10))
    parts = {"a.shp": (tmp_path / "a.shp").read_bytes(), "a.dbf": records[:29] + bytes([byte]) + records[30:]}
    assert read(parts | ({"a.cpg": declared} if declared else {})).text(word).tolist() == [word] * 4
