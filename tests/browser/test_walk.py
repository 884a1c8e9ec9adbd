"""The example, from the first page to the last."""

import json
import re

import geopandas
import pandas as pd
import pytest
from playwright.sync_api import expect

from sae_dash.core import fh
from tests.browser.driver import Analyst
from tests.samples import GEORGIA


def georgia_estimates():
    survey = pd.read_csv(GEORGIA / "survey.csv").drop(columns="county")
    data = pd.read_csv(GEORGIA / "covariates.csv").merge(survey, on="fips", how="left")
    fit = fh("mean_income ~ pct_bachelor + pct_poverty_1990", data, vardir="mean_income_var", domains="fips")
    return fit.estimates["estimate"]


def test_every_page_then_both_workbooks(analyst, tmp_path):
    analyst.example("georgia").step("data").sees("140 of 159 areas have a direct estimate")
    analyst.press("Next: Explore").arrive("explore").sees("Moran's I").sees("Local clusters")
    analyst.press("Next: Select").arrive("select")
    analyst.choose("Direction", "Backward, from all").sees("The last search is out of date")
    analyst.press("Search").finish_jobs().sees(
        "BIC keeps 2 of 5 candidates: pct_bachelor and pct_poverty_1990"
    )
    analyst.press("Fit with these covariates").arrive("fit").sees("The model cuts the median CV")
    analyst.textbook().fit().press("Add the six bootstrap criteria").finish_jobs().sees("KICb2")
    analyst.press("Next: Diagnose").arrive("diagnose").sees("Variance inflation factors")

    before = analyst.lead()
    assert analyst.reload().lead() == before
    expect(analyst.page.locator("#step-explore")).to_contain_text("done")

    analyst.press("Next: Compare").arrive("compare").sees("Brown test W").sees("smaller")
    analyst.press("Next: Models").arrive("models").sees("Errors against the true values")
    analyst.press("Next: Benchmark").arrive("benchmark").sees("Regions and the whole")
    analyst.press("Next: Map").arrive("map")
    assert analyst.drawn_areas() == [159, 159]
    analyst.press("Next: Reliability").arrive("release").sees("Ranking")
    analyst.page.go_back()
    analyst.arrive("map").press("Skip to Export").arrive("export")

    expected = georgia_estimates()
    for label, engine in (("Excel", "openpyxl"), ("ODS", "odf")):
        sheets = pd.read_excel(analyst.download(label, tmp_path), sheet_name=None, engine=engine)
        assert {"Summary", "Estimates", "Settings"} <= sheets.keys()
        assert sheets["Estimates"]["Estimate"].tolist() == pytest.approx(expected.tolist(), rel=1e-9)
    assert pd.read_csv(analyst.download("CSV", tmp_path))["estimate"].tolist() == pytest.approx(
        expected.tolist()
    )
    assert geopandas.read_file(analyst.download("GeoPackage", tmp_path))["estimate"].sum() == pytest.approx(
        expected.sum()
    )
    assert len(json.loads(analyst.download("GeoJSON", tmp_path).read_bytes())["features"]) == 159


def test_the_map(analyst, tmp_path):
    page = analyst.example("georgia").page
    graph = page.locator("#map .js-plotly-plot")
    analyst.drawn_areas()
    analyst.choose("Colours", "Continuous").type("Scale from", "30000").type("Scale to", "70000")
    assert graph.evaluate("plot => [plot.layout.coloraxis.cmin, plot.layout.coloraxis.cmax]") == [
        30000,
        70000,
    ]

    page.locator("#map [data-title='Zoom in']").click()
    page.mouse.move(450, 420)
    page.mouse.down()
    page.mouse.move(490, 440, steps=4)
    page.mouse.up()
    view = (
        "plot => ['geo', 'geo2'].map(name => [plot._fullLayout[name].projection.scale, "
        "plot._fullLayout[name].center.lon])"
    )
    page.wait_for_timeout(500)
    left, right = graph.evaluate(view)
    assert left[0] > 1
    assert right == pytest.approx(left)

    analyst.choose("Colours", "Natural breaks").tick("Show direct beside model").tick(
        "Show direct beside model"
    )
    assert graph.evaluate(view) == [pytest.approx(left), pytest.approx(left)]
    analyst.choose("Colours", "My own breaks").type("Breaks", "45000; 60000").sees("45,000")
    for layer in page.get_by_label("Show", exact=True).locator("option").all_inner_texts()[1:]:
        assert analyst.choose("Show", layer).drawn_areas()[-1] == 159

    page.get_by_text("Search by name").click()
    page.keyboard.type("Fulto")
    page.get_by_role("option", name="Fulton").click()
    analyst.sees("Fulton", "#map-card").sees("of 159", "#map-card")
    analyst.settle().press("Close").sees("click one on the map")
    page.mouse.move(840, 440)
    page.wait_for_timeout(200)
    page.mouse.click(842, 442)
    analyst.sees("From the survey", "#map-card").settle()

    assert analyst.download("Save as PNG", tmp_path, "button").read_bytes().startswith(b"\x89PNG")
    assert analyst.download("Save as SVG", tmp_path, "button").read_text().count("choroplethlocation") >= 159


def test_regional_benchmark_flags_and_the_public(analyst, browser, server, tmp_path):
    targets = tmp_path / "targets.csv"
    regions = sorted(pd.read_csv(GEORGIA / "covariates.csv")["region"].unique())
    pd.DataFrame({"region": regions, "target": [50000, 54000, 70000, 58000, 55000]}).to_csv(
        targets, index=False
    )
    analyst.example("georgia").step("models").page.click("#do-choose-model-3")
    analyst.settle().sees("“Spatial” is chosen")
    analyst.step("benchmark").choose("Benchmark", "Each region").choose("To", "Figures that I type")
    analyst.choose("The target comes from", "This same survey")
    analyst.press("Apply the benchmark").sees("Type or upload the target for each region", "#message")
    analyst.upload("targets", targets).type("Coast", "53000").press("Apply the benchmark")
    analyst.sees("meet their target in every region").press("Add up the areas").finish_jobs().sees(
        "53,000.00"
    )

    analyst.step("release").type("Caution above a CV of (%)", "10").type("Suppress above a CV of (%)", "13")
    suppressed = int(re.search(r"(\d+) must be suppressed", analyst.lead())[1])
    assert suppressed > 10
    analyst.step("export").tick("For the public")
    public = pd.read_csv(analyst.download("CSV", tmp_path))
    assert public["estimate"].isna().tolist() == (public["flag"] == "suppress").tolist()
    assert public["estimate"].isna().sum() == suppressed

    link = analyst.publish().public_link()
    outsider = Analyst(browser.new_context(), server.url)
    outsider.page.goto(link)
    outsider.sees("Mean household income", "h1")
    assert outsider.faults == []
    analyst.confirm("Withdraw the link")
    assert outsider.page.goto(link).status == 404
    outsider.page.context.close()


def test_the_briefing_and_the_report_offline(analyst, browser, tmp_path):
    report = analyst.example("georgia").step("export").download("Report", tmp_path)
    analyst.page.get_by_role("link", name="Open the briefing").click()
    analyst.sees("Mean household income", "h1").sees("Simulated", "body")
    assert analyst.page.locator("svg path").count() >= 159
    analyst.page.get_by_role("link", name="Back to the analysis").click()
    analyst.arrive("export")

    reader = Analyst(browser.new_context(offline=True), "http://nowhere")
    reader.page.goto(report.as_uri())
    reader.sees("DeKalb", "table").sees("Fay", "body")
    expect(reader.page.locator("svg").first).to_be_visible()
    assert reader.faults == []
    reader.page.context.close()
