"""The report and the briefing, in a browser with no network."""

import re
from dataclasses import replace

import pytest

from sae_dash.export import Definition, briefing_html, report_html
from sae_dash.figures import Measure
from sae_dash.project.state import MapClasses
from tests.export.samples import publication
from tests.figures.chromium import offline_page
from tests.figures.samples import AWKWARD_NAMES, area_table, with_awkward_names

A4_TEXT_WIDTH = round((210 - 2 * 14) / 25.4 * 96)
OVERFLOWING = """selector => [...document.querySelectorAll(selector)]
    .filter(part => part.scrollWidth > part.clientWidth + 1 || part.scrollHeight > part.clientHeight + 1)
    .map(part => part.className || part.tagName)"""


def test_the_report_opens_offline_shows_names_as_typed_and_fits_a4(tmp_path):
    table = with_awkward_names(area_table(40, scale=1e9))
    settings = [("Data", "SHA-256", "0123456789abcdef" * 8)]
    whole = publication(table, measure=Measure("</title><b>", "€"), settings=settings)
    (tmp_path / "report.html").write_text(report_html(whole), encoding="utf-8")
    with offline_page(viewport={"width": A4_TEXT_WIDTH, "height": 900}) as (page, faults):
        page.emulate_media(media="print")
        page.goto((tmp_path / "report.html").as_uri())
        charts = page.locator(".chart").count()
        page.wait_for_function(
            "n => document.querySelectorAll('.chart .cartesianlayer').length === n", arg=charts
        )
        assert charts == 9
        assert page.locator("h1").text_content() == "</title><b>"
        assert set(AWKWARD_NAMES) <= set(page.locator("td.text").all_text_contents())
        assert set(AWKWARD_NAMES) <= set(page.locator(".ytick text").all_text_contents())
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH
    assert not faults


def test_the_briefing_fills_the_screen_without_scrolling():
    usual = publication()
    hard = publication(
        area_table(scale=1e9).assign(name="A district with an exceedingly long official name"),
        measure=Measure("A very long title " * 8, "units"),
        fit=replace(usual.fit, converged=False, on_boundary=True),
        credit="A long line of credit. " * 14,
        definition=Definition(*["Words that go on and on. " * 40] * 5, "The poverty line is 1,500."),
    )
    with offline_page(java_script_enabled=False) as (page, faults):
        for each in (usual, hard, replace(usual, geojson=None), replace(hard, geojson=None)):
            page.set_content(briefing_html(each, "/back"))
            for width, height in ((1366, 768), (1920, 1080)):
                page.set_viewport_size({"width": width, "height": height})
                assert page.evaluate(OVERFLOWING, "html, main, .card") == []
    assert not faults


def test_the_briefing_has_no_script_and_no_jargon():
    html = briefing_html(publication(with_awkward_names(area_table())))
    assert "<script" not in html
    assert "<b>x</b>" not in html
    assert "<title>&lt;b&gt;x&lt;/b&gt;: " in html
    assert "Back to the analysis" not in html
    assert not re.search(r"\b(CV|MSE|model|variance|benchmark\w*|direct)\b", html.partition("<body>")[2])


def test_the_briefing_lists_the_highest_that_can_be_published():
    table = area_table()
    first, second = table["estimate"].nlargest(2).index
    table.loc[first, "flag"] = "suppress"
    # Standard errors of a few points support no decimal.
    listed = re.findall(r'<span title="(.*?)">.*?<b>(.*?)</b>', briefing_html(publication(table)))
    assert listed[0] == (table["name"][second], f"{table['estimate'][second]:.0%}")
    assert len(listed) == 10


@pytest.mark.parametrize("write", [briefing_html, report_html])
def test_the_analysts_classes_are_used_unless_they_are_unusable(write):
    def html(*breaks):
        return write(publication(classes=MapClasses(kind="manual", breaks=breaks)))

    assert ">17.3%</span>" in html(17.3, 31)
    assert html(31, 17.3) == write(publication())


def test_the_briefing_claims_no_gain_by_leaving_out_the_suppressed():
    table = area_table().dropna(subset="direct").assign(direct=0.5, direct_mse=0.05**2, direct_cv=0.1)
    worse = [place % 4 > 0 for place in range(len(table))]
    margin = [0.15 if each else 0.05 for each in worse]
    table = table.drop(columns=table.filter(like="model_").columns).assign(
        estimate=0.5, flag=["suppress" if each else "publish" for each in worse]
    )
    table = table.assign(lower=table["estimate"] - margin, upper=table["estimate"] + margin)
    briefing = briefing_html(publication(table))
    assert "Fewer areas have a reliable figure" in briefing and "cuts" not in briefing
    assert "Typical margin of error, where published" in briefing


def test_the_lists_say_when_their_order_could_be_chance():
    table = area_table(benchmarked=False).assign(flag="publish")
    for write in (briefing_html, report_html):
        assert write(publication(table.assign(mse=0.01))).count("This order could be chance.") == 2
        assert write(publication(table.assign(mse=1e-16))).count("This order is beyond chance.") == 2


@pytest.mark.parametrize(("error", "shown"), [(3000, "123,000"), (30, "123,460"), (0.3, "123,456.8")])
def test_figures_have_the_digits_that_their_errors_support(error, shown):
    table = area_table(benchmarked=False, scale=1e5).assign(mse=float(error) ** 2, flag="publish")
    table.loc[table.index[0], "estimate"] = 123456.789
    results = publication(table, measure=Measure("Income"))
    assert f"<b>{shown}</b>" in briefing_html(results)
    assert f"<td>{shown}</td>" in report_html(replace(results, public=True))
