import pandas as pd
import pytest

from sae_dash.core import InputError
from sae_dash.project.state import Analysis, View, edited
from sae_dash.project.tables import geography
from tests.samples import GEORGIA, OWN, areas, squares


def test_columns_labels_and_ids_of_three_files(bench):
    bench.upload("boundaries", GEORGIA / "counties.zip").upload("covariates", GEORGIA / "covariates.csv")
    data = bench.upload("survey", GEORGIA / "survey.csv").analysis.data
    assert (data.survey.id, data.covariates.id, data.boundaries.id) == ("fips",) * 3
    assert (data.columns.response, data.columns.spread) == ("mean_income", "mean_income_var")
    assert data.columns.sample_size == "households"
    assert data.labels.model_dump() == {"name": "county", "region": "region", "population": "population"}
    assert "pct_bachelor" in bench.analysis.model.terms


def test_a_new_response_brings_its_own_variance_and_settings(bench):
    bench.upload("survey", GEORGIA / "survey.csv").set({"indicator.benchmark.target": 60000})
    columns = bench.set({"data.columns.response": "poverty_rate"}).analysis.data.columns
    assert (columns.spread, columns.sample_size, columns.scale) == (
        "poverty_rate_var",
        "poverty_rate_n",
        "share",
    )
    assert bench.analysis.indicator.benchmark.target is None


def test_a_response_never_borrows_anothers_variance(bench):
    bench.upload("survey", areas()).set({"data.columns.response": "x1"})
    assert bench.analysis.data.columns.spread is None


@pytest.mark.parametrize(
    ("name", "kind"),
    [("SE", "standard_error"), ("y MOE", "margin"), ("cv_y", "cv_per_cent"), ("vardir", "variance")],
)
def test_the_kind_of_uncertainty(bench, name, kind):
    columns = bench.upload("survey", areas().rename(columns={"y_var": name})).analysis.data.columns
    assert (columns.response, columns.spread, columns.uncertainty) == ("y", name, kind)


def test_the_design_of_microdata(bench):
    data = bench.set({"data.kind": "unit"}).upload("survey", OWN / "households.csv").analysis.data
    assert data.survey.id == "district"
    assert [data.design.response, data.design.weights, data.design.strata, data.design.clusters] == [
        *("income", "weight", "stratum", "cluster")
    ]


def test_options_stay_valid(bench):
    bench.upload("survey", areas()).set({"model.transformation": "log", "model.method": "ml"})
    assert bench.set({"model.backtransformation": "bc_sm"}).analysis.model.backtransformation == "bc_sm"
    model = bench.set({"model.method": "reblup"}).analysis.model
    assert (model.backtransformation, model.mse) == ("bc_crude", "analytical")


def test_a_copy_of_the_response_is_no_default_covariate(bench):
    bench.upload("survey", areas().assign(doubled=lambda frame: 2 * frame["y"]))
    assert bench.analysis.model.terms == ("x1", "x2")


def test_a_header_without_rows_is_refused(bench):
    with pytest.raises(InputError, match=r"survey\.csv"):
        bench.upload("survey", pd.DataFrame(columns=["area", "y", "y_var"]))


@pytest.mark.parametrize(("column", "step"), [("Código", 1000), ("Nummer", 1)])
def test_a_column_of_codes_is_no_default_covariate(bench, column, step):
    data = areas().sort_values("y")
    bench.upload("survey", data.assign(**{column: 101 + step * pd.RangeIndex(len(data))}))
    assert bench.set({"data.survey.id": "area"}).analysis.model.terms == ("x1", "x2")


def test_boundaries_without_codes_are_matched_by_the_areas_names(bench):
    data = areas().assign(name=lambda frame: "Place " + frame["area"].str[::-1])
    bench.upload("survey", data[["area", "y", "y_var"]]).upload("covariates", data[["area", "name", "x1"]])
    bench.upload("boundaries", squares(data["name"][::-1].str.upper()), "b.json")
    drawn = geography.shapes(bench.workspace)
    assert sorted(drawn.index) == sorted(data["area"])
    assert drawn[data["area"].iloc[-1]].bounds[:2] == (10, 47)


def test_a_new_file_keeps_the_marks_for_missing_values(bench):
    data = areas().astype({"y": object})
    data.loc[2, "y"] = "x"
    bench.upload("survey", data).set({"data.survey.reading.missing_marks": ["x"]}).upload("survey", data[1:])
    assert bench.fit().estimates["sampled"].sum() == len(data) - 2


@pytest.mark.parametrize(
    ("typed", "number"),
    [("20,5", 20.5), ("0,165", 0.165), ("62 000", 62000), ("1,234,567", 1234567), ("62,000.5", 62000.5),
     ("62.000,5", 62000.5), ("−1,5", -1.5), ("1234,567", 1234.567), ("1.500", 1.5)],
)  # fmt: skip
def test_numbers_are_read_as_people_type_them(typed, number):
    changed = edited(Analysis(), {"indicator.benchmark.target": typed})
    look = View().edited(changed, {"view.map.breaks": [typed, typed]}).map_of(changed)
    assert (changed.indicator.benchmark.target, look.breaks) == (number, (number, number))


@pytest.mark.parametrize(
    ("typed", "message"), [("62,000", "Type 62000 or 62.000"), ("1,2,3", "not a number")]
)
def test_a_doubtful_number_is_refused(typed, message):
    with pytest.raises(InputError, match=message):
        edited(Analysis(), {"indicator.benchmark.target": typed})


@pytest.mark.parametrize(("name", "after"), [("Fay-Herriot", "Model 1"), ("Second try", "Second try")])
def test_a_model_is_not_left_named_after_another_kind(bench, name, after):
    bench.upload("survey", areas()).set({"model.name": name}).set({"model.family": "synthetic"})
    assert bench.analysis.model.name == after
