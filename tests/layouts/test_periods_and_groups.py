"""Periods and groups, from the pages to the downloads."""

import numpy as np
import pandas as pd
import pytest

from tests.layouts.visits import (
    AREAS,
    benchmark,
    choose,
    document,
    every_download_works,
    fit,
    in_the_atlas,
    rows,
    run_script,
    weighted,
)
from tests.walk.projects import opened

NUMBERS = ["estimate", "mse", "lower", "upper"]
GROUPS = ["All groups", "owner 0", "owner 1"]


@pytest.fixture
def benchmarked(site):
    """2022 alone, of three years."""
    return benchmark(opened(site, "periods"), target=45, origin="known")


def test_the_scripts_periods_and_change_are_benchmarked(benchmarked, tmp_path):
    folder = run_script(benchmarked, tmp_path)
    found = pd.read_csv(folder / "all-periods.csv", dtype={"period": str}).set_index(["period", "area"])
    assert weighted(found.loc["2022", "estimate"]) == pytest.approx(0.45)
    published = rows(benchmarked, index=["period", "id"])
    np.testing.assert_allclose(found.loc[published.index, NUMBERS], published[NUMBERS])
    change, columns = pd.read_csv(folder / "change.csv", index_col="area"), ["change", *NUMBERS[1:]]
    np.testing.assert_allclose(
        change["change"], (found.loc["2022", "estimate"] - found.loc["2020", "estimate"])
    )
    published = rows(benchmarked, "change.csv")
    np.testing.assert_allclose(change.loc[published.index, columns], published[columns])


@pytest.mark.parametrize("end", [None, "2021"])
def test_a_trend_says_that_only_some_years_are_benchmarked(benchmarked, end):
    said = "The figures for 2022 are benchmarked and the others are not"
    choose(benchmarked, {"change.end": end})
    assert any(said in notice for notice in benchmarked.page("change").notices)
    assert all(said in document(benchmarked, path).text for path in ("briefing", "download/report.html"))
    assert said in in_the_atlas(benchmarked)["change"]["about"]


def test_from_after_to_gives_the_change_forwards(site):
    tab = choose(opened(site, "periods"), {"change.end": "2021", "change.start": "2022"})
    change, years = rows(tab, "change.csv"), rows(tab, index=["period", "id"])["estimate"]
    assert set(zip(change["start_period"], change["end_period"], strict=True)) == {(2021, 2022)}
    np.testing.assert_allclose(change["change"], years["2022"] - years["2021"])
    assert choose(tab, {"view.map.layer": "change"}).page("map").figure("map")["data"]
    assert tab.page("change").control("change.start").options == (None, "2021")
    assert every_download_works(tab)


def test_a_year_can_be_added_after_benchmarking(benchmarked):
    assert benchmarked.upload("data", "survey", "years-4.csv")
    years = rows(fit(benchmarked), index=["period", "id"])
    assert weighted(years.loc["2022", "estimate"]) == pytest.approx(0.45)
    assert years.loc["2023", "model_estimate"].isna().all() and years.loc["2023", "estimate"].notna().all()
    assert benchmarked.page("map").figure("map")["data"]
    assert every_download_works(benchmarked)


def test_the_script_names_the_groups(site, tmp_path):
    tab = opened(site, "groups")
    found = pd.read_csv(run_script(tab, tmp_path) / "all-groups.csv", index_col=["group", "area"])
    published = rows(tab, index=["group", "id"])
    assert sorted(found.index.unique("group")) == GROUPS
    np.testing.assert_allclose(found.loc[published.index, NUMBERS], published[NUMBERS])


def test_a_gap_with_no_publishable_area_is_not_called_no_gap(site):
    tab = choose(opened(site, "groups"), {"release.caution": 0.1, "release.suppress": 0.1})
    said = "No area's figures are precise enough to publish a gap between owner 0 and owner 1."
    for text in (tab.page("gap").text, document(tab, "briefing").text):
        assert said in text and "does not clearly differ" not in text


def test_the_report_of_all_indicators_has_every_group(site):
    tab = opened(site, "groups")
    assert tab.tick("indicators", "to_add", "column:income", True), tab.refusal
    assert tab.press("indicators", "add-indicators") and tab.press("indicators", "estimate-all")
    report = document(tab, "download/all-indicators.html")
    published = rows(tab, "all-indicators.csv", ["indicator", "group", "id"])["estimate"]
    title, printed = published.index[0][0], report.beside_names()["A04"]
    for group in GROUPS:
        assert f"{group}. " in report.text
        assert any(
            abs(each.value - published[title, group, "A04"]) <= each.step / 2 < 0.01 for each in printed
        )


def test_benchmark_has_the_menus_for_the_groups_populations(site):
    paths = {
        f"data.grouping.populations|owner {n}": f"{column}_people"
        for n, column in enumerate(["first", "second"])
    }
    tab = choose(opened(site, "groups"), dict.fromkeys(paths))
    page = fit(tab).page("benchmark")
    assert all(column in page.control(path).options for path, column in paths.items())
    for path, column in paths.items():
        assert tab.set("benchmark", path, column)
    benchmark(choose(fit(tab), {"view.group": "owner 1"}), target=30, origin="known")
    owners = rows(tab, index=["group", "id"]).loc["owner 1", "estimate"]
    assert weighted(owners, AREAS["second_people"]) == pytest.approx(0.3)


def test_the_script_benchmarks_to_the_surveys_own_shares_not_the_steadied_ones(site, tmp_path):
    tab = benchmark(opened(site, "groups"), source="direct")
    found = pd.read_csv(run_script(tab, tmp_path) / "all-groups.csv", index_col=[0, 1])
    right = rows(tab, index=["group", "id"]).loc[found.index]
    np.testing.assert_allclose(found[["estimate", "lower", "upper"]], right[["estimate", "lower", "upper"]])
