"""Projects that the release of format 2 stored, against the figures that it published from them.

The fixtures never change. If a test fails, mend the migration.
"""

import json
import secrets
import zipfile

import numpy as np
import pandas as pd
import pytest

from sae_dash.web.access import LOCAL_USER
from tests.layouts.visits import (
    choose,
    document,
    every_download_works,
    fetched,
    fit,
    in_the_atlas,
    press,
    publish,
    regions,
    rows,
    weighted,
)
from tests.samples import ROOT
from tests.walk.readers import atlas
from tests.walk.tab import Tab

FOLDER = ROOT / "tests" / "fixtures" / "format-2"
PUBLISHED = pd.read_csv(FOLDER / "published.csv", index_col=[0, 1, 2]).sort_index()
LIMITS = ["estimate", "lower", "upper"]


def restored(site, name):
    """As a server held it, with a read-only link."""
    id = secrets.token_hex(8)
    folder = site.store.root / "projects" / id
    with zipfile.ZipFile(FOLDER / f"{name}.saedash") as archive:
        archive.extractall(folder)
    stored = json.loads((folder / "project.json").read_text(encoding="utf-8"))
    assert stored["format"] == 2
    stored |= dict.fromkeys(("created", "updated"), "2026-01-01T00:00:00Z") | {"share_token": f"{id}link"}
    (folder / "project.json").write_text(json.dumps(stored), encoding="utf-8")
    (folder / "owner").write_text(LOCAL_USER)
    return Tab(site, id)


def same_areas(found, name, part):
    right = PUBLISHED.loc[name, part].dropna(subset="flag")
    np.testing.assert_allclose(found.loc[right.index, LIMITS], right[LIMITS], rtol=1e-6, atol=1e-8)
    assert found["flag"].to_dict() == right["flag"].to_dict()


def same_totals(found, name, part):
    right = PUBLISHED.loc[name, part].loc[["North", "South", "All areas"]]
    np.testing.assert_allclose(found.loc[right.index, LIMITS], right[LIMITS], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("name", ["indicators", "poverty-map", "periods"])
def test_every_page_and_download_works(site, name):
    tab = restored(site, name)
    has_map = site.store.load(tab.project).analysis.data.boundaries
    assert [slug for slug, page in tab.pages().items() if page.obstacle] == ([] if has_map else ["map"])
    assert every_download_works(tab)


def test_indicators_keep_their_figures_and_their_own_release_limits(site):
    """The first has a typed benchmark, regions from a stored bootstrap, and another model on screen."""
    tab = restored(site, "indicators")
    for _ in ("as it was stored", "once it is saved again"):
        for id in "123":
            same_areas(rows(tab, f"estimates.csv?indicator={id}"), "indicators", id)
            same_totals(regions(tab, f"?indicator={id}"), "indicators", id)
        choose(tab, {"publisher.office": "Statistics Office"})
    assert tab.page("release").value("release.suppress") == "16"
    page = choose(tab, {"view.subject": "3"}).page("release")
    assert [page.value(f"rule.{name}") for name in ("rule", "caution", "suppress")] == ["mse", "5", "9"]


def test_the_indicator_the_model_and_the_maps_on_screen_are_kept(site):
    tab = restored(site, "indicators")
    assert [tab.page("map").value(path) for path in ("view.subject", "view.map.layer")] == ["2", "cv"]
    assert site.store.load(tab.project).analysis.indicator.map.layer == "cv"  # the report had it too
    page = choose(tab, {"view.subject": "1"}).page("map")
    assert [page.value(path) for path in ("view.model", "view.map.classes")] == ["2", "manual"]
    assert "the one that is exported is “Model 1”" in page.text
    assert in_the_atlas(tab)["breaks"]["areas"][:-1] == [250, 300, 350]
    assert {250, 300, 350} <= {each.value for each in document(tab, "briefing?indicator=1").legend()}


def test_a_typed_benchmark_asks_where_it_came_from(site):
    tab = choose(restored(site, "indicators"), {"view.subject": "1", "view.model": "1"})
    assert "Say where the target comes from" in tab.page("benchmark").text
    choose(tab, {"indicator.benchmark.origin": "known"})
    assert regions(tab, "?indicator=1").loc["All areas", LIMITS].tolist() == pytest.approx([310] * 3)
    # The stored bootstrap has the regions, but not the areas' joint errors.
    assert "joint errors have not been worked out" in tab.page("benchmark").text
    assert "joint errors have not" not in press(tab, "start", "aggregate").page("benchmark").text


def test_a_link_keeps_its_measure_and_the_pages_theirs(site):
    tab = restored(site, "poverty-map")
    assert document(tab, f"/shared/{tab.project}link").title == "Poverty rate"
    contents = atlas.received(fetched(tab, f"/shared/{tab.project}link/atlas/data/contents.js"))
    assert [each["title"] for each in contents["indicators"]] == ["Poverty rate"]
    assert tab.page("release").value("view.measure") == "gini"
    assert tab.page("direct").value("view.direct") == "median"
    assert (
        document(choose(tab, {"release.caution": 15}), f"/shared/{tab.project}link").title == "Poverty rate"
    )


def test_a_poverty_map_keeps_every_measure_and_the_regions_of_its_census(site):
    tab = restored(site, "poverty-map")
    for measure in ("mean", "head_count", "gini"):
        same_areas(rows(tab, f"estimates.csv?indicator=1:{measure}"), "poverty-map", measure)
    same_totals(regions(tab, "?indicator=1:gini"), "poverty-map", "gini")


def test_a_poverty_maps_regions_are_added_up_again_by_its_column_of_populations(site):
    """That release weighted them by the census, and the headline by the column."""
    tab = choose(restored(site, "poverty-map"), {"view.measure": "head_count"})
    assert ("start", "aggregate") in tab.page("benchmark").buttons
    table, whole = rows(tab), regions(press(tab, "start", "aggregate")).loc["All areas"]
    assert whole["estimate"] == pytest.approx(weighted(table["estimate"], table["count"] / table["estimate"]))
    assert whole["lower"] < whole["estimate"] < whole["upper"]


def test_periods_keep_their_benchmark_and_the_one_on_screen(site):
    tab = restored(site, "periods")
    areas, totals = rows(tab, index=["period", "id"]), regions(tab)
    for year in ("2020", "2021", "2022"):
        same_areas(areas.loc[year], "periods", year)
        same_totals(totals[totals["Period"].astype(str) == year], "periods", year)
    assert tab.page("release").value("view.period") == "2021"
    assert site.store.load(tab.project).view.maps["income"].layer == "change"


@pytest.mark.parametrize("first", ["an edit", "a new name", "a reader"])
def test_a_link_is_frozen_on_what_it_showed(site, first):
    tab = restored(site, "indicators")
    link, then = f"/shared/{tab.project}link", in_the_atlas(tab)
    if first == "a reader":
        fetched(tab, link)
    elif first == "a new name":
        assert tab.press("export", "rename", tab.project, "DRAFT")
    choose(tab, {"view.subject": "1", "indicator.title": "DRAFT", "model.terms": []})
    assert "DRAFT" not in document(tab, link).text and "Three indicators" in document(tab, link).text
    assert atlas.received(fetched(tab, f"{link}/atlas/data/indicator-1.js")) == then
    assert b"DRAFT" not in fetched(tab, f"{link}/atlas/") + fetched(tab, f"{link}/atlas/data/contents.js")
    assert tab.get(f"{link}/estimates.csv")[0] == 404  # it never had downloads
    assert len(site.store.load(tab.project).releases) == 1


def test_a_link_that_showed_nothing_waits_for_its_owner(site):
    tab = restored(site, "periods")
    for result in (site.store.folder(tab.project).path / "results").iterdir():
        result.unlink()
    link = f"/shared/{tab.project}link"
    assert fit(tab).get(link)[0] == 503
    publish(tab)
    assert tab.get(link)[0] == 503 and "A link that shows nothing" in tab.page("publish").text
    assert press(tab, "link", f"1 {tab.project}link").get(link)[0] == 200
