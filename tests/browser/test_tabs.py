"""Two tabs of one project."""

import pandas as pd
from playwright.sync_api import expect

from tests.browser.driver import Analyst
from tests.samples import GEORGIA


def on_screen(tab):
    menus = (tab.page.get_by_label(label, exact=True) for label in ("Showing", "Show"))
    indicator, layer = (menu.locator("option:checked").inner_text() for menu in menus)
    return indicator, layer, tab.lead()


def test_each_tab_keeps_its_own_view_and_conflicts_with_no_edit(analyst, context, server, tmp_path):
    years = pd.read_csv(GEORGIA / "years.csv").eval("jobless = poverty_rate / 2")
    years.eval("jobless_se = poverty_rate_se / 2").to_csv(tmp_path / "years.csv", index=False)
    analyst.example("years").step("data").upload("survey", tmp_path / "years.csv")
    analyst.page.get_by_role("link", name="Add more indicators").click()
    analyst.arrive("indicators").tick("jobless").press("Add those ticked").press("Estimate all").finish_jobs()
    analyst.step("map").choose("Showing", "Poverty rate")
    second = Analyst(context, server.url).open(analyst.page.url)

    second.choose("Showing", "Jobless").choose("Show", "Release flag")
    second.page.get_by_label("Period:").press("ArrowLeft")
    second.sees("in 2023 runs").settle()
    analyst.choose("Show", "Coefficient of variation (CV)").sees("Poverty rate in 2024 runs")
    views = on_screen(analyst), on_screen(second)
    assert all(mine != theirs for mine, theirs in zip(*views, strict=True))
    assert (on_screen(analyst.reload()), on_screen(second.reload())) == views

    # One looks around while the other edits, and then they change places.
    for editor, looker, limit in ((analyst, second, "15"), (second, analyst, "25")):
        editor.step("release")
        looker.choose("Show", "Estimate")
        editor.type("Caution above a CV of (%)", limit).step("map")
        looker.choose("Show", views[looker is second][1])
        for tab in (editor, looker):
            expect(tab.page.locator("#message")).to_be_hidden()
        assert (on_screen(analyst), on_screen(second)) == views
    expect(analyst.step("release").page.get_by_label("Caution above")).to_have_value("25")
    assert second.faults == []
