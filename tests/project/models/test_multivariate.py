"""An indicator that borrows from others."""

import io

import numpy as np
import pandas as pd
import pytest

from sae_dash import core
from sae_dash.cli import main
from sae_dash.core import InputError
from sae_dash.core.panel import sampling_covariances
from sae_dash.project.publishing import (
    OUTPUTS,
    Indicator,
    publication,
)
from tests.samples import OWN

TABLE = pd.read_csv(OWN / "indicators.csv")[["area", "x1", "x2", "a", "a_var", "b", "b_var", "ab_cov"]]


@pytest.fixture(scope="module")
def right():
    options = {"vardir": ["a_var", "b_var"], "covariances": {"a:b": "ab_cov"}, "domains": "area"}
    return core.multivariate(["a ~ x1", "b ~ x1 + x2"], TABLE, **options)


def project(bench, table=TABLE):
    bench.upload("survey", table).set({"data.columns.response": "a"}).set({"model.family": "multivariate"})
    return bench.set({"model.terms": ["x1"], "model.companions": ["b"]}).set(
        {"model.companion_terms|b": ["x1", "x2"]}
    )


def test_the_columns_are_guessed_and_the_gains_reported(bench, right):
    pd.testing.assert_frame_equal(
        project(bench).fit().estimates, right.estimates.loc["a"], check_names=False, check_index_type=False
    )
    results = publication(Indicator(bench.workspace), "Test")
    assert results.gains["Indicator"].tolist() == ["a", "b"]
    assert b"What each indicator gains" in OUTPUTS["report.html"].write(results, Indicator(bench.workspace))
    assert OUTPUTS["estimates.xlsx"].write(results, Indicator(bench.workspace))


def test_per_cents_keep_their_covariances(bench, right):
    found = project(bench).set({"data.columns.scale": "per_cent"}).fit().estimates
    np.testing.assert_allclose(
        found[["estimate", "mse"]] * [100, 1e4], right.estimates.loc["a"][["estimate", "mse"]], rtol=1e-4
    )


def test_a_covariance_that_cannot_be_is_named(bench):
    with pytest.raises(InputError, match=r"positive definite.*A0003|A0003.*positive definite"):
        project(bench, TABLE.assign(ab_cov=TABLE["ab_cov"].mask(TABLE["area"] == "A0003", 50))).do()


def test_from_microdata(bench):
    survey = pd.read_csv(OWN / "spending_survey.csv")[
        ["province", "village", "weight", "spending", "schooling"]
    ]
    survey.loc[::9, "spending"] = survey.loc[::11, "schooling"] = np.nan
    design = {"weights": "weight", "clusters": "village"}
    bench.set({"data.kind": "unit"}).upload("survey", survey).set({"data.survey.id": "province"})
    bench.set({"data.design": design | {"question": "mean", "response": "spending"}})
    found = bench.set({"model.family": "multivariate"}).set({"model.companions": ["schooling"]}).fit()
    table = sampling_covariances(survey, y=["spending", "schooling"], domains="province", **design)
    columns = {name: table.attrs[name] for name in ("vardir", "covariances")}
    right = core.multivariate(["spending ~ 1", "schooling ~ 1"], table, **columns).estimates.loc["spending"]
    np.testing.assert_allclose(found.estimates[["estimate", "mse"]], right[["estimate", "mse"]], rtol=1e-5)


def test_the_command_line(capsys, right):
    line = f"fit {OWN / 'indicators.csv'} --domains area --model multivariate --formula a~x1 --vardir a_var"
    assert main(f"{line} --also b~x1+x2 --also-vardir b_var --covariances b:a=ab_cov".split()) == 0
    printed = capsys.readouterr()
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(printed.out))["estimate"], right.estimates["estimate"], rtol=1e-6
    )
    assert "Change in the MSE" in printed.err


def test_a_missing_covariance_is_asked_about_and_a_companions_zero_variance_is_left_out(bench):
    table = TABLE.drop(columns="ab_cov").assign(b_var=TABLE["b_var"].mask(TABLE.index == 0, 0))
    assert project(bench, table).finding("separate surveys").severity == "warning"
    without = table.assign(b=table["b"].mask(table.index == 0))
    right = core.multivariate(["a ~ x1", "b ~ x1 + x2"], without, vardir=["a_var", "b_var"], domains="area")
    np.testing.assert_allclose(
        bench.fit().estimates["estimate"], right.estimates.loc["a", "estimate"], rtol=1e-6
    )
