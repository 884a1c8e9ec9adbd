import numpy as np
import pytest
import shapely

from sae_dash.core import InputError
from sae_dash.readers import Limits, read_boundaries, read_neighbours, read_table
from tests.readers import r_writer as r
from tests.samples import PUBLIC, needs_public

NAN, NA = np.nan, r.NA
TAGGED_NA = np.array([0x7FF00061000007A2], "u8").view("f8")[0]
TABLE = r.frame(2, {"id": r.text("a", "b"), "y": r.double(1.5, 2)})
CLOCK = {"sec": 5, "min": 4, "hour": 3, "mday": 29, "mon": 1, "year": 120}
COLUMNS = {
    "integer64": (r.integer64(2**53 + 1, -(2**63)), ["9007199254740993", ""]),
    "negative integer64": (r.integer64(-1, 0), ["-1", "0"]),
    "date": (r.double(-0.5, NAN, kind="Date"), ["1969-12-31", ""]),
    "far date": (r.integer(2932896, NA, kind="IDate Date"), ["9999-12-31", ""]),
    "time": (
        r.double(1593561600, 1577836800.5, kind="POSIXct POSIXt", tzone="Europe/Vienna"),
        ["2020-07-01 02:00:00", "2020-01-01 01:00:00.500"],
    ),
    "clock": (
        r.named({key: r.integer(value, NA) for key, value in CLOCK.items()}, kind="POSIXlt POSIXt"),
        ["2020-02-29 03:04:05", ""],
    ),
    "ordered": (r.integer(2, NA, levels="low high", kind="ordered factor"), ["high", ""]),
    "logical": (r.logical(0, NA), ["FALSE", ""]),
    "as is": (r.double(1, 2, kind="AsIs"), ["1", "2"]),
    "tagged": (r.double(TAGGED_NA, 2, kind="haven_labelled"), ["", "2"]),
    "range": (r.double(97, 2, kind="haven_labelled_spss", na_range=r.double(90, np.inf)), ["", "2"]),
    "missing word": (r.text("dk", "x", kind="haven_labelled_spss", na_values="dk"), ["", "x"]),
    "scalars": (r.members(r.integer(3), r.NULL), ["3", ""]),
    "mixed scalars": (r.members(r.double(3), r.text("x")), ["3", "x"]),
    "listed dates": (r.members(r.logical(NA), r.double(1, kind="Date")), ["", "1970-01-02"]),
    "listed integer64": (r.members(r.integer64(7), r.NULL), ["7", ""]),
    "sequence": (r.compact("compact_intseq", r.double(2, 5, -1)), ["5", "4"]),
    "deferred": (
        r.compact("deferred_string", r.ints(2) + r.double(0.1 + 0.2, NAN) + r.integer(0)),
        ["0.3", ""],
    ),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_reads_as_r_shows_it(table, kind):
    column, expected = COLUMNS[kind]
    read = table(r.rds(r.frame(2, {"x": column})))
    assert read.text("x").tolist() == expected
    assert "class" not in " ".join(read.doubts)


def test_labels_units_and_unknown_classes(table):
    units = r.named({"numerator": r.text("km", "km"), "denominator": r.text()}, kind="symbolic_units")
    columns = {
        "sex": r.double(1, 2, kind="haven_labelled", labels=r.double(1, 2, names="m f"), label="Sex"),
        "age": r.integer(30, 40, kind="labelled integer", label="Age"),
        "size": r.double(1, 2, kind="units", units=units),
        "wait": r.double(1, 2, kind="difftime", units="days"),
        "month": r.double(2020.5, 2021, kind="yearmon"),
    }
    read = table(r.rds(r.frame(2, columns)))
    assert dict(read.labels("sex")) == {"1": "m", "2": "f"}
    assert (read.text("sex").tolist(), read.labelled("sex").tolist()) == (["1", "2"], ["m", "f"])
    assert (read.title("sex"), read.title("age")) == ("Sex", "Age")
    assert {"“size” is in km·km.", "“wait” is in days."} <= set(read.notes)
    assert ["yearmon" in doubt for doubt in read.doubts] == [True]


def test_nested_columns_are_flattened_or_left_out(table):
    columns = {
        "y": r.double(1, 2, 3, 4, dim=r.integer(2, 2), dimnames=r.members(r.NULL, r.text("mean", "sd"))),
        "m": r.integer(5, 6, 7, 8, dim=r.integer(2, 2)),
        "inner": TABLE,
        "many": r.members(r.double(1, 2), r.double(3)),
    }
    read = table(r.rds(r.frame(2, columns, kind="grouped_df tbl_df data.frame", groups=TABLE)))
    assert read.columns == ("y.mean", "y.sd", "m.1", "m.2", "inner.id", "inner.y")
    assert read.text("y.sd").tolist() == ["3", "4"]
    assert "Left out the column “many”" in read.notes[0]
    with pytest.raises(InputError, match="limit of 3 columns"):
        table(r.rds(r.frame(2, columns)), Limits(columns=3))


def test_tables_are_found_among_other_objects(table):
    environment = r.ints(4, 0, 250) + r.pairs({"x": r.ints(252)}) + r.NULL + r.NULL
    content = r.workspace(
        bytes=r.ints(24, 3) + b"abc",
        environment=environment,
        package=r.ints(248, 0, 1) + r.string("package:stats"),
        pointer=r.ints(22) + r.NULL + r.NULL,
        results=r.named({"years": r.members(r.double(1), TABLE)}),
        **{f"n{number}": r.double(1) for number in range(2000)},
        survey=TABLE,
    )
    assert table(content).sheets == ("survey", "results$years[[2]]")
    assert table(content, sheet="results$years[[2]]").text("y").tolist() == ["1.5", "2"]
    with pytest.raises(InputError, match=r"no data frame.*as\.data\.frame"):
        table(r.workspace(environment=environment))


def test_a_survey_design_gives_its_data_and_weights(table):
    design = {
        "cluster": r.frame(2, {"psu": r.integer(7, 8)}),
        "strata": r.frame(2, {"s": r.text("n", "s")}),
        "prob": r.double(0.25, np.inf),
        "fpc": r.named({"popsize": r.double(9, 9)}, kind="survey_fpc"),
        "variables": TABLE,
    }
    read = table(r.rds(r.named(design, kind="survey.design2 survey.design")))
    assert read.text("Design weight").tolist() == ["4", "0"]
    assert read.text("Design cluster").tolist() == ["7", "8"]
    assert "population sizes" in read.doubts[0]


def test_text_in_an_undeclared_encoding(table):
    content = r.rds(r.frame(1, {"x": r.text("Győr".encode("cp1250"))}))
    assert "encoding" in table(content).doubts[0]
    assert table(content, encoding="cp1250").text("x").tolist() == ["Győr"]


def test_short_forms_keep_to_the_limits(table):
    many = r.members(*[r.compact("compact_intseq", r.double(1e5, 1, 1))] * 20)
    with pytest.raises(InputError, match="unpacks to more"):
        table(r.rds(many), Limits(unpacked_bytes=2**20))
    with pytest.raises(InputError, match="rows"):
        table(r.rds(r.compact("compact_realseq", r.double(1e12, 1, 1))))


def ring(low, high):
    return r.double(low, high, high, low, low, low, low, high, high, low, dim=r.integer(5, 2))


# An island with a pond, in a lake.
LAKE = shapely.box(0, 0, 9, 9) - shapely.box(1, 1, 8, 8) | shapely.box(2, 2, 7, 7) - shapely.box(3, 3, 4, 4)


def sf(crs):
    shape = r.members(
        r.members(ring(0, 9), ring(1, 8)), r.members(ring(2, 7), ring(3, 4)), kind="XY MULTIPOLYGON sfg"
    )
    column = r.members(shape, kind="sfc_MULTIPOLYGON sfc", crs=r.named(crs, kind="crs"))
    return r.frame(1, {"geom": column}, kind="sf data.frame", sf_column="geom", row__names="Lake")


def sp(projection):
    rings = [
        r.slots("Polygon", coords=ring(low, high), hole=r.logical(hole))
        for low, high, hole in [(3, 4, 1), (0, 9, 0), (2, 7, 0), (1, 8, 1)]
    ]
    area = r.slots("Polygons", Polygons=r.members(*rings), ID="Lake")
    system = r.slots("CRS", projargs=r.text(projection))
    return r.slots("SpatialPolygons", polygons=r.members(area), proj4string=system)


@pytest.mark.parametrize(
    ("item", "code"),
    [
        (sf({"epsg": r.integer(32633), "proj4string": r.text(None)}), 32633),
        (sf({"epsg": r.integer(NA), "proj4string": r.text("+proj=utm +zone=33 +datum=WGS84")}), 32633),
        (sp("+init=epsg:27700 +proj=tmerc"), 27700),
        (sp("+proj=utm +zone=33 +datum=WGS84 +nadgrids=absent.gsb"), 32633),
        (sp(None), None),
    ],
    ids=["sf code", "sf string", "sp code", "sp grid", "sp none"],
)
def test_polygons_keep_their_holes_ids_and_system(stored, item, code):
    files = {"maps.RData": stored(r.workspace(data=TABLE, first=item, second=item))}
    read = read_boundaries(files, "second")
    shapes = read.shapes(read.text("Row name"))
    assert read.layers == ("first", "second")
    assert shapes["Lake"].equals(LAKE)
    assert (shapes.crs and shapes.crs.to_epsg()) == code


def test_a_file_without_polygons_says_what_to_save(stored):
    with pytest.raises(InputError, match="st_as_sf"):
        read_boundaries({"a.rds": stored(r.rds(TABLE))})


def nb(ids):
    return r.members(r.integer(3), r.integer(0), r.integer(1), kind="nb", region__id=ids)


@pytest.mark.parametrize(
    "item",
    [
        nb("c b a"),
        nb(r.integer(3, 2, 1, levels="a b c", kind="factor")),
        r.named(
            {"neighbours": nb("c b a"), "weights": r.members(r.double(1), r.NULL, r.double(1))},
            kind="listw nb",
        ),
        r.slots(
            "dsCMatrix",
            i=r.integer(0),
            p=r.integer(0, 0, 0, 1),
            x=r.double(1),
            Dim=r.integer(3, 3),
            Dimnames=r.members(r.NULL, r.text("c", "b", "a")),
        ),
    ],
    ids=["nb", "factor ids", "listw", "sparse"],
)
def test_neighbour_objects(stored, item):
    read = read_neighbours(stored(r.workspace(data=TABLE, links=item)), "links.rda")
    assert read.ids == ("c", "b", "a")
    assert read.pairs().to_numpy().tolist() == [["c", "a"], ["a", "c"]]


def test_row_numbers_are_not_taken_for_the_ids_of_neighbours(stored):
    read = read_neighbours(stored(r.rds(nb("1 2 3"))), "links.rds")
    with pytest.raises(InputError, match="Confirm"):
        read.pairs()
    assert read.pairs(["x", "y", "z"]).to_numpy().tolist() == [["x", "z"], ["z", "x"]]
    with pytest.raises(InputError, match="an id of its own"):
        read_neighbours(stored(r.rds(nb("a a b"))), "links.rds")


@needs_public
@pytest.mark.parametrize(
    ("map_file", "map_id", "data_file", "data_id", "count"),
    [
        ("KingCounty", "HRA2010v2_", "BRFSS", "hracode", 48),
        ("emilia_shp", "NAME_DISTRICT", "emilia", "id", 38),
    ],
)
def test_real_maps_have_the_areas_of_their_data(map_file, map_id, data_file, data_id, count):
    read = read_boundaries({"map.rda": PUBLIC / "real" / f"{map_file}.rda"})
    shapes = read.shapes(read.text(map_id))
    assert len(shapes) == count
    assert set(shapes.index) == set(read_table(PUBLIC / "real" / f"{data_file}.rda", "d").text(data_id)) - {
        ""
    }
    assert shapes.area.sum() == pytest.approx(shapes.union_all().area, rel=1e-3)


@needs_public
def test_a_real_matrix_in_a_data_frame_has_no_ids():
    read = read_neighbours(PUBLIC / "real" / "grapesprox.rda", "grapesprox.rda")
    assert (read.ids, read.size) == (None, 274)
    assert read.links[1, read.links[0] == 0][:2].tolist() == [1, 2]
