"""One model of each family, from uploaded files."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from sae_dash import core
from tests.samples import OWN, areas, squares


def test_each_area_level_family(analyst, tmp_path):
    table = tmp_path / "areas.csv"
    areas("area", "y", "y_var", "rate", "rate_var", "n", "x1", "x2", "x1_noisy", "x1_var").to_csv(
        table, index=False
    )
    analyst.new_project().upload("survey", table).step("explore").upload("neighbours", OWN / "neighbours.csv")
    analyst.sees("Geary's C").step("fit").textbook().covariates("x1", "x2")

    analyst.choose("Transformation", "Log (positive, skewed values)").fit().sees("Log", "tr")
    analyst.choose("Transformation", "None").sees("out of date")
    analyst.choose("Area effects", "Spatial (SAR)").fit().sees("Spatial correlation")
    analyst.choose("Area effects", "Independent").choose("Method", "Robust").type(
        "Tuning constant k", "1"
    ).fit()
    analyst.step("diagnose").sees("counted for less").step("fit")
    analyst.covariates("x1_noisy", "x2").choose("Method", "Covariates measured with error (Ybarra-Lohr)")
    analyst.press("Fit the model").sees("Choose the column of error variances", "#message")
    analyst.choose("Error variance of x1_noisy", "x1_var").fit().sees("2.73995")

    analyst.step("data").choose("Its uncertainty is given as", "Unknown (only sample sizes)")
    analyst.step("compare").sees("out of date").step("fit").fit().sees("Replicates that succeeded")

    analyst.step("data").choose("Direct estimate", "rate").choose("Sampling variances", "Smooth them all")
    expect(analyst.page.locator(".js-plotly-plot")).to_have_count(1)
    analyst.step("fit").choose("Transformation", "Arcsine (shares, with sample sizes)").fit().sees(
        "Arcsine", "tr"
    )


def test_long_work_shows_progress_survives_a_reload_and_is_cancelled(analyst):
    analyst.example("georgia").choose("Active model", "Spatial").step("fit").textbook()
    analyst.unfold("Advanced options")
    analyst.choose("MSE method", "Parametric bootstrap").type("Bootstrap replicates", "100000")
    analyst.press("Fit the model").sees("Fitting Spatial").reload().sees("Fitting Spatial")
    expect(analyst.page.locator("progress")).to_have_attribute("max", "100000")
    analyst.press("Cancel").sees("was cancelled")
    analyst.unfold("Advanced options").type("Bootstrap replicates", "20").fit().sees("20 of 20")


def test_a_suggestion_is_applied_and_fitted_at_a_click(analyst):
    analyst.example("georgia").choose("Active model", "Textbook").step("fit")
    kind, before = analyst.page.get_by_label("Kind of model", exact=True), analyst.lead()
    expect(kind).to_have_value(re.compile("fh"))
    analyst.sees("Suggestion:").press("Use the recommended model").finish_jobs().sees("Estimates", "h2")
    expect(kind).to_have_value(re.compile("auto"))
    expect(analyst.page.get_by_role("button", name="Use the recommended model")).to_have_count(0)
    expect(analyst.page.locator("#message")).to_be_hidden()
    assert analyst.lead() != before


def households(analyst):
    analyst.new_project().tick("Survey microdata, with a row per household or person")
    return analyst.upload("survey", OWN / "households.csv")


def test_households_through_direct_estimates_and_fay_herriot(analyst, tmp_path):
    households(analyst).upload("covariates", OWN / "districts.csv").sees("18 of 20 areas")
    analyst.step("direct").type("Fixed poverty line", "8000").choose("Indicator", "Poverty rate")
    expect(analyst.page.locator(".ag-row [col-id='1']").first).to_have_text(re.compile(r"^\d+\.\d%$"))
    analyst.choose("Indicator", "Mean").sees("Effective size")
    analyst.press("Use it in a model").arrive("fit").textbook().covariates("schooling").fit()
    exported = pd.read_csv(analyst.step("export").download("CSV", tmp_path))

    design = {"domains": "district", "weights": "weight", "strata": "stratum", "clusters": "cluster"}
    direct = core.direct("income", pd.read_csv(OWN / "households.csv"), **design).indicator("mean").estimates
    data = pd.read_csv(OWN / "districts.csv", index_col="district").join(direct[["direct", "direct_mse"]])
    expected = core.fh("direct ~ schooling", data, vardir="direct_mse").estimates
    assert exported["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


def test_households_through_the_ebp_to_a_map(analyst, tmp_path):
    shapes = tmp_path / "districts.geojson"
    shapes.write_text(squares(pd.read_csv(OWN / "districts.csv")["district"], across=5))
    households(analyst).upload("census", OWN / "census.csv").upload("boundaries", shapes)
    analyst.step("fit").choose("Kind of model", "Empirical best predictor").fit()
    analyst.step("diagnose").sees("Residuals: Q-Q plot").step("map")
    assert analyst.drawn_areas() == [20, 20]
    analyst.choose("Indicator", "Gini coefficient").sees("Gini coefficient runs from")
    analyst.step("benchmark").sees("cannot be benchmarked")
