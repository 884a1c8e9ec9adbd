"""A bad network, a restart, and double clicks."""

import pytest
from playwright.sync_api import expect

from sae_dash.project.state import Store
from tests.browser.driver import Analyst
from tests.samples import GEORGIA
from tests.servers import free_port, running_server

CALLBACKS = "**/_dash-update-component*"
CAUTION, SUPPRESS = "Caution above a CV of (%)", "Suppress above a CV of (%)"


@pytest.fixture
def tab(context, server):
    """The browser logs each request that is lost, and may log nothing else."""
    tab = Analyst(context, server.url)
    yield tab
    assert [fault for fault in tab.faults if not fault.startswith("Failed to load resource")] == []


def enter(tab, label, text):
    """Without waiting for the answer."""
    box = tab.page.get_by_label(label, exact=True)
    box.fill(text)
    box.press("Enter")
    return box


def shown(tab):
    return [tab.page.get_by_label(label, exact=True).input_value() for label in (CAUTION, SUPPRESS)]


def back_online(tab):
    expect(tab.page.locator("#offline")).to_have_count(0)
    expect(tab.settle().page.locator("[data-unsaved]")).to_have_count(0)
    return tab


def lose_the_answer(route):
    route.fetch()
    route.abort()


def projects(tab):
    return tab.open().page.get_by_role("button", name="Copy").count()


def test_changes_made_offline_are_marked_and_then_saved_in_order(tab, context):
    page = tab.example("georgia").step("release").page
    context.set_offline(True)
    for label, text in ((CAUTION, "11"), (SUPPRESS, "44"), (CAUTION, "12")):
        enter(tab, label, text)
    tab.sees("offline.3 changes are not saved yet", "#offline")
    expect(page.locator("[data-unsaved]")).to_have_count(2)
    with page.expect_event("dialog") as warning:
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.evaluate("setTimeout(() => location.reload())")
    assert warning.value.type == "beforeunload"
    page.click("#step-map")
    tab.sees("will open when the server answers", "#offline")
    context.set_offline(False)
    assert shown(back_online(tab).arrive("map").reload().step("release")) == ["12", "44"]

    # A refusal takes the changes behind it along, and none is left on screen.
    context.set_offline(True)
    enter(tab, CAUTION, "many")
    enter(tab, SUPPRESS, "55")
    tab.sees("2 changes are not saved yet", "#offline")
    context.set_offline(False)
    back_online(tab).sees("The change that you made after it was not saved.", "#message")
    assert shown(tab) == ["12", "44"]

    page.route(CALLBACKS, lambda route: route.fulfill(status=500, json={"error": "It broke."}), times=1)
    enter(tab, CAUTION, "13")
    back_online(tab.sees("may not be saved. It broke.", "#message"))
    assert shown(tab) == ["12", "44"]


def test_a_request_whose_answer_is_lost_acts_once(tab):
    before, page = projects(tab), tab.page
    page.route(CALLBACKS, lose_the_answer, times=2)
    back_online(tab.press("New project").arrive("data"))
    page.route("**/upload?*", lambda route: route.fulfill(status=502), times=1)
    back_online(tab.upload("survey", GEORGIA / "years.csv")).sees("years.csv")
    assert projects(tab) == before + 1


def test_a_change_made_during_a_restart_is_saved(context, tmp_path):
    port = free_port()
    with running_server(tmp_path, port=port, workers=1) as server:
        tab = Analyst(context, server.url).example("georgia").step("release").type(SUPPRESS, "44")
        server.kill()
    enter(tab, CAUTION, "12")
    tab.sees("1 change is not saved yet", "#offline")
    with running_server(tmp_path, port=port, workers=1):
        expect(back_online(tab).page.locator("#message")).to_be_hidden()
    (project,) = Store(tmp_path).list("local")
    assert shown(tab) == ["12", "44"] and project.analysis.release.caution == 12


def test_a_double_click_acts_once_even_across_a_redrawing(analyst):
    before, page = projects(analyst), analyst.page
    page.get_by_role("button", name="New project").dblclick()
    assert projects(analyst.arrive("data")) == before + 1

    def click(button, count):
        button.hover()
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        return analyst.settle().page.get_by_role("button", name="Copy").count()

    copies = page.get_by_role("button", name="Copy")
    assert click(copies.first, 1) == click(copies.last, 2) == before + 2
    copies.last.evaluate("button => (button.dataset.repeat = '')")
    page.get_by_role("heading", name="Your projects").click()
    assert click(copies.last, 2) == before + 3


def test_jobs_are_listed_on_every_page_with_their_places_and_cancelled_there(context, tmp_path):
    with running_server(tmp_path, workers=1) as server:
        tab = Analyst(context, server.url)
        for _ in range(2):
            tab.example("georgia").choose("Active model", "Spatial").step("fit").textbook()
            tab.unfold("Advanced options").choose("MSE method", "Parametric bootstrap")
            tab.type("Bootstrap replicates", "100000").press("Fit the model")
        tab.sees("1st in the queue", ".callout")
        rows = tab.step("start").arrive("start").page.locator("#your-jobs li:visible")
        expect(rows).to_contain_text(["Fitting Spatial", "1st in the queue"])
        context.set_offline(True)
        tab.sees("All your changes are saved", "#offline")
        context.set_offline(False)
        back_online(tab).press("Cancel")
        expect(rows).to_have_count(1)
        expect(rows).not_to_contain_text("queue")
        Analyst(context, server.url).new_project().press("Cancel")
        expect(tab.page.locator("#your-jobs")).to_be_hidden()
