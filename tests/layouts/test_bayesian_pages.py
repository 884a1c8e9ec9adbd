"""A Bayesian fit on the pages that show results."""

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

from sae_dash import figures
from sae_dash.layouts.steps import STEPS
from sae_dash.project.publishing import (
    OUTPUTS,
    Indicator,
    area_table,
    model_table,
    publication,
)
from sae_dash.project.state import View
from tests.layouts.pages import context_of
from tests.samples import OWN, Bench, areas, every_output, squares

BENCHMARK = {"indicator.benchmark.source": "direct", "indicator.benchmark.applied": True}


@pytest.fixture
def fitted(tmp_path):
    bench = Bench(tmp_path)
    data = areas("area", "rate_gaps", "rate_var", "n", "x1", "region", "population").head(30)
    bench.upload("survey", data.rename(columns={"rate_gaps": "rate"}))
    bench.upload("boundaries", squares(data["area"], across=6), "b.json")
    model = {"model.terms": ["x1"], "model.spatial": True}
    return bench.set({"model.family": "bayes"}).set(model).do()


def page(bench, slug):
    view = View().edited(bench.analysis, {"view.map.selected": "A0001"})
    return to_json_plotly(STEPS[slug].layout(context_of(bench.workspace, view)))


def test_the_pages_show_what_a_posterior_has(fitted):
    diagnose = page(fitted, "diagnose")
    assert "predictive intervals" in diagnose and "The prior" in diagnose
    assert "normality" not in diagnose.lower() and "Q-Q" not in diagnose
    assert "Rank from" in page(fitted, "release")
    assert all(every_output(fitted.workspace).values())


@pytest.mark.parametrize(
    ("scale", "expected"),
    [("number", [[0, 3.689], [4.795, 18.390]]), ("share", [[0, 3.369], [5.439, 14.561]])],
)
def test_a_count_has_an_exact_direct_interval(tmp_path, scale, expected):
    data = areas("area", "x1").head(20).assign(deaths=np.arange(20), births=20)
    columns = {"response": "deaths", "sample_size": "births", "uncertainty": "count", "scale": scale}
    bench = Bench(tmp_path).upload("survey", data).set({f"data.columns.{k}": v for k, v in columns.items()})
    table = area_table(bench.set({"model.family": "bayes", "model.terms": ["x1"]}).do().workspace)
    counts = table[["direct_lower", "direct_upper"]].iloc[[0, 10]] * 10 / table["direct"].iloc[10]
    np.testing.assert_allclose(counts, expected, atol=1e-3)


@pytest.mark.parametrize(("indicator", "words"), [("mean", "Q-Q"), ("head_count", "predictive intervals")])
def test_the_recommended_route_shows_what_its_model_has(tmp_path, indicator, words):
    bench = Bench(tmp_path).set({"data.kind": "unit"}).upload("survey", OWN / "households.csv")
    bench.upload("covariates", OWN / "districts.csv")
    bench.set({"model.family": "auto", "model.indicator": indicator}).do()
    assert words in page(bench, "diagnose")
    results = publication(Indicator(bench.workspace), "Test")
    assert b"With only 18 sampled areas" in OUTPUTS["report.html"].write(results, Indicator(bench.workspace))


def test_rank_1_is_the_highest(fitted):
    table = area_table(fitted.workspace)
    assert table.at[table["estimate"].idxmax(), "rank_lower"] == 1
    assert table.at[table["estimate"].idxmin(), "rank_upper"] == len(table)


@pytest.mark.parametrize(
    ("method", "by_region", "kept"),
    [("ratio", False, True), ("raking", False, True), ("mse_adj", False, False), ("ratio", True, False)],
)
def test_benchmarking_moves_the_probabilities_and_keeps_only_true_ranks(fitted, method, by_region, kept):
    fitted.set(BENCHMARK | {"indicator.benchmark.method": method, "indicator.benchmark.by_region": by_region})
    table = area_table(fitted.workspace)
    own = model_table(fitted.workspace)[["rank_lower", "rank_upper"]]
    published = publication(Indicator(fitted.workspace), "Test")
    assert published.shown.has_own_ranks == kept
    assert np.array_equal(published.estimates()[own.columns], own) == kept
    assert table["rank"].between(table["rank_lower"], table["rank_upper"]).all()
    assert "Rank from" in page(fitted, "release")
    chances = [figures.exceedance(table, upper)[id] for id, upper in table["upper"].head().items()]
    np.testing.assert_allclose(chances, 0.025, atol=0.003)
