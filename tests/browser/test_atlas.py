"""From a household file to an atlas that opens with no network."""

import re
import zipfile
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from sae_dash.export import Office, Release
from sae_dash.export.atlas import atlas_files
from sae_dash.project.publishing import Indicator, publication
from tests.samples import GEORGIA, Bench, squares

MARKUP = '=1+1"</script><img src=x onerror=alert(1)>{lower}'
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"><script>alert(1)</script></svg>'
COUNT = 60
AS_PIXELS = """(elements, property) => elements.map(element => {
    const canvas = document.createElement('canvas').getContext('2d');
    canvas.fillStyle = getComputedStyle(element)[property];
    canvas.fillRect(0, 0, 1, 1);
    return [...canvas.getImageData(0, 0, 1, 1).data.slice(0, 3)];
})"""


def rates(suppressed=(), seed=1):
    """Area k lies in region k % 3. A suppressed one has a rate too small for its error."""
    k, rng = np.arange(COUNT), np.random.default_rng(seed)
    x = np.where(np.isin(k, suppressed), 0.02, np.linspace(0.2, 0.5, COUNT))
    rate = x + rng.normal(0, 0.04, COUNT) * (x > 0.1)
    labels = {"area": [f"A{each}" for each in k], "name": [f"Town {each}" for each in k]}
    labels["region"] = np.array(["East", "North", "West"])[k % 3]
    return pd.DataFrame({**labels, "population": 1000, "x": x, "rate": rate, "rate_var": 0.02**2})


@pytest.fixture
def published(tmp_path_factory):
    def published(table, settings=None):
        bench = Bench(tmp_path_factory.mktemp("bench")).upload("survey", table)
        if "sex" in table:
            bench.set({"data.grouping.column": "sex"})
        bench.upload("boundaries", squares(table["area"].unique(), across=10), "areas.geojson")
        bench.set({f"data.labels.{name}": name for name in ("name", "region", "population")})
        bench.set({"model.terms": ["x"], **(settings or {})}).do()
        return publication(Indicator(bench.workspace), "Living conditions")

    return published


@contextmanager
def reading(browser, folder, width=1366, view=""):
    context = browser.new_context(viewport={"width": width, "height": 768}, offline=True)
    page, faults = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: faults.append("A script ran.") or dialog.dismiss())
    page.on("request", lambda asked: asked.url.startswith("http") and faults.append(asked.url))
    page.goto((folder / "index.html").as_uri() + view)
    yield page
    context.close()
    assert faults == []


def written(folder, *indicators, name="Living conditions", logo=None):
    for path, content in atlas_files(Release(name, indicators, office=Office(name, logo=logo))).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return folder


def table_of(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the table").click()
    return pd.read_csv(download.value.path(), dtype={"id": str})


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def printed_pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))


def test_five_indicators_from_a_household_file(analyst, browser, tmp_path):
    analyst.new_project().upload("survey", GEORGIA / "households.csv")
    analyst.upload("covariates", GEORGIA / "covariates.csv").upload("boundaries", GEORGIA / "counties.zip")
    analyst.page.get_by_role("link", name="Add more indicators").click()
    analyst.arrive("indicators")
    for label in ("income: Poverty rate", "earners", "members", "owner"):
        analyst.tick(label)
    analyst.press("Add those ticked").step("data").choose("By groups of", "owner")
    analyst.step("indicators").press("Estimate all").finish_jobs().sees("5 of 5 indicators are estimated")
    (tmp_path / "logo.svg").write_bytes(SVG)
    analyst.step("export").type("Name of the office", "Office of Statistics").choose("Better is", "Higher")
    analyst.upload("logo", tmp_path / "logo.svg").sees("Remove the logo")
    with zipfile.ZipFile(analyst.download("Atlas", tmp_path)) as archive:
        archive.extractall(tmp_path)
    exact = pd.read_csv(analyst.download("All as CSV", tmp_path), dtype={"id": str})
    analyst.page.goto(analyst.publish().public_link())
    analyst.page.get_by_role("link", name="Atlas of all the figures").click()
    expect(analyst.page.locator("#map .areas path")).to_have_count(159)

    for width in (1366, 390):
        with reading(browser, tmp_path / "atlas", width) as page:
            expect(page.locator("#map .areas path")).to_have_count(159)
            expect(page.locator(".masthead")).to_contain_text("Office of Statistics")
            page.get_by_label("Group").select_option("owner 1")
            expect(page.locator("h1")).to_contain_text("owner 1")
            assert fits(page)
            page.get_by_role("button", name="Gap").click()
            expect(page.locator(".finding")).to_contain_text("Could be chance")
            page.get_by_label("Indicator").select_option(label="Poverty rate")
            expect(page.locator("h1")).to_have_text("Poverty rate")
            both = table_of(page).merge(exact, on=["id", "indicator"], suffixes=("", "_exact"))
            assert len(both) == 159 and both["flag"].equals(both["flag_exact"])
            assert both["estimate"].isna().equals(both["flag"] == "suppress")
            assert (both["estimate"] - 100 * both["estimate_exact"]).abs().max() <= 0.5
            page.get_by_role("combobox", name="Find an area").fill("fult")
            page.keyboard.press("Enter")
            expect(page.locator(".profile tbody")).to_have_count(5)
            page.reload()
            expect(page.locator("h1")).to_contain_text("Fulton")
            assert fits(page) and printed_pages(page) == 1


def test_users_text_stays_text(browser, published, tmp_path):
    words = dict.fromkeys(("indicator.title", "indicator.unit", "data.credit"), MARKUP)
    words |= {"data.columns.scale": "number"}  # a share's unit is always the per cent
    results = replace(published(rates([0]).assign(name=MARKUP, region=MARKUP), words), doubts=[MARKUP])
    with reading(browser, written(tmp_path, results, name=MARKUP, logo=SVG), 390) as page:
        expect(page.locator("h1")).to_contain_text(MARKUP)
        rows = table_of(page)
        assert set(rows[["name", "region", "unit", "credit", "warning"]].stack()) == {f"'{MARKUP}"}
        page.locator("#highest a").first.click()
        page.locator("#card a").click()
        expect(page.locator(".profile h1")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 1
        assert page.locator("img").get_attribute("src").startswith("data:image/svg+xml;base64,")


def test_a_long_profile_prints_on_one_page_and_needs_no_boundaries(browser, published, tmp_path):
    by_sex = pd.concat([rates([0]).assign(sex="women"), rates([1, 4], 2).assign(sex="men", population=900)])
    plain, grouped = (replace(published(each), geojson=None, better="lower") for each in (rates(), by_sex))
    assert list(grouped.results.slices) == ["All groups", "men", "women"]
    with reading(browser, written(tmp_path, *[plain] * 36, *[grouped] * 4), view="#level=regions") as page:
        page.locator(".chart a").first.press("Enter")
        page.locator("#card a").press("Enter")
        expect(page.locator(".profile tbody")).to_have_count(40)
        assert printed_pages(page) == 1
        page.goto(page.url.partition("#")[0] + "#indicator=gone")
        expect(page.locator("main .warning")).to_contain_text("not in this edition")
        page.get_by_role("button", name="Show more").click()
        expect(page.locator("#table .verdict.orange").first).to_have_text("▲Higher (worse)")


def test_more_classes_than_the_palette_has_shades_are_told_apart(browser, published, tmp_path):
    results = published(rates(), {"indicator.classes.count": 9})
    with reading(browser, written(tmp_path, results)) as page:
        areas, keys = page.locator("#map .areas path"), page.locator(".legend .scale i")
        expect(areas).to_have_count(COUNT)
        fills = areas.evaluate_all(AS_PIXELS, "fill")
        legend = keys.evaluate_all(AS_PIXELS, "backgroundColor")
    assert len(legend) == 9 and (np.diff(np.sum(legend, axis=1)) < -10).all()  # each visibly darker
    values = results.digits.rounded(results.table["estimate"])
    assert fills == [legend[k] for k in np.digitize(values, results.results.edges["areas"][1:-1])]


def test_figures_of_another_edition_are_not_shown(browser, published, tmp_path):
    other = written(tmp_path / "other", published(rates([1, 4]))) / "data" / "indicator-1.js"
    other.replace(written(tmp_path, published(rates())) / "data" / other.name)
    page = browser.new_page()
    page.goto((tmp_path / "index.html").as_uri())
    expect(page.get_by_role("alert")).to_contain_text("Reload the page")
    expect(page.locator("main")).to_be_empty()
    page.close()
