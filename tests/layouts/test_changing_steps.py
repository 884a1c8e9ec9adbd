"""Changing steps through the pages."""

import pytest
from pandas.testing import assert_frame_equal

from sae_dash.project.state import edited, steps
from sae_dash.project.tables import Workspace
from sae_dash.project.tables.preparation import draft_of, steps_in_words
from tests.layouts.visits import benchmark, choose, fit, press, rows
from tests.walk import data, projects


def stored(tab):
    return tab.site.store.load(tab.project).analysis


def saved(tab):
    (button,) = tab.page("data").offers(("step-add",))
    assert tab.press("data", *button), tab.refusal


def add(tab, step, role="survey"):
    choose(tab, {"draft": draft_of(step).model_dump(mode="json") | {"role": role}})
    saved(tab)


def on_step(tab, action, place):
    (button,) = [
        each for each in tab.page("data").offers((f"step-{action}",)) if each[1].split()[1] == str(place)
    ]
    assert tab.press("data", *button), tab.refusal
    return tab.page("data")


@pytest.fixture
def tab(site):
    tab = projects.opened(site, "plain")
    add(tab, steps.Compute(name="size", expression="n"))
    add(tab, steps.Keep(condition="size > 10"))
    return tab


def test_an_edit_previews_the_later_steps_and_stays_in_its_place(tab):
    before = stored(tab).data
    assert on_step(tab, "edit", 0).value("draft.typed|compute.expression") == "n"
    choose(tab, {"draft.typed|compute.expression": "n / 5"})
    assert "From 12 to 6 rows" in tab.page("data").text and stored(tab).data == before
    saved(tab)
    workspace = Workspace(stored(tab), tab.site.store.folder(tab.project))
    assert "step 2: Keep the rows where size > 10. From 12 to 6 rows" in steps_in_words(workspace)[1]


def test_a_later_step_is_switched_off_only_once_that_was_seen(tab):
    before = stored(tab).data
    page = on_step(tab, "off", 0)
    assert "has no column “size”" in page.notices[0] and "switch off the step that fails" in page.text
    assert not tab.press("data", "step-add") and stored(tab).data == before
    saved(tab)
    assert not stored(tab).data.survey.steps and "ready" in tab.page("export").lead
    assert on_step(tab, "on", 1).value("draft.typed|keep.condition") == "size > 10"
    press(tab, "step-cancel")
    on_step(tab, "on", 0)
    on_step(tab, "on", 1)
    assert stored(tab).data == before


def test_a_form_notices_that_its_step_has_gone(tab):
    (again,) = tab.page("data").offers(("step-up",))
    on_step(tab, "edit", 1)
    first = stored(tab).data.survey.steps[:1]
    tab.site.store.update(tab.project, lambda analysis: edited(analysis, {"data.survey.steps": first}))
    tab.reload()
    assert "changed or removed in the meantime" in tab.page("data").text
    assert not tab.press("data", "step-add") and not tab.press("data", *again)
    saved(press(tab, "step-last"))
    assert stored(tab).data.survey.steps == (*first, steps.Keep(condition="size > 10"))


@pytest.mark.parametrize("name", projects.KINDS)
def test_renaming_every_column_changes_no_figure(site, name):
    tab, kind = projects.opened(site, name), projects.KINDS[name]
    choose(tab, {"indicator.title": "Typed"})
    if name in ("plain", "indicators", "counts", "groups"):
        benchmark(tab, origin="known", target=30)
    before, expected = stored(tab), rows(tab)
    for role, file in {"survey": kind.survey, "covariates": "areas.csv", "census": kind.census}.items():
        if file:
            add(tab, steps.Rename(names={column: f"{column} ñ" for column in data.table(file)}), role)
    after = stored(tab)
    assert after.indicator.title == "Typed" and after.data.unconfirmed == before.data.unconfirmed
    assert after.indicator.benchmark.applied == before.indicator.benchmark.applied
    found = rows(press(tab, "estimate-all") if kind.more_indicators else fit(tab))
    assert_frame_equal(found.select_dtypes("number"), expected.select_dtypes("number"), rtol=1e-9)
