"""Results are current only for the settings that made them."""

import io

import numpy as np
import pandas as pd
import pytest

from sae_dash import core
from sae_dash.core.judging import Rule
from sae_dash.core.results import diagnostics_of
from sae_dash.export import headline
from sae_dash.figures.intervals import direct_interval
from sae_dash.project.models import current_fit, stored
from sae_dash.project.publishing import (
    Indicator,
    area_table,
    candidates,
    check_benchmark,
    comparison,
    results_of,
)
from sae_dash.project.state import with_new_model, without_model
from sae_dash.project.tables import NotReady, direct_fit, measure, targets_confirmed
from tests.samples import OWN, areas, squares, totals_of


@pytest.fixture
def fitted(bench):
    data = areas("area", "y", "y_var", "n", "x1", "x2", "x3", "region", "population")
    return bench.upload("survey", data).set({"model.terms": ["x1", "x2"]}).do()


@pytest.mark.parametrize(
    "change",
    [
        {"model.method": "ml"},
        {"model.terms": ["x1"]},
        {"data.columns.uncertainty": "standard_error"},
        {"data.remedies.left_out": ["A0001"]},
        {"data.remedies.variances": "smooth"},
    ],
)
def test_a_change_makes_the_result_out_of_date_until_it_is_undone(fitted, change):
    before = fitted.analysis
    with pytest.raises(NotReady, match="out of date"):
        current_fit(fitted.set(change).workspace)
    assert current_fit(fitted.become(before).workspace).converged


def test_labels_and_boundaries_leave_an_independent_model_current(fitted):
    fitted.set({"model.name": "Final", "data.labels.region": None, "release.caution": 5})
    assert current_fit(fitted.upload("boundaries", squares(areas()["area"]), "b.geojson").workspace).converged
    fitted.set({"model.spatial": True}).do().set({"data.neighbours.rule": "rook"})
    with pytest.raises(NotReady, match="out of date"):
        current_fit(fitted.workspace)


def test_a_stored_fit_is_the_fit(fitted):
    stored, direct = (
        current_fit(fitted.workspace),
        core.fh("y ~ x1 + x2", areas(), vardir="y_var", domains="area"),
    )
    assert stored.summary() == direct.summary()
    pd.testing.assert_frame_equal(diagnostics_of(stored).areas, diagnostics_of(direct).areas)


@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
def test_selection(fitted, direction):
    fitted.set({"selection.direction": direction, "selection.candidates": ["x1", "x2", "x3"]}).do("selection")
    assert sorted(stored(fitted.workspace, "selection")["terms"]) == ["x1", "x2"]


@pytest.mark.parametrize("method", ["ratio", "raking", "mse_adj"])
def test_regional_totals_are_the_uploaded_targets(fitted, method):
    regions = sorted(areas("region")["region"].unique())
    targets = pd.Series(16.0 + np.arange(len(regions)), pd.Index(regions, name="region"), name="target")
    fitted.upload("targets", targets.iloc[::-1].reset_index())
    fitted.set({"indicator.benchmark.applied": True, "indicator.benchmark.method": method})
    table, people = (
        area_table(fitted.workspace),
        areas("area", "population").set_index("area")["population"],
    )
    means = (table["estimate"] * people).groupby(table["region"]).sum() / people.groupby(
        table["region"]
    ).sum()
    np.testing.assert_allclose(means[regions], targets)
    np.testing.assert_allclose(totals_of(fitted.workspace).loc[regions, "estimate"], targets)


def test_a_benchmark_that_cannot_be_applied_blocks_publication(fitted):
    with pytest.raises(NotReady, match="cannot be applied"):
        area_table(fitted.set({"indicator.benchmark.applied": True}).workspace)


def test_targets_for_another_file_or_sheet_must_be_confirmed(bench):
    book, data = io.BytesIO(), areas("area", "y", "y_var", "x1", "population")
    with pd.ExcelWriter(book, engine="openpyxl") as writer:
        for year, rise in (("2025", 0), ("2026", 2)):
            data.assign(y=data["y"] + rise).to_excel(writer, sheet_name=year, index=False)
    bench.upload("survey", book.getvalue(), "years.xlsx")
    bench.set({"indicator.benchmark.target": 17.5, "indicator.benchmark.applied": True})
    for change in (
        lambda: bench.set({"data.survey.reading.sheet": "2026"}),
        lambda: bench.upload("survey", data),
    ):
        assert "model_estimate" in area_table(bench.do().workspace)
        with pytest.raises(NotReady, match="given for other data"):
            area_table(change().do().workspace)
        bench.set(targets_confirmed(bench.workspace))


def test_the_poverty_line_bears_only_on_poverty(bench):
    bench.set({"data.kind": "unit"}).upload("survey", OWN / "households.csv").upload(
        "census", OWN / "census.csv"
    )
    assert current_fit(bench.do().set({"data.design.threshold": 9000}).workspace).converged
    bench.set(
        {"model.indicator": "head_count", "model.name": "Poverty rate", "model.transformation": "arcsin"}
    )
    bench.set({"indicator.benchmark.target": 25, "indicator.benchmark.applied": True}).do()
    with pytest.raises(NotReady, match="out of date"):
        area_table(bench.set({"data.design.threshold": 10000}).workspace)
    with pytest.raises(NotReady, match="given for other data"):
        area_table(bench.do().workspace)
    model = bench.set({"model.family": "bhf"}).analysis.model
    assert (model.indicator, model.name) == ("mean", "Model 1")


def test_a_ratio_never_turns_the_estimates_round(fitted):
    fitted.set({"indicator.benchmark.target": -1, "indicator.benchmark.applied": True})
    with pytest.raises(core.InputError, match="differ in sign"):
        check_benchmark(Indicator(fitted.workspace), "")


def test_the_headline_says_when_its_median_covers_only_some_areas():
    table = pd.DataFrame(
        {"direct_cv": [0.4, np.nan, np.nan], "cv": [0.2, 0.5, 0.6], "estimate": 1.0, "mse": 1.0}
    )
    said = headline(table.assign(direct=2.0, direct_mse=2.0, flag="publish"), Rule())
    assert "from 40% to 20% where the survey has one (over all areas it is 50%)" in said


def test_a_shares_target_is_in_per_cent(bench):
    bench.upload("survey", areas("area", "rate", "rate_var", "n", "x1", "population"))
    bench.set(
        {
            "model.transformation": "arcsin",
            "indicator.benchmark.target": 40,
            "indicator.benchmark.applied": True,
        }
    )
    assert results_of(Indicator(bench.do().workspace)).slices[""].national == pytest.approx(0.4)


def test_flags():
    limits = Rule(0.2, 0.333)
    found = limits.flags(pd.DataFrame({"cv": [0.2, 0.21, 0.333, 0.34, np.nan, -0.5]}))
    assert found.tolist() == ["publish", "caution", "caution", "suppress", "suppress", "suppress"]


def test_criteria_are_compared_only_on_one_scale(fitted):
    for change in ({"model.transformation": "log"}, {"model.transformation": None, "model.method": "reblup"}):
        fitted.become(with_new_model(fitted.analysis)).set(change).do()
    workspace = fitted.set({"active": "1"}).workspace
    table = comparison(workspace, candidates(workspace))
    assert (table["AIC"] == "–").tolist() == [False, True, True]
    assert "fit:2" not in without_model(fitted.analysis, "2").results


def test_one_ebp_fit_serves_every_indicator(bench):
    bench.set({"data.kind": "unit"}).upload("survey", OWN / "households.csv").upload(
        "census", OWN / "census.csv"
    )
    bench.set({"model.family": "ebp"}).set({"model.draws": 5, "model.replicates": 10}).do()
    gini = current_fit(bench.set({"model.indicator": "gini"}).workspace).estimates["estimate"]
    assert gini.between(0.1, 0.6).all()


def test_correcting_one_stale_target_confirms_no_other(bench):
    data, path = areas("area", "y", "y_var", "x1", "population", "region"), "indicator.benchmark"
    regions = data["region"].unique()
    bench.upload("survey", data).set(
        {f"{path}.target": 17, f"{path}.by_region": True, f"{path}.applied": True}
    )
    for region in regions:
        bench.set({f"{path}.targets|{region}": 17.5})
    assert "model_estimate" in area_table(bench.do().workspace)
    bench.upload("survey", data.assign(y=data["y"] + 1)).set({f"{path}.targets|{regions[0]}": 18.5})
    with pytest.raises(NotReady, match="given for other data"):
        area_table(bench.do().workspace)
    bench.set(targets_confirmed(bench.workspace))
    assert "model_estimate" in area_table(bench.workspace)
    assert bench.analysis.indicator.benchmark.target is None


@pytest.mark.parametrize(("family", "indicator"), [("ebp", "quintile_share"), ("bhf", "mean")])
def test_an_area_has_one_direct_cv_in_every_model(bench, family, indicator):
    bench.set({"data.kind": "unit"}).upload("survey", OWN / "households.csv").upload(
        "census", OWN / "census.csv"
    )
    bench.set({"model.family": family, "model.indicator": indicator, "data.design.variance": "bootstrap"})
    found = bench.set({"model.replicates": 10, "model.draws": 2}).fit().estimates["direct_cv"].dropna()
    direct = direct_fit(bench.workspace, indicator).estimates["cv"].dropna()
    assert len(direct) > 10 and found.to_dict() == pytest.approx(direct.to_dict())
    table, own = area_table(bench.workspace), direct_fit(bench.workspace, indicator)
    _, upper = direct_interval(table, measure(bench.workspace))
    assert upper.dropna().to_dict() == own.estimates["upper"].dropna().to_dict()
