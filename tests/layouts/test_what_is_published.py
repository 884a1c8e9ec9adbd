"""Which indicators, models and figures get out, and under which rule."""

import io

import numpy as np
import pandas as pd
import pytest

from sae_dash import core
from sae_dash.project.models import stored, work_for
from sae_dash.project.state import packed
from sae_dash.project.tables import Workspace
from tests.layouts.visits import choose, document, fetched, fit, in_the_atlas, press, rows
from tests.samples import Bench
from tests.walk import data
from tests.walk.projects import opened

EVERY = ("all-indicators.csv", ["indicator", "id"])


def flags_at(tab, caution, suppress):
    """By indicator, whether its flags are those of these limits on the CV."""
    table = rows(tab, *EVERY)
    right = np.select(
        [table["cv"] > suppress / 100, table["cv"] > caution / 100], ["suppress", "caution"], "publish"
    )
    return (table["flag"] == right).groupby("indicator", sort=False).all().tolist()


def test_the_public_map_holds_nothing_of_a_suppressed_area(site):
    tab = opened(site, "plain")
    table = rows(tab)
    hidden = table.query("flag == 'suppress'")
    assert table["estimate"].idxmin() in hidden.index

    def coloured():
        traces = [each for each in tab.page("map").figure("map")["data"] if each.get("coloraxis")]
        return {id for each in traces for id in each["locations"]}

    def drawn():
        return choose(tab, {"view.map.classes": "continuous"}).page("map").figure("map")

    assert set(hidden.index) <= coloured()
    choose(tab, {"release.public": True})
    assert coloured() == set(table.index.drop(hidden.index))
    lowest = table["estimate"].drop(hidden.index).min()
    assert drawn()["layout"]["coloraxis"]["cmin"] == pytest.approx(lowest, abs=5)
    assert in_the_atlas(tab)["breaks"]["areas"][0] == pytest.approx(lowest, abs=5)
    assert lowest - table["estimate"].min() > 10


def test_the_briefing_withholds_the_whole_that_the_atlas_withholds(site):
    tab = choose(opened(site, "plain"), {"release.rule": "mse", "data.labels.region": None})
    assert document(choose(tab, {"release.suppress": 900}), "briefing").card("across all areas together")
    # With one large area suppressed, the whole would give it away.
    second, worst = rows(tab)["cv"].nlargest(2).iloc[::-1]
    choose(tab, {"release.suppress": 50 * (second + worst)})
    assert in_the_atlas(tab)["layers"][0]["whole"]["value"] == [None]
    assert document(tab, "briefing").card("across all areas together") is None


def test_release_limits_hold_for_every_indicator(site):
    tab = choose(opened(site, "indicators"), {"release.rule": "mse", "view.subject": "2"})
    assert flags_at(tab, 5, 9) == [False, False]
    assert "for every indicator" in tab.page("release").text
    assert flags_at(choose(tab, {"release.caution": 5, "release.suppress": 9}), 5, 9) == [True, True]


def test_an_exception_holds_for_its_indicator_alone(site):
    tab = choose(opened(site, "indicators"), {"release.rule": "mse", "view.subject": "2"})
    choose(press(tab, "own-rule"), {"rule.caution": 5, "rule.suppress": 9})
    assert (flags_at(tab, 5, 9), flags_at(tab, 12, 23)) == ([False, True], [True, False])
    assert "this indicator alone" in tab.page("release").text
    assert flags_at(press(tab, "project-rule"), 12, 23) == [True, True]


def test_an_exception_holds_for_one_measure_of_a_poverty_map(site):
    tab = choose(opened(site, "poverty-map"), {"release.rule": "mse", "view.measure": "gini"})
    choose(press(tab, "own-rule"), {"rule.caution": 1, "rule.suppress": 2})
    assert (flags_at(tab, 1, 2), flags_at(tab, 20, 33.3)) == ([False, True], [True, False])


def test_refitting_a_result_of_an_earlier_edition_replaces_its_figures(site):
    tab = opened(site, "plain")
    right = rows(tab)["estimate"]
    tab = opened(site, "plain")
    workspace = Workspace(site.store.load(tab.project).analysis, site.store.folder(tab.project))
    parts = {name: part for name, part in stored(workspace, "fit").items() if name != "edition"}
    parts["estimates"] = parts["estimates"].eval("direct = direct * 1.1").eval("estimate = estimate * 1.1")
    workspace.files.write_result(work_for(workspace, "fit").key, packed(parts))
    np.testing.assert_allclose(rows(tab)["estimate"], 1.1 * right)
    assert "An earlier release" in tab.page("export").text
    old = in_the_atlas(tab)
    np.testing.assert_allclose(rows(fit(tab))["estimate"], right)
    assert "An earlier release" not in tab.page("export").text
    assert in_the_atlas(tab) != old


def test_models_lists_one_that_lacks_the_indicator_on_screen(site):
    tab = press(opened(site, "poverty-map"), "add-model")
    fit(choose(tab, {"model.indicators": ["mean", "head_count"]}))
    page = choose(tab, {"view.model": "1", "view.measure": "gini"}).page("models")
    assert not page.obstacle and "Another indicator" in page.text
    assert ("choose-model", "2") in page.buttons
    assert "Of 2 fitted models" in choose(tab, {"view.measure": "head_count"}).page("models").lead


@pytest.mark.parametrize("slug", ["benchmark", "map", "release", "export"])
def test_a_page_says_when_its_model_is_not_the_chosen_one(site, slug):
    tab = opened(site, "plain")
    published = rows(tab)
    fit(choose(press(tab, "add-model"), {"model.terms": ["x2"]}))
    said = "the model “Model 2”, but the one that is exported is “Model 1”"
    assert any(said in notice for notice in tab.page(slug).notices)
    pd.testing.assert_frame_equal(rows(tab), published)
    assert tab.press(slug, "show-model", "1") and "is exported is" not in tab.page(slug).text


def test_every_measure_of_a_poverty_map_is_published(site):
    tab = opened(site, "poverty-map")
    every = rows(tab, *EVERY)["estimate"]
    titles = [each["title"] for each in in_the_atlas(tab, "contents")["indicators"]]
    assert titles == list(every.index.unique("indicator")) == ["Poverty rate", "Gini coefficient"]
    for title, measure in zip(titles, ("head_count", "gini"), strict=True):
        page = choose(tab, {"view.measure": measure}).page("export")
        (link,) = [link for link in page.links if "/estimates.csv" in link]
        np.testing.assert_allclose(pd.read_csv(io.BytesIO(fetched(tab, link)))["estimate"], every[title])
    assert not np.allclose(every[titles[0]], every[titles[1]])


def test_every_response_of_a_multivariate_model_is_published(site):
    tab = choose(opened(site, "multivariate"), {"model.companion_terms|spending": ["x1"]})
    table = data.areas().merge(data.table("estimates.csv"))
    right = core.multivariate(
        ["income ~ x1", "spending ~ x1"], table, vardir=["income_var", "spending_var"], domains="area"
    ).estimates[["estimate", "mse"]]
    every = rows(fit(tab), *EVERY)
    np.testing.assert_allclose(every[right.columns], right, rtol=1e-5)
    assert len(in_the_atlas(tab, "contents")["indicators"]) == 2
    own = rows(tab, "estimates.csv?indicator=1:spending")
    np.testing.assert_allclose(own[right.columns], right.loc["spending"], rtol=1e-5)


def test_a_link_to_an_indicator_that_is_gone_says_so(site):
    tab = opened(site, "plain")
    status, content = tab.get(f"/p/{tab.project}/download/estimates.csv?indicator=7")
    assert status == 400 and b"no longer in the project" in content


@pytest.mark.parametrize(
    ("size", "events", "clusters", "flag"),
    [
        pytest.param(12, 12, 12, "suppress", id="a sample under 30, all with the event"),
        pytest.param(20, 19, 20, "suppress", id="a sample under 30"),
        pytest.param(600, 300, 3, "caution", id="under 8 degrees of freedom"),
        pytest.param(100, 0, 100, "caution", id="no events"),
        pytest.param(200, 80, 200, "publish", id="a sound sample"),
    ],
)
def test_the_nchs_rule_has_its_conditions_for_direct_estimates(site, size, events, clusters, flag):
    samples = {"own": (size, events, clusters), "east": (200, 80, 200), "west": (200, 120, 200)}
    survey = pd.DataFrame(
        [
            (area, f"{area}-{i % k}", 10.0, int(i < yes))
            for area, (n, yes, k) in samples.items()
            for i in range(n)
        ],
        columns=["area", "cluster", "weight", "insured"],
    )
    if clusters == 3:  # or they would be alike, and the variance zero
        survey.loc[[0, 3, 6], "insured"] = 0
    assert by_the_nchs_rule(site, survey).to_dict() == {"own": flag, "east": "publish", "west": "publish"}


def test_the_nchs_rule_suppresses_an_effective_sample_under_30(site):
    """A rare event, so that its interval alone would pass."""
    sound = pd.DataFrame({"area": "east", "cluster": range(200), "weight": 10.0, "insured": [0, 1] * 100})
    heavy = sound.assign(area="own", cluster=range(200, 400), insured=1)
    heavy.loc[0, ["weight", "insured"]] = 90, 0
    survey = pd.concat([sound, heavy, sound.assign(area="west", cluster=range(400, 600))])
    assert by_the_nchs_rule(site, survey).to_dict() == {
        "own": "suppress",
        "east": "publish",
        "west": "publish",
    }


def by_the_nchs_rule(site, survey):
    tab = site.new_tab()
    bench = Bench(site.store.folder(tab.project).path).upload("survey", survey)
    bench.set({"model.family": "direct", "release.rule": "nchs"}).do()
    site.store.update(tab.project, lambda _: bench.analysis)
    return rows(tab)["flag"]
