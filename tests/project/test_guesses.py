import pandas as pd
import pytest

from sae_dash.core import InputError
from tests.samples import GEORGIA, OWN, areas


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
