"""Each finding names its areas, and each remedy gives the numbers that cleaning by hand would."""

import numpy as np
import pandas as pd
import pytest

from sae_dash import core
from sae_dash.core import InputError
from sae_dash.core.inputs import Note
from sae_dash.project.checks import findings
from sae_dash.project.models import stored, whole_fit, work_for
from sae_dash.project.state import packed
from sae_dash.project.tables import geography, prepare_areas, prepare_units
from tests.samples import OWN, areas

TERMS = {"model.terms": ["x1", "x2"]}


def agrees(bench, data, formula="y ~ x1 + x2", **options):
    expected = core.fh(formula, data, vardir="y_var", domains="area", **options).estimates
    found = bench.fit().estimates
    assert sorted(found.index) == sorted(expected.index)
    np.testing.assert_allclose(
        found.loc[expected.index, ["estimate", "mse"]], expected[["estimate", "mse"]], rtol=1e-6
    )


def open_findings(bench):
    return findings(bench.set({"data.unconfirmed": False}).workspace)


def spoilt(column, rows, value):
    data = areas().astype({column: object})
    data.loc[rows, column] = value
    return data


def test_clean_data_has_no_findings(bench):
    assert open_findings(bench.upload("survey", areas()).set(TERMS)) == []
    agrees(bench, areas())


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        ("standard_error", lambda y, error: {"spread": error}),
        ("cv", lambda y, error: {"spread": error / y}),
        ("cv_per_cent", lambda y, error: {"spread": 100 * error / y}),
        ("margin", lambda y, error: {"spread": 1.6448536270 * error}),
        ("limits", lambda y, error: {"spread": y - 1.6448536270 * error, "top": y + 1.6448536270 * error}),
    ],
)
def test_every_kind_of_uncertainty(bench, kind, columns):
    data = areas()
    bench.upload("survey", data.drop(columns="y_var").assign(**columns(data["y"], data["y_var"] ** 0.5)))
    roles = {"response": "y", "uncertainty": kind, "spread": "spread", "upper": "top", "confidence": 90}
    bench.set({"data.columns.response": "y"}).set({"data.columns": roles | {"scale": "number"}} | TERMS)
    agrees(bench, data)


def test_a_negative_standard_error_is_not_squared_away(bench):
    bench.upload("survey", spoilt("y_var", 3, -2).rename(columns={"y_var": "y_se"}))
    assert bench.finding("negative variance").areas == ("A0004",)


@pytest.mark.parametrize("value", [0, None])
def test_unusable_variances(bench, value):
    bench.upload("survey", spoilt("y_var", [1, 2], value)).set(TERMS)
    assert bench.finding("variance").areas == ("A0002", "A0003")
    with pytest.raises(InputError, match=r"y_var.*A0002 and A0003"):
        bench.fit()
    agrees(bench.remedy("variance", "unsampled"), spoilt("y", [1, 2], np.nan).astype({"y": float}))

    bench.set({"data.remedies.variances": "keep"}).remedy("variance", "smoothed")
    data = spoilt("y_var", [1, 2], np.nan).astype({"y_var": float})
    agrees(bench, data.fillna({"y_var": core.smooth_variances(data, vardir="y_var", sample_size="n")}))
    assert "A0002 and A0003" in prepare_areas(bench.workspace).notes[0]


def test_missing_covariate(bench):
    bench.upload("survey", spoilt("x2", 4, None)).set(TERMS)
    assert bench.finding("'x2' is missing").areas == ("A0005",)
    before = bench.analysis
    agrees(bench.remedy("'x2'", "Leave out"), areas().drop(4))
    agrees(bench.become(before).remedy("'x2'", "Do without"), areas(), "y ~ x1")


def test_duplicates(bench):
    bench.upload("survey", pd.concat([areas(), areas().head(1).assign(y=99)]))
    assert bench.finding("Duplicate").areas == ("A0001",)
    agrees(bench.remedy("Duplicate", "first row").set(TERMS), areas())


def test_ids_that_become_duplicates_by_matching(bench):
    bench.upload("covariates", areas("area", "x1")).upload(
        "survey", spoilt("area", 1, "First").drop(columns="x1")
    )
    assert bench.set({"data.survey.matches|First": "A0001"}).finding("Duplicate").areas == ("A0001",)


@pytest.mark.parametrize("name", ["Total", "Ruritania"])
def test_a_national_total(bench, name):
    total = {"area": [name], "y": 17.0, "y_var": 0.1, "n": areas()["n"].sum(), "x1": 10.0, "x2": 3.0}
    bench.upload("survey", pd.concat([areas(), pd.DataFrame(total)])).set(TERMS)
    assert bench.finding("total").areas == (name,)
    agrees(bench.remedy("total", "Leave it out"), areas())


def test_constant_and_collinear_covariates(bench):
    bench.upload("survey", areas().assign(year=2026, both=lambda frame: frame["x1"] + frame["x2"]))
    bench.set({"model.terms": ["x1", "x2", "both", "year"]})
    assert bench.finding("Collinear covariates: x1, x2 and both").severity == "error"
    agrees(bench.remedy("constant", "Do without").remedy("Collinear", "Do without"), areas())


def test_a_category_only_in_unsampled_areas(bench):
    data = areas("area", "y", "y_var", "zone")
    data.loc[7, ["y", "zone"]] = None, "island"
    assert bench.upload("survey", data).finding("island").areas == ("A0008",)
    agrees(bench.remedy("island", "Leave out").set({"model.terms": ["zone"]}), data.drop(7), "y ~ zone")


def test_standard_errors_given_as_variances(bench):
    data = areas().assign(y=lambda frame: frame["y"] * 1000, y_var=lambda frame: frame["y_var"] * 1e6)
    bench.upload("survey", data.assign(y_var=data["y_var"] ** 0.5)).set(TERMS)
    agrees(bench.remedy("looks like standard errors", "They are standard errors"), data)


def test_variances_given_as_standard_errors(bench):
    bench.upload("survey", areas()).set({"data.columns.uncertainty": "standard_error"} | TERMS)
    agrees(bench.remedy("another kind of uncertainty", "Read it as"), areas())


def test_many_unsampled_areas_can_be_accepted_until_the_data_change(bench):
    bench.upload("survey", spoilt("y", slice(20, None), None))
    assert len(bench.finding("unsampled").areas) == 40
    bench.remedy("but no estimate", "Treat them")
    assert open_findings(bench.remedy("unsampled", "Estimate them")) == []
    assert len(bench.upload("survey", spoilt("y", slice(19, None), None)).finding("unsampled").areas) == 41


def test_a_stray_word_is_never_a_category(bench):
    bench.upload("survey", spoilt("x1", 9, "twelve")).set(TERMS)
    assert "“twelve” in row 11" in bench.finding("Text among the numbers").detail
    with pytest.raises(InputError, match="twelve"):
        bench.fit()
    assert bench.remedy("Text among", "as missing").finding("'x1' is missing").areas == ("A0010",)


def test_an_ambiguous_mark_is_asked_about(bench):
    rows = "".join(f"A{i};{i},{100 + 37 * i};{i + 1}\n" for i in range(1, 21))
    bench.upload("survey", "area;y;y_var\n" + rows)
    with pytest.raises(InputError):
        prepare_areas(bench.workspace)
    assert prepare_areas(bench.remedy("1,137", "is a comma").workspace).direct["A1"] == 1.137


def test_per_cents_are_asked_about(bench):
    data = areas("area", "rate", "rate_var", "n", "x1")
    bench.upload("survey", data.assign(rate=data["rate"] * 100, rate_var=data["rate_var"] * 1e4))
    prepared = prepare_areas(bench.remedy("in per cent?", "Yes").workspace)
    np.testing.assert_allclose(prepared.direct, data["rate"])
    np.testing.assert_allclose(prepared.variances, data["rate_var"])
    later = bench.upload("survey", data).remedy("really in per cent", "fractions")
    np.testing.assert_allclose(prepare_areas(later.workspace).direct, data["rate"])


def test_sample_sizes_that_contradict_the_variances(bench):
    bench.upload("survey", areas("area", "rate", "rate_var", "n", "x1").eval("rate_var = rate_var / 10"))
    assert open_findings(bench) == []
    assert open_findings(bench.set({"model.transformation": "arcsin"})) == []
    assert "about 10" in bench.set({"model.effective_sizes": "given"}).finding("disagree").detail


def test_gaps_in_the_population_and_the_regions(bench):
    data = areas("area", "y", "y_var", "population", "region")
    data.loc[0, "population"], data.loc[1, "region"] = None, None
    assert bench.upload("survey", data).finding("population is missing").areas == ("A0001",)
    assert bench.finding("without a region").areas == ("A0002",)
    assert bench.set({"data.kind": "unit"}).analysis.data.labels.population is None


def test_a_look_up_table_settles_unmatched_ids(bench):
    bench.upload("covariates", areas("area", "x1", "x2"))
    bench.upload("survey", spoilt("area", 0, "Old Town").drop(columns=["x1", "x2"]).iloc[::-1]).set(TERMS)
    assert bench.finding("not found").areas == ("Old Town",)
    assert not bench.fit().estimates.at["A0001", "sampled"]
    agrees(bench.upload("lookup:survey", "old,new\nOld Town,A0001\n"), areas())


def test_a_matrix_without_ids_waits_for_its_order(bench):
    pairs = pd.read_csv(OWN / "neighbours.csv")
    survey = areas("area", "y", "y_var").iloc[::-1]
    matrix = pd.crosstab(pairs["area"], pairs["neighbour"]).loc[survey["area"], survey["area"]]
    bench.upload("covariates", areas("area", "x1", "x2")).upload("survey", survey)
    bench.upload("neighbours", matrix.to_csv(index=False, header=False))
    with pytest.raises(InputError, match="Confirm"):
        geography.neighbours(bench.workspace)
    bench.remedy("no area ids", "survey.csv").set(TERMS | {"model.spatial": True})
    agrees(bench, areas(), neighbours=pairs)
    with pytest.raises(InputError, match="Confirm"):
        geography.neighbours(bench.upload("survey", survey.iloc[::-1]).workspace)


def test_gaps_weights_and_categories_in_microdata(bench):
    kinds = {0: "Rural", 1: "Urban"}
    survey = pd.read_csv(OWN / "households.csv").replace({"urban": kinds | {1: "urban"}})
    survey.loc[0, "weight"], survey.loc[1, "income"], survey.loc[2, "district"] = 0, None, "Nowhere"
    bench.set({"data.kind": "unit"}).upload("survey", survey)
    bench.upload("census", pd.read_csv(OWN / "census.csv").replace({"urban": kinds}))
    assert bench.finding("census.csv does not cover").areas == ("Nowhere",)
    bench.remedy("categories of 'urban'", "Read")
    units = prepare_units(bench.workspace)
    assert (len(units.survey), (units.survey[units.id] == "Nowhere").sum()) == (len(survey) - 2, 1)
    assert "urban[Urban]" in bench.set({"model.family": "bhf"}).fit().coefficients.index


@pytest.mark.parametrize(
    ("note", "named"),
    [
        ("The MSE of area 7 has no correction.", "The MSE of area Place 7 has no correction."),
        ("For 3 areas: 1, 2 and 30.", "For 3 areas: Place 1, Place 2 and Place 30."),
        (
            "In areas 1, 2, 3, 4, 5 and 12 more.",
            "In areas Place 1, Place 2, Place 3, Place 4, Place 5 and 12 more.",
        ),
        ("In areas 1 and 999, of 12 areas in all.", None),
        ("In these areas 5% or 1.5 is lost; the areas 1,200 km away.", None),
    ],
)
def test_the_notes_of_earlier_releases_give_areas_by_name(bench, note, named):
    ids = range(1, len(areas()) + 1)
    bench.upload("survey", areas().assign(area=ids, name=[f"Place {id}" for id in ids]))
    bench.set({"data.survey.id": "area", "data.labels.name": "name"})
    parts = stored(bench.do().workspace, "fit") | {"notes": [note]}
    del parts["note_fields"]
    bench.workspace.files.write_result(work_for(bench.workspace, "fit").key, packed(parts))
    assert whole_fit(bench.workspace).notes == (note,)
    assert prepare_areas(bench.workspace).by_name(whole_fit(bench.workspace).notes) == [named or note]


def test_a_stored_note_gives_its_areas_by_name_whatever_their_ids(bench):
    table = areas().assign(area=lambda t: "no. " + t["area"], name=lambda t: "Place " + t.index.astype(str))
    table["y"] -= table["y"].min()
    table.loc[0, ["y", "y_var", "x1"]] = None, None, -1000 * table["y"].corr(table["x1"])
    bench.upload("survey", table).set({"data.survey.id": "area", "data.labels.name": "name"})
    bench.set({"model.family": "fh"}).set({"model.terms": ["x1"], "model.transformation": None}).do()
    notes = [note for note in whole_fit(bench.workspace).notes if isinstance(note, Note)]
    assert notes[0].areas == ["no. A0001"] and "area no. A0001," in notes[0]
    assert "negative in area Place 0," in prepare_areas(bench.workspace).by_name(notes)[0]


def test_an_amount_without_a_variance_is_kept_without_sample_sizes(bench):
    data = areas("area", "y", "x1").assign(y=lambda frame: frame["y"].abs() + 2)
    data["y_se"] = (0.1 * data["y"]).mask(data.index == 3)
    bench.upload("survey", data).remedy("missing variance", "Use smoothed")
    assert prepare_areas(bench.workspace).variances.iloc[3] == pytest.approx((0.1 * data.at[3, "y"]) ** 2)
