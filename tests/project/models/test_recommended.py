"""The recommended and the Bayesian models, as the pages and the command line set them up."""

import io

import pandas as pd
import pytest

from sae_dash import core
from sae_dash.cli import main
from sae_dash.core import InputError
from sae_dash.project.examples import EXAMPLES, create_example
from sae_dash.project.models import (
    current_fit,
    description,
    kind_of,
    model_call,
    new_analysis,
    state_of,
    stored,
    work_for,
)
from sae_dash.project.publishing import (
    Indicator,
    publication,
)
from sae_dash.project.state import Store
from sae_dash.project.tables import Workspace, measure, prepare_areas
from tests.samples import GEORGIA, OWN, ROOT, totals_of

DEATHS = ROOT / "data" / "north_carolina" / "deaths.csv"
NUMBERS = ["estimate", "mse", "lower", "upper"]


@pytest.fixture
def new(bench):
    return bench.become(new_analysis())


def printed(capsys, line, index):
    assert main(line.split()) == 0, capsys.readouterr().err
    return pd.read_csv(io.StringIO(capsys.readouterr().out), dtype={index: str}).set_index(index)[NUMBERS]


def same(found, right):
    pd.testing.assert_frame_equal(
        found[NUMBERS], right[NUMBERS], check_like=True, check_names=False, check_index_type=False
    )


def georgia(name):
    return pd.read_csv(GEORGIA / f"{name}.csv", dtype={"fips": str})


def test_a_table_with_sample_sizes_gets_pooled_variances_and_its_populations(new, capsys):
    new.upload("survey", GEORGIA / "survey.csv").upload("covariates", GEORGIA / "covariates.csv")
    data = core.combine_data(georgia("survey"), georgia("covariates"), domains="fips")
    roles = {"vardir": "mean_income_var", "sample_size": "households", "population_size": "population"}
    right = core.estimate_areas("mean_income ~ pct_bachelor", data, domains="fips", **roles).estimates
    same(new.set({"model.terms": ["pct_bachelor"]}).fit().estimates, right)
    line = f"fit {GEORGIA}/survey.csv --covariates {GEORGIA}/covariates.csv --domains fips --model auto"
    line += " --formula mean_income~pct_bachelor --vardir mean_income_var --sample-size households"
    same(printed(capsys, f"{line} --population-size population", "fips"), right)

    new.set({"data.labels.population": None})
    assert state_of(new.workspace, work_for(new.workspace, "fit")) == "outdated"


@pytest.mark.parametrize("indicator", ["mean", "head_count"])
def test_microdata_go_through_estimate_areas(new, capsys, indicator):
    new.upload("survey", GEORGIA / "households.csv").upload("covariates", GEORGIA / "covariates.csv")
    new.set({"model.indicator": indicator, "model.terms": ["pct_bachelor"], "data.design.threshold": 30000})
    right = core.estimate_areas(
        "income ~ pct_bachelor",
        georgia("households"),
        areas=georgia("covariates"),
        domains="fips",
        population_size="population",
        indicator=indicator,
        threshold=30000,
        weights="weight",
        strata="stratum",
        clusters="cluster",
    ).estimates
    same(new.fit().estimates, right)
    line = f"fit {GEORGIA}/households.csv --covariates {GEORGIA}/covariates.csv --domains fips --model auto"
    line += " --formula income~pct_bachelor --weights weight --strata stratum --clusters cluster"
    line += f" --population-size population --threshold 30000 --indicators {indicator}"
    same(printed(capsys, line, "fips"), right)
    assert "pooled" in publication(Indicator(new.workspace), "Test").method


def test_shares_of_zero_need_no_remedy_even_for_a_search(new):
    data = pd.read_csv(OWN / "indicators.csv")[["area", "rare_gaps", "n", "x1"]].rename(
        columns={"rare_gaps": "rate"}
    )
    data["rate_var"] = data["rate"] * (1 - data["rate"]) / data["n"]
    assert (data["rate"] == 0).any()
    estimates = new.upload("survey", data).fit().estimates
    assert (estimates["estimate"] > 0).all() and (estimates["lower"] >= 0).all()
    assert "x1" in set(stored(new.do("selection").workspace, "selection")["trace"]["term"])


def test_counts_are_guessed_and_get_the_poisson_model(new, capsys):
    new.upload("survey", DEATHS).set({"model.terms": ["pct_nonwhite_births"]})
    assert description(new.analysis.model) == "Bayesian, Poisson"
    assert measure(new.workspace).unit == "per 1,000"
    data = (
        pd.read_csv(DEATHS, dtype={"fips": str})
        .eval("thousands = births / 1000")
        .eval("rate = deaths / thousands")
    )
    right = core.bayes(
        "rate ~ pct_nonwhite_births", data, domains="fips", likelihood="poisson", exposure="thousands"
    )
    same(new.fit().estimates, right.estimates)
    assert totals_of(new.workspace)["estimate"].item() == pytest.approx(667 / 329.962, rel=0.01)
    line = f"fit {DEATHS} --domains fips --model bayes --formula deaths~pct_nonwhite_births --exposure births"
    same(printed(capsys, line, "fips"), right.estimates)

    new.set({"data.columns.scale": "share"})
    assert description(new.analysis.model) == "Bayesian, binomial"
    assert (1000 * new.fit().estimates["estimate"]).tolist() == pytest.approx(
        list(right.estimates["estimate"]), rel=0.02
    )


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("deaths", -1, "'deaths' is negative in 37001"), ("births", 0, "nobody at risk, in 37001")],
)
def test_impossible_counts_name_the_area(new, column, value, words):
    new.upload("survey", DEATHS).set({"data.unconfirmed": False})
    data = pd.read_csv(DEATHS)
    data.loc[0, column] = value
    with pytest.raises(InputError, match=words):
        prepare_areas(new.upload("survey", data).workspace)


def test_the_bootstrap_of_the_best_predictor_moves_a_relative_line(bench):
    bench.upload("survey", OWN / "households.csv").upload("census", OWN / "census.csv")
    arguments = model_call(
        bench.set({"model.family": "ebp", "data.design.per_cent_of_median": 50}).workspace
    ).arguments
    assert ("threshold" in arguments, arguments["threshold_share"]) == (False, 0.5)


@pytest.mark.parametrize("key", EXAMPLES)
def test_each_example_opens_on_the_recommended_model_with_the_textbook_one_beside_it(tmp_path, key):
    store = Store(tmp_path)
    project = create_example(store, "me", key)
    workspace = Workspace(project.analysis, store.folder(project.id))
    assert (workspace.analysis.model.name, workspace.analysis.release.rule) == ("Recommended", "interval")
    assert kind_of(workspace.analysis.models["2"]).name == "Fay-Herriot"
    assert all(current_fit(workspace.for_model(id)).estimates["mse"].notna().all() for id in "12")
    assert publication(Indicator(workspace), "Test").doubts == []
