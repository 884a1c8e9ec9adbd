"""Undo, redo and the history, and the actions that used to overwrite work."""

import json
import zipfile

import pandas as pd
import pytest

from sae_dash.project.state import Store, _history, read_archive
from sae_dash.web.access import LOCAL_USER
from tests.layouts.test_earlier_projects import FOLDER
from tests.layouts.visits import benchmark, choose, fit, press, rows
from tests.walk import data
from tests.walk.projects import opened
from tests.walk.tab import Tab


def stored(tab):
    return tab.site.store.load(tab.project).analysis


def history(tab):
    return tab.site.store.history(tab.site.store.load(tab.project))


def forget_the_unused(tab):
    Store(tab.site.store.root, grace=0).tidy()


def test_undo_and_redo_bring_back_files_and_results(site):
    tab = opened(site, "periods")
    assert not tab.page("export").offers(("undo",)) and not tab.press("export", "undo")
    first = rows(tab)
    tab.upload("data", "survey", "years-4.csv")
    second = rows(fit(tab))
    forget_the_unused(tab)
    pd.testing.assert_frame_equal(rows(press(press(tab, "undo"), "undo")), first)
    forget_the_unused(tab)
    pd.testing.assert_frame_equal(rows(press(press(tab, "redo"), "redo")), second)
    assert not tab.page("export").offers(("redo",))


def test_the_history_is_in_words_and_keeps_undone_work(site):
    tab = choose(opened(site, "plain"), {"release.caution": 5, "indicator.title": "First thought"})
    choose(press(tab, "undo"), {"indicator.unit": "euros"})
    press(tab, "go-on", "map export")  # which is no change
    text = Tab(site, tab.project).page("history").text
    assert "from 12 to 5" in text and "First thought" in text and text.count("Undone") == 1
    assert [point.parent for point in history(tab).points] == [None, 1, 2, 2]
    assert (stored(press(tab, "go-to-point", "3")).indicator.title, stored(tab).indicator.unit) == (
        "First thought",
        "",
    )
    assert stored(press(press(press(press(tab, "undo"), "undo"), "redo"), "redo")).indicator.title
    assert not tab.press("history", "go-to-point", "99") and "no longer" in tab.refusal


def test_one_command_is_one_step_to_undo(site):
    tab = press(opened(site, "poverty-map"), "start", "selection")
    before = stored(tab)
    assert stored(press(press(tab, "use-selection"), "undo")) == before


def test_an_unseen_change_is_not_undone(site):
    tab = choose(opened(site, "plain"), {"release.caution": 5})
    site.store.update(tab.project, lambda own: own.model_copy(update={"column_names": {"x1": "Land"}}))
    assert not tab.press("export", "undo") and stored(tab).column_names


def test_the_history_is_bounded_in_length_and_in_bytes(site, monkeypatch):
    monkeypatch.setattr(_history, "MOST_POINTS", 3)
    tab = opened(site, "periods")
    first, folder = stored(tab).data.survey.file.digest, site.store.folder(tab.project).path
    tab.upload("data", "survey", "years-4.csv")
    for caution in range(1, 6):
        forget_the_unused(choose(tab, {"release.caution": caution}))
        assert (folder / "files" / first).exists() == (caution < 3)
    assert len(history(tab).points) == 4 and len(list((folder / "history").iterdir())) == 3

    monkeypatch.setattr(site.store, "_history_bytes", len(data.content("years-4.csv")))
    tab.upload("data", "survey", "years-5.csv")
    assert len(history(tab).points) == 2
    forget_the_unused(tab)
    assert stored(press(tab, "undo")).data.survey.file.name == "years-4.csv"
    assert "ready" in fit(tab).page("export").lead


@pytest.mark.parametrize("damaged", ["history.json", "history/*"])
def test_a_damaged_history_costs_only_the_history(site, damaged):
    tab = choose(opened(site, "plain"), {"release.caution": 5})
    for path in site.store.folder(tab.project).path.glob(damaged):
        path.write_bytes(path.read_bytes()[:40])
    assert not tab.press("export", "undo") and not site.crashes
    assert stored(press(choose(tab, {"release.caution": 6}), "undo")).release.caution == 5


def test_the_one_earlier_state_of_format_2_starts_the_history(site, tmp_path):
    with zipfile.ZipFile(FOLDER / "periods.saedash") as old, zipfile.ZipFile(tmp_path / "p.zip", "w") as new:
        document = json.loads(old.read("project.json"))
        document["analysis"]["earlier_data"] = document["analysis"]["data"] | {"credit": "Before"}
        for name in old.namelist():
            new.writestr(name, json.dumps(document) if name == "project.json" else old.read(name))
    tab = Tab(site, read_archive(tmp_path / "p.zip", site.store, LOCAL_USER).id)
    assert tab.page("export").offers(("undo",)) and stored(press(tab, "undo")).data.credit == "Before"
    assert stored(press(tab, "redo")).data.credit != "Before"


@pytest.mark.parametrize("kind", ["plain", "indicators", "poverty-map"])
def test_earlier_settings_find_their_result(site, kind):
    tab = opened(site, kind)
    first, terms = rows(tab), list(stored(tab).model.terms)
    fit(choose(tab, {"model.terms": []}))
    forget_the_unused(tab)
    pd.testing.assert_frame_equal(rows(choose(tab, {"model.terms": terms})), first)


def test_use_it_in_a_model_spares_a_model_that_was_being_set_up(site):
    tab = site.new_tab()
    tab.upload("data", "survey", "households.csv")
    choose(tab, {"data.design.response": "income", "view.direct": "head_count"})
    choose(tab, {"model.family": "auto"})
    assert [model.indicator for model in stored(press(tab, "model-indicator")).models.values()] == [
        "head_count"
    ]
    mine = stored(choose(tab, {"model.family": "fh", "model.method": "ml", "view.direct": "gini"})).model
    models = stored(press(tab, "model-indicator")).models
    assert (models["1"], models["2"].indicator) == (mine, "gini")


def test_select_leaves_a_poverty_map_as_it_is(site):
    tab = press(choose(opened(site, "poverty-map"), {"selection.method": "stepwise"}), "start", "selection")
    before, figures = stored(tab).model, rows(tab)
    assert "Fit a model of areas" in tab.page("select").text
    assert list(stored(press(tab, "use-selection")).models) == ["1", "2"] and stored(tab).model == before
    pd.testing.assert_frame_equal(rows(tab), figures)


def test_a_typed_formulas_response_must_be_the_models(site):
    tab = opened(site, "plain")
    for typed in ("spending ~ x2", "`spending` ~ x2"):
        assert not tab.press("fit", "type-formula", "", typed) and "'spending'" in tab.refusal
    assert stored(tab).model.terms == ("x1",)
    assert tab.press("fit", "type-formula", "", "income ~ x2") and stored(tab).model.terms == ("x2",)


@pytest.mark.parametrize("is_of_format_2", [False, True])
def test_regional_targets_do_not_move_to_other_regions_of_the_same_names(site, monkeypatch, is_of_format_2):
    areas = data.areas().assign(other=lambda own: own["region"].to_numpy()[::-1])
    tab = opened(site, "plain")
    monkeypatch.setattr(data, "content", lambda name: areas.to_csv(index=False).encode())
    tab.upload("data", "covariates", "areas.csv")
    targets = {f"targets|{name}": 300 for name in areas["region"].unique()}
    figures = rows(benchmark(fit(tab), by_region=True, origin="known", **targets))
    if is_of_format_2:
        basis = stored(tab).indicator.benchmark.typed_for.partition(":")[0]
        choose(tab, {"indicator.benchmark.typed_for": basis})
    choose(tab, {"data.labels.region": "other"})
    assert tab.page("export").sends_to == "benchmark" and tab.page("benchmark").offers(("confirm-targets",))
    pd.testing.assert_frame_equal(rows(choose(tab, {"data.labels.region": "region"})), figures)


def test_typed_breaks_come_back_with_their_layer(site):
    tab = choose(opened(site, "plain"), {"view.map.classes": "manual", "view.map.breaks": [250, 300]})
    assert choose(tab, {"view.map.layer": "cv"}).page("map").value("view.map.breaks") == ""
    choose(tab, {"view.map.breaks": [10]})
    assert choose(tab, {"view.map.layer": "estimate"}).page("map").value("view.map.breaks") == "250; 300"
    assert choose(tab, {"view.map.layer": "cv"}).page("map").value("view.map.breaks") == "10"


def test_the_history_says_what_a_step_does(site):
    tab = benchmark(opened(site, "plain"), target=330, origin="known")
    typed = {"draft.do": "rename", "draft.typed|rename.column": "income", "draft.typed|rename.name": "pay"}
    press(choose(press(tab, "step-new"), typed), "step-add")
    (words,) = history(tab).points[-1].words
    assert words.startswith("Added a step: Rename") and "pay" in words
    press(tab, *tab.page("data").offers(("step-off",))[0])
    assert history(tab).points[-1].words == [words.replace("Added a step", "Switched a step off")]


@pytest.mark.parametrize(("years", "is_read"), [("{}.0", True), ("the year {} or so", False)])
def test_a_new_file_never_drops_the_periods_in_silence(site, monkeypatch, years, is_read):
    tab = benchmark(opened(site, "periods"), target=25, origin="known")
    before, table = rows(tab), data.table("years-3.csv")
    content = table.assign(year=table["year"].map(years.format)).to_csv(index=False).encode()
    monkeypatch.setattr(data, "content", lambda name: content)
    assert tab.upload("data", "survey", "again.csv") == is_read
    assert is_read or "cannot give the periods" in tab.refusal
    pd.testing.assert_frame_equal(rows(fit(tab)), before)


def uploading(tab, monkeypatch, table, slot="survey"):
    monkeypatch.setattr(data, "content", lambda name: table.to_csv(index=False).encode())
    assert tab.upload("publish" if slot == "next-round" else "data", slot, "again.csv"), tab.refusal
    return tab.message


@pytest.mark.parametrize("slot", ["survey", "next-round"])
def test_a_choice_that_a_new_file_rules_out_is_not_changed_in_silence(site, monkeypatch, slot):
    tab = choose(opened(site, "plain"), {"model.family": "fh"})
    tab, table = choose(tab, {"model.transformation": "log"}), data.table("estimates.csv")
    assert "do not fit" not in uploading(tab, monkeypatch, table.assign(income=table["income"] + 1), slot)
    said = uploading(tab, monkeypatch, table.assign(income=table["income"] - table["income"].median()), slot)
    assert "do not fit the data now" in said and "Transformation of Model 1: no longer log." in said
    assert stored(press(tab, "undo")).model.transformation == "log"


def test_periods_that_a_new_file_rules_out_are_not_dropped_in_silence(site, monkeypatch):
    tab, table = opened(site, "periods"), data.table("years-3.csv")
    assert tab.upload("data", "survey", "years-4.csv") and not tab.message
    said = uploading(tab, monkeypatch, table[table["year"] == table["year"].max()])
    assert "do not fit the data now" in said and "no longer year" in said and "from Over time to" in said
    assert "Periods: none are told apart now." in tab.page("data").text


def test_an_undone_fit_does_not_come_back_with_an_edit_that_has_no_bearing_on_it(site):
    tab = choose(opened(site, "plain"), {"model.intercept": False})
    undone = stored(press(fit(tab), "undo")).results
    assert stored(choose(tab, {"indicator.title": "Pay"})).results == undone
