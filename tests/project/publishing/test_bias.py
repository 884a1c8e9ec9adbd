"""A biased model says so wherever its figures go, and only helpful changes are suggested."""

import numpy as np
import pandas as pd
import pytest

from sae_dash.project.models import current_fit, suggestions
from sae_dash.project.publishing import (
    Indicator,
    bias_remedies,
    bias_review,
    candidates,
    comparison,
    doubts_about,
    likely_cause,
    publication,
)
from tests.samples import GEORGIA, Bench

TEXTBOOK = {"model.family": "fh", "model.terms": ["x"]}


def table(shift=0.0):
    random = np.random.default_rng(3)
    x, north = random.normal(size=200), np.arange(200) < 50
    y = 50 + 3 * x + shift * north + random.normal(0, 2.2, 200)
    region = np.repeat(["North", "East", "South", "West"], 50)
    return pd.DataFrame(
        {"area": [f"A{i}" for i in range(200)], "y": y, "y_var": 4.0, "x": x, "region": region}
    )


@pytest.fixture
def georgia(tmp_path):
    bench = Bench(tmp_path).upload("survey", GEORGIA / "survey.csv")
    bench.upload("covariates", GEORGIA / "covariates.csv")
    return bench.set(TEXTBOOK | {"model.terms": ["pct_bachelor", "pct_poverty_1990"]}).do()


def test_a_failure_reaches_the_report_and_the_doubts(georgia):
    workspace = georgia.workspace
    assert "rise with the estimates" in likely_cause(workspace, bias_review(workspace))
    assert "fails the test for bias" in publication(Indicator(workspace), "Georgia").bias_finding
    assert "lower on average" in doubts_about(Indicator(workspace))[0]
    assert comparison(workspace, candidates(workspace))["Bias"].iloc[0].endswith("fails")


def test_the_doubt_is_about_the_published_figures(georgia):
    georgia.set({"indicator.benchmark.source": "direct", "indicator.benchmark.applied": True})
    assert doubts_about(Indicator(georgia.workspace)) == []
    assert "Before it, the model fails" in publication(Indicator(georgia.workspace), "Georgia").bias_finding


def test_a_sound_model_is_told_what_could_have_been_missed(tmp_path):
    workspace = Bench(tmp_path).upload("survey", table()).set(TEXTBOOK).do().workspace
    assert not bias_review(workspace).fails and "could have missed" in bias_review(workspace).caveat
    assert doubts_about(Indicator(workspace)) == [] and suggestions(workspace) == []


def test_a_missing_regional_effect_is_found_and_mended(tmp_path):
    bench = Bench(tmp_path).upload("survey", table(shift=3)).set(TEXTBOOK).do()
    review = bias_review(bench.workspace)
    assert "North" in review.headline and doubts_about(Indicator(bench.workspace)) == []
    remedy = next(bias_remedies(bench.workspace, review))
    assert not bias_review(bench.set(remedy.changes).do().workspace).fails


def test_the_arcsine_scale_can_take_its_sizes_from_the_variances(tmp_path):
    share = table()["y"] / 200
    shares = table().assign(y=share, y_var=share * (1 - share) / 400, n=25)
    bench = Bench(tmp_path).upload("survey", shares).set(TEXTBOOK)
    implied = current_fit(bench.set({"model.transformation": "arcsin"}).do().workspace)
    given = current_fit(bench.set({"model.effective_sizes": "given"}).do().workspace)
    bench.upload("survey", shares.assign(n=400)).set({"model.effective_sizes": "given"})
    same = current_fit(bench.do().workspace)
    assert implied.estimates["mse"].to_numpy() == pytest.approx(same.estimates["mse"].to_numpy(), rel=1e-5)
    assert given.estimates["mse"].mean() > implied.estimates["mse"].mean()


def test_the_textbook_model_is_offered_one_that_passes(georgia):
    remedy = next(bias_remedies(georgia.workspace, bias_review(georgia.workspace)))
    assert suggestions(georgia.workspace)[0].reason == remedy.reason
    workspace = georgia.set(remedy.changes).do().workspace
    assert abs(bias_review(workspace).leading.test.bias) < 0.01 and doubts_about(Indicator(workspace)) == []
