"""Every page and output has the same whole, regions, comparisons and classes."""

import re

import numpy as np
import pandas as pd
import pytest

from sae_dash.project.examples import create_example
from sae_dash.web.access import LOCAL_USER
from tests.layouts.visits import (
    AREAS,
    benchmark,
    choose,
    document,
    fit,
    in_the_atlas,
    press,
    regions,
    rows,
    run_script,
    weighted,
)
from tests.walk import data
from tests.walk.projects import opened
from tests.walk.tab import Tab

LIMITS = ["estimate", "lower", "upper"]


@pytest.fixture
def georgia(site):
    if "georgia" not in site.starts:
        site.starts["georgia"] = create_example(site.store, LOCAL_USER, "georgia").id
    return Tab(site, site.starts["georgia"])


@pytest.fixture
def poverty(site):
    """Its column of populations is not the census's count."""
    assert not np.allclose(data.table("census.csv")["area"].value_counts()[AREAS.index], AREAS["population"])
    return opened(site, "poverty-map")


def test_the_briefing_the_atlas_and_release_count_the_same_areas_above_and_below(georgia):
    verdicts = in_the_atlas(georgia)["layers"][0]["areas"]["againstWhole"]
    above, below = verdicts.count(1), verdicts.count(-1)
    assert above and below
    assert document(georgia, "briefing").clearly() == (above, below)
    assert f"overall value: {above} areas; clearly below: {below}." in georgia.page("release").text


def test_an_example_starts_with_nothing_to_undo(georgia):
    assert not georgia.page("export").offers(("undo",))


def test_the_briefing_and_the_atlas_have_the_same_classes(georgia):
    breaks = in_the_atlas(georgia)["breaks"]["areas"]
    assert len(breaks) == 7
    assert [each.value for each in document(georgia, "briefing").legend()] == breaks


def test_a_poverty_map_has_one_whole(poverty):
    right = weighted(rows(poverty)["estimate"])
    assert regions(poverty).at["All areas", "estimate"] == pytest.approx(right)
    page = poverty.page("benchmark")
    (in_the_table,) = [row["Estimate"] for row in page.grids()[-1] if row["Region"] == "All areas"]
    assert in_the_table == pytest.approx(right, abs=1e-4)
    (in_words,) = re.findall(r"come to ([\d.]+)%", page.lead)
    briefed = document(poverty, "briefing").card("across all areas together")
    assert briefed.value == pytest.approx(right, abs=briefed.step / 2)
    assert float(in_words) == pytest.approx(100 * briefed.value)
    assert in_the_atlas(poverty)["layers"][0]["whole"]["value"] == [float(in_words)]


def test_a_poverty_map_meets_its_target(poverty):
    # With no area suppressed, so that the whole is not withheld.
    benchmark(choose(poverty, {"release.suppress": 900}), target=25, origin="known")
    assert weighted(rows(poverty)["estimate"]) == pytest.approx(0.25)
    assert regions(poverty).at["All areas", "estimate"] == pytest.approx(0.25)
    assert re.search(r"now come to 25(\.0*)?%", poverty.page("benchmark").lead)
    assert document(poverty, "briefing").card("across all areas together").value == pytest.approx(0.25)


def test_the_regional_rows_of_compare_are_weighted_by_population(poverty):
    table = rows(poverty).query("region == 'Northia' and sampled")
    row = re.search(r"Northia Population (\d+) ([\d.]+)% ([\d.]+)%", poverty.page("compare").text)
    assert int(row[1]) == len(table)
    for printed, column in ((row[2], "direct"), (row[3], "estimate")):
        half_a_digit = 0.5 * 10.0 ** -len(printed.partition(".")[2])
        assert float(printed) == pytest.approx(100 * weighted(table[column]), abs=half_a_digit)
        assert abs(float(printed) - 100 * table[column].mean()) > half_a_digit


def test_naming_a_region_column_leaves_the_wholes_interval(poverty):
    named = regions(poverty).loc["All areas", LIMITS].tolist()
    choose(poverty, {"data.labels.region": None})
    assert regions(poverty).loc["All areas", LIMITS].tolist() == pytest.approx(named)
    fit(choose(poverty, {"model.levels": []}))
    assert regions(poverty).loc["All areas", LIMITS].tolist() == pytest.approx(named)


def test_a_models_own_level_does_not_pass_for_the_regions(poverty):
    assert "Northia" in regions(poverty).index
    for column in ("zone", None):
        names = regions(choose(poverty, {"data.labels.region": column})).index
        assert "region: Northia" in names and "Northia" not in names


def test_a_region_benchmarked_to_its_known_mean_has_no_error(site):
    tab = opened(site, "plain")
    before, targets = regions(tab), {"Northia": 420.0, "Southia": 200.0, "Islet": 300.0}
    benchmark(tab, by_region=True, origin="known", **{f"targets|{n}": each for n, each in targets.items()})
    after = regions(tab)
    for name, target in targets.items():
        assert before.at[name, "upper"] > before.at[name, "lower"]
        assert after.loc[name, LIMITS].tolist() == pytest.approx([target] * 3)
    assert set(after["flag"]) == {"Publish"}


def test_a_target_that_is_an_estimate_gives_the_whole_its_error(site):
    tab = benchmark(opened(site, "plain"), target=330, origin="estimate", error=4)
    assert regions(tab).loc["All areas", ["estimate", "MSE"]].tolist() == pytest.approx([330, 16])


def test_a_typed_target_is_not_applied_until_its_origin_is_given(site):
    tab = choose(opened(site, "plain"), {"indicator.benchmark.target": 330})
    assert not tab.press("benchmark", "benchmark") and "where the target comes from" in tab.refusal
    assert "model_estimate" not in rows(tab)


def test_the_script_has_the_regions_under_a_benchmark(site, tmp_path):
    tab = benchmark(opened(site, "plain"), target=330, origin="estimate", error=4)
    found = pd.read_csv(run_script(tab, tmp_path) / "regions.csv", index_col="region")
    np.testing.assert_allclose(found[LIMITS], regions(tab).loc[found.index, LIMITS])
    assert found.at["All areas", "estimate"] == pytest.approx(330)


def test_a_total_shows_its_target_as_typed(site):
    tab = choose(opened(site, "plain"), {"release.suppress": 900})
    benchmark(tab, target=330.5, origin="estimate", error=12)
    assert "now come to 330.5," in tab.page("benchmark").lead
    assert document(tab, "briefing").card("across all areas together").value == 330.5


def test_figures_that_only_the_benchmark_lets_through_are_pointed_out(site):
    tab = opened(site, "plain")
    before = rows(tab)["flag"] == "suppress"
    lifted = (before & (rows(benchmark(tab, target=450, origin="known"))["flag"] != "suppress")).sum()
    assert lifted
    for slug in ("benchmark", "publish"):
        assert re.search(rf"{lifted} figures? would be suppressed but for", tab.page(slug).text)


def test_the_map_and_reliability_have_the_groups_together_as_the_briefing_does(site):
    tab = choose(opened(site, "groups"), {"release.suppress": 900, "view.group": "All groups"})
    briefing, together = document(tab, "briefing"), rows(tab, index=["group", "id"]).loc["All groups"]
    above, below = briefing.clearly()
    assert re.search(rf"value: {above} areas?; clearly below: {below}", tab.page("release").text)
    page = choose(tab, {"view.map.selected": "A01"}).page("map")
    assert page.value("view.group") == "All groups" and "All groups" in page.lead
    assert f"{together['estimate'].max():.0%}" in page.lead
    assert re.search(rf"Survey alone\s*{together['sampled'].sum()}\b", briefing.text)


def test_the_atlas_opens_on_the_indicator_that_leads(site):
    tab = press(choose(opened(site, "indicators"), {"view.subject": "2"}), "lead-indicator")
    assert in_the_atlas(tab, "contents")["lead"] == 1
