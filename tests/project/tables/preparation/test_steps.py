import io
import json

import numpy as np
import pandas as pd
import pytest

from sae_dash.core import InputError
from sae_dash.project.models import with_new_names
from sae_dash.project.state import Analysis, Reading, StoredFile, edited, steps
from sae_dash.project.tables import fingerprint, prepare_areas
from sae_dash.project.tables.preparation import adding, likely_pairs, steps_in_words
from tests.samples import PUBLIC, needs_public, squares

REAL = PUBLIC / "real"
YEARS = "area,year,rate,name\n01,2019,0.1,Ash\n01,2020,0.2,Ash\n"
YEARS += "02,2019,0.3,Elm\n02,2020,0.4,Elm\n03,2020,0.5,Oak\n"


def stored(bench, content, name="more.csv"):
    data = content.encode() if isinstance(content, str) else content
    return StoredFile(name=name, digest=bench.workspace.files.add_file(io.BytesIO(data)))


def add(bench, step, role="survey", **options):
    changes = adding(bench.workspace.data, role, step, **options)
    return bench.set(with_new_names(bench.workspace, changes)).workspace.table(role)


def texts(table, column):
    return table.text(column).tolist()


def test_kept_rows_keep_their_numbers_marks_and_per_cents(bench):
    bench.upload("survey", "area;y;p\nA;1,5;10%\nB;1.234;20%\nC;99;30%\n")
    bench.set({"data.survey.reading.missing_marks": ["99"]})
    add(bench, steps.Keep(condition="p > 10"))
    table = add(bench, steps.Compute(name="z", expression="79 + p"))
    assert table.rows.tolist() == [3, 4] and table.is_per_cent("p")
    np.testing.assert_array_equal(table.numbers("y"), [1234, np.nan])
    assert table.numbers("z").tolist() == [99, 109] and table.codes("z").notna().all()
    assert len(bench.workspace.uploaded("survey")) == 3
    assert (
        steps_in_words(bench.workspace)[0]
        == "survey.csv, step 1: Keep the rows where p > 10. From 3 to 2 rows."
    )
    assert (
        Analysis.model_validate_json(bench.analysis.model_dump_json(exclude_defaults=True)) == bench.analysis
    )


def test_labels_follow_a_column_through_steps(bench):
    file = io.BytesIO()
    frame = pd.DataFrame({"d": [1, 2, 3], "y": [0.5, 1.5, 2.5]})
    frame.to_stata(file, write_index=False, value_labels={"d": {1: "Ash", 2: "Elm", 3: "Oak"}})
    bench.upload("survey", file.getvalue(), "s.dta").set({"data.survey.id": "d"})
    add(bench, steps.Keep(condition="d != 'Ash'"))
    table = add(bench, steps.Rename(names={"d": "district"}))
    assert table.labelled("district").tolist() == ["Elm", "Oak"] and len(table.distinct("district")) == 2
    assert bench.workspace.data.survey.id == "district"
    table = add(bench, steps.Join(file=stored(bench, "n,pop\noak,7\nelm,8\n"), keys={"district": "n"}))
    assert table.numbers("pop").tolist() == [8, 7]
    assert add(bench, steps.Compute(name="district", expression="y * 2 - 1")).kind("district") == "number"


def test_recode_and_band(bench):
    bench.upload("survey", YEARS)
    table = add(bench, steps.Recode(name="tree", column="name", values={"Ash": "Elm", "Oak": ""}))
    assert texts(table, "tree") == ["Elm"] * 4 + [""]
    table = add(bench, steps.Band(name="level", column="rate", breaks=(0.2, 0.5)))
    assert texts(table, "level") == ["under 0.2", *["0.2 to under 0.5"] * 3, "0.5 or more"]


def test_an_id_never_merges_different_parts(bench):
    bench.upload("survey", "r,d,y\n1,12,0.5\n11,2,0.7\n")
    with pytest.raises(InputError, match="same id, 112"):
        add(bench, steps.BuildId(name="id", parts=[{"column": "r"}, {"column": "d"}]))
    parts = [{"column": "r"}, {"column": "d", "width": 2}]
    assert texts(add(bench, steps.BuildId(name="id", parts=parts)), "id") == ["112", "1102"]
    parts = [{"column": "id", "width": 4, "first": 2}]
    assert texts(add(bench, steps.BuildId(name="top", parts=parts)), "top") == ["01", "11"]


def test_a_join_matches_as_ids_do_and_never_multiplies_rows(bench):
    bench.upload("survey", YEARS)
    more = stored(bench, "code;year;rate\n2;2020;1.000,5\n1;2019;2,5\n1;2020;-9\n")
    with pytest.raises(InputError, match="more than one row for 1"):
        add(bench, steps.Join(file=more, keys={"area": "code"}))
    step = steps.Join(file=more, reading=Reading(missing_marks=["-9"]), keys={"area": "code", "year": "year"})
    np.testing.assert_array_equal(add(bench, step).numbers("rate_2"), [2.5, np.nan, np.nan, 1000.5, np.nan])
    assert "2 rows found no match" in steps_in_words(bench.workspace)[0]
    assert more.digest in bench.analysis.digests()


def test_stacked_files_are_each_read_in_their_own_way(bench):
    bench.upload("survey", "area,y\n01,1.234\n02,-9\n")
    more = stored(bench, "AREA;y;x\n03;1.234;0,5\n04;-9;1,5\n")
    table = add(bench, steps.Stack(file=more, reading=Reading(missing_marks=["-9"]), source="from"))
    np.testing.assert_array_equal(table.numbers("y"), [1.234, -9, 1234, np.nan])
    np.testing.assert_array_equal(table.numbers("x"), [np.nan, np.nan, 0.5, 1.5])
    assert texts(table, "area") == ["01", "02", "03", "04"]
    assert texts(table, "from") == ["survey.csv"] * 2 + ["more.csv"] * 2


def test_wide_and_back(bench):
    bench.upload("survey", YEARS)
    with pytest.raises(InputError, match="More than one row"):
        add(bench, steps.Widen(keys=["area"], names_from="name", values=["rate"]))
    wide = add(bench, steps.Widen(keys=["area"], names_from="year", values=["rate"]))
    assert wide.columns == ("area", "name", "rate_2019", "rate_2020")
    long = add(bench, steps.Lengthen(columns=wide.columns[2:], names_to="year", values_to="rate"))
    np.testing.assert_array_equal(long.numbers("rate"), [0.1, 0.2, 0.3, 0.4, np.nan, 0.5])
    assert long.numbers("year").tolist() == [2019, 2020] * 3


def test_points_get_their_area(bench):
    bench.upload("survey", "lon,lat,y\n10.15,47.05,1\n10.05,47.05,2\n3,3,3\n,,4\n")
    shapes = squares(["A", "B"])
    file = stored(bench, shapes if isinstance(shapes, str | bytes) else json.dumps(shapes), "areas.geojson")
    step = steps.Locate(name="area", east="lon", north="lat", boundaries={"files": [file], "id": "name"})
    assert texts(add(bench, step), "area") == ["B", "A", "", ""]
    assert "Outside every area, and so without one: 1 row" in steps_in_words(bench.workspace)[0]


def test_a_step_that_fails_on_a_later_file_names_itself(bench):
    add(bench.upload("survey", YEARS), steps.Keep(condition="year = 2020"))
    later = edited(bench.analysis, {"data.survey.file": stored(bench, YEARS.replace("year", "years"))})
    with pytest.raises(InputError, match=r"Step 1 on more.csv \(Keep.*Did you mean “years”.*remove the step"):
        bench.workspace.with_analysis(later).table("survey")


def test_a_key_holds_the_kind_of_step():
    step = steps.RowNumber(name="row")
    assert fingerprint(step) == fingerprint({"do": "row_number", "name": "row"})


def test_only_clear_pairs_are_suggested():
    theirs = ["mean_x1", "x10", "AGE", "income_a", "income_b", "educ_2"]
    assert likely_pairs(["x1", "age", "income", "educ"], theirs) == {"x1": "mean_x1", "age": "AGE"}


@needs_public
def test_emilia_offers_every_year_and_then_its_latest(bench):
    bench.upload("survey", REAL / "emilia.rda").set({"data.survey.id": "id"})
    labels = [remedy.label for remedy in bench.finding("Duplicate ids").remedies]
    assert labels[:2] == ["Use every year", "Keep year 2018"]
    table = bench.remedy("Duplicate ids", "2016").workspace.table("survey")
    assert len(table) == 38 and set(table.numbers("year")) == {2016}


@needs_public
def test_grapes_are_numbered(bench):
    bench.upload("survey", REAL / "grapes.rda").set({"data.survey.id": None})
    bench.remedy("No area id", "Use the row number").set({"data.columns.response": "grapehect"})
    bench.set({"data.columns.spread": "var", "data.columns.uncertainty": "variance"})
    assert list(prepare_areas(bench.workspace).ids) == [str(row) for row in range(1, 275)]


@needs_public
def test_corn_is_paired_with_its_means(bench):
    bench.set({"data.kind": "unit"}).upload("survey", REAL / "cornsoybean.rda")
    bench.upload("covariates", REAL / "cornsoybeanmeans.rda")
    bench.set(
        {"data.survey.id": "County", "data.covariates.id": "CountyIndex", "data.design.response": "CornHec"}
    )
    bench.remedy("No covariate has the same name", "Pair").set({"data.labels.population": "PopnSegments"})
    bench.set({"model.family": "bhf"}).set(
        {"model.terms": ["CornPix", "SoyBeansPix"], "model.replicates": 10}
    )
    assert bench.fit().estimates["estimate"].iloc[0] == pytest.approx(122.5825, abs=1e-4)


@needs_public
def test_ghanas_census_gets_the_surveys_ids(bench):
    bench.upload("survey", REAL / "direct_glss7.dta").upload("covariates", REAL / "FHcensus_district.dta")
    step = steps.BuildId(name="id", parts=[{"column": "region"}, {"column": "district", "width": 2}])
    census = add(bench, step, "covariates", as_id=True)
    sampled = bench.workspace.table("survey").text("district")
    assert census.text("id").is_unique and census.text("id").isin(sampled).sum() == 214


@needs_public
def test_colombias_populations_are_joined(bench):
    bench.upload("survey", REAL / "base_FH_2018.rds")
    bench.upload("covariates", REAL / "statelevel_predictors_df_dam2.rds")
    file = stored(bench, (REAL / "total_personas_dam2.rds").read_bytes(), "total_personas_dam2.rds")
    table = add(bench, steps.Join(file=file, keys={"dam2": "dam2"}), "covariates")
    people = table.numbers("total_pp").set_axis(table.text("dam2"))
    assert people.count() == 1122 and people["05001"] == 2372330


def test_flagged_figures_and_spellings_survive_a_stack(bench):
    bench.upload("survey", "area,y,zone\nA,1.5,Urban\nB,2.5,Urban\nC,3.5,Rural\n")
    more = stored(bench, "area,y,zone\nD,4.5 e,urban\nE,5.5,Rural\nF,6.5,Rural\n")
    table = add(bench, steps.Stack(file=more))
    assert table.numbers("y").tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
    assert set(table.codes("zone")) == {"Urban", "Rural"}
