"""What is on screen belongs to a tab, and is no part of the analysis."""

import pandas as pd
import pytest

from tests.layouts.visits import benchmark, choose, document, fetched, fit, press, rows, weighted
from tests.walk.projects import opened
from tests.walk.tab import Tab

MAP = {"view.map.layer": "cv", "view.map.classes": "equal", "view.map.selected": "A02"}
LOOKS = {
    "indicators": ("view.subject", "1", "2"),
    "poverty-map": ("view.measure", "head_count", "gini"),
    "periods": ("view.period", "2022", "2020"),
    "groups": ("view.group", "owner 0", "owner 1"),
}


def estimates_on_screen(tab):
    tab.reload()
    return sorted(row["Estimate"] for row in tab.page("release").grids()[0])


@pytest.mark.parametrize("kind", LOOKS)
def test_two_tabs_differ_and_a_new_one_starts_from_the_last(site, kind):
    path, usual, other = LOOKS[kind]
    first = choose(opened(site, kind), {path: usual})
    before = estimates_on_screen(first)
    second = choose(Tab(site, first.project), {path: other})
    assert estimates_on_screen(first) == before != estimates_on_screen(second)
    assert [tab.page("release").value(path) for tab in (first, second)] == [usual, other]
    assert Tab(site, first.project).page("release").value(path) == other


@pytest.mark.parametrize("kind", LOOKS)
def test_looking_changes_neither_the_project_nor_an_output(site, kind):
    tab, (path, _, other) = opened(site, kind), LOOKS[kind]
    outputs = ("download/estimates.csv", "briefing", "atlas/data/indicator-1.js")
    before, made = site.store.load(tab.project), [fetched(tab, each) for each in outputs]
    choose(tab, {path: other} | MAP)
    after = site.store.load(tab.project)
    assert (after.revision, after.updated, after.analysis) == (
        before.revision,
        before.updated,
        before.analysis,
    )
    assert after.view != before.view
    assert [fetched(tab, each) for each in outputs] == made


def test_looking_in_one_tab_does_not_stop_an_edit_in_another(site):
    first = opened(site, "indicators")
    first.page("release")
    choose(Tab(site, first.project), {"view.subject": "2"})
    analysis = site.store.load(choose(first, {"indicator.title": "Poor"}).project).analysis
    assert (analysis.indicator.title, analysis.others["2"].indicators) == ("Poor", {})


@pytest.mark.parametrize(("kind", "key"), [("indicators", "2"), ("poverty-map", "1:gini")])
def test_an_edit_lands_on_the_indicator_on_screen(site, kind, key):
    tab, (path, _, other) = opened(site, kind), LOOKS[kind]
    main, title = rows(tab), document(tab, "briefing").title
    choose(tab, {path: other, "indicator.title": "Renamed"})
    assert document(tab, f"briefing?indicator={key}").title == "Renamed"
    assert document(tab, "briefing").title == title
    pd.testing.assert_frame_equal(rows(tab), main)
    assert tab.page("export").value(path) == other
    assert document(press(tab, "lead-indicator"), "briefing").title == "Renamed"


def test_a_refit_lands_on_the_indicator_on_screen(site):
    tab = opened(site, "indicators")
    main, second = rows(tab), rows(tab, "estimates.csv?indicator=2")
    fit(choose(tab, {"view.subject": "2", "model.terms": ["x2"]}))
    pd.testing.assert_frame_equal(rows(tab), main)
    assert not rows(tab, "estimates.csv?indicator=2")["estimate"].equals(second["estimate"])


def test_a_benchmark_lands_on_the_period_on_screen(site):
    tab = opened(site, "periods")
    before = rows(tab, index=["period", "id"])["estimate"]
    benchmark(choose(tab, {"view.period": "2020"}), target=25, origin="known")
    after = rows(tab, index=["period", "id"])["estimate"]
    assert weighted(after["2020"]) == pytest.approx(0.25)
    pd.testing.assert_series_equal(after.drop("2020"), before.drop("2020"))
    assert site.store.load(tab.project).analysis.data.period == "2022"


def test_the_direct_page_falls_back_when_the_question_changes(site):
    tab = choose(opened(site, "poverty-map"), {"view.direct": "gini"})
    assert tab.page("direct").value("view.direct") == "gini"
    page = choose(tab, {"data.design.response": "owner"}).page("direct")
    assert not page.obstacle and "Gini" not in page.text


def test_the_project_file_carries_the_view(site):
    tab = choose(opened(site, "indicators"), {"view.subject": "2"} | MAP)
    address = site.client.post("/open", data=fetched(tab, "download/project.saedash")).json["open"]
    copy = Tab(site, address.split("/")[2])
    assert [copy.page("map").value(path) for path in ("view.subject", "view.map.layer")] == ["2", "cv"]
    assert site.store.load(copy.project).view == site.store.load(tab.project).view
    assert site.store.load(copy.project).analysis.subject == "1"


def test_a_view_that_names_what_is_gone_is_passed_over(site):
    first = opened(site, "indicators")
    second = choose(Tab(site, first.project), {"view.subject": "2"})
    press(choose(first, {"view.subject": "1"}), "remove-indicator", "2")
    assert estimates_on_screen(second) == estimates_on_screen(first)
