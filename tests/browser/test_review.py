"""Three accounts take a draft through review to a public link, which then stays as it was."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driver import Analyst
from tests.samples import GEORGIA
from tests.servers import add_user, running_server
from tests.web.clients import PASSWORD, visitor

READ = (
    "",
    "/atlas/index.html",
    "/atlas/atlas.js",
    "/atlas/data/indicator-1.js",
    "/estimates.xlsx",
    "/report.html",
)


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    for name in ("owner", "editor", "reviewer"):
        add_user(folder, name, PASSWORD)
    with running_server(folder, require_approval=1, workers=1) as server:
        yield server
        assert "ERROR" not in server.log()


def sign_in(user, name):
    user.page.locator("[name=name]").fill(name)
    user.page.locator("[name=password]").fill(PASSWORD)
    user.page.get_by_role("button", name="Sign in").click()
    return user.settle()


@pytest.fixture
def person(browser, office):
    people = []

    def person(name):
        user = Analyst(browser.new_context(viewport={"width": 1366, "height": 768}), office.url)
        people.append(user)
        user.page.goto(office.url)
        return sign_in(user, name)

    yield person
    for user in people:
        user.page.context.close()
    assert [fault for user in people for fault in user.faults if "401" not in fault] == []


def test_from_draft_through_review_to_a_link_that_stays(person, tmp_path):
    owner = person("owner").example("georgia").to_publish()
    owner.type("A colleague's user name", "nobody").press("Let them edit").sees("no user nobody", "#message")
    owner.type("A colleague's user name", "Editor").press("Let them edit")
    owner.type("A colleague's user name", "reviewer").press("Let them read and review")

    editor = person("editor")
    editor.page.get_by_role("link", name="Income in Georgia's counties").click()
    editor.arrive("fit").publish().sees("awaits approval")
    expect(editor.page.get_by_role("button", name="Approve")).to_have_count(0)
    expect(owner.reload().page.get_by_role("button", name="Create a public link")).to_have_count(0)

    reviewer = person("reviewer")
    reviewer.page.get_by_role("link", name="Income in Georgia's counties").click()
    reviewer.arrive("publish").step("diagnose").sees("Read only").step("data").sees(
        "only for those who may edit"
    )
    expect(reviewer.step("fit").page.get_by_label("Kind of model")).to_be_disabled()
    reviewer.to_publish().press("Send back").sees("Say what must change", "#message")
    reviewer.type("Your comment on Release 1", "Name the year.").press("Send back").sees("has been sent back")

    editor.step("export").type("Reference period", "2024").publish()
    reviewer.reload().press("Approve").sees("“Release 2” is approved")
    link = owner.reload().sees("Name the year.").public_link()
    before = [visitor().get(link + path) for path in READ]
    assert {each.status_code for each in before} == {200} and "Release 2" in before[0].text

    survey = pd.read_csv(GEORGIA / "survey.csv", dtype={"fips": str})
    survey.assign(mean_income=1.1 * survey["mean_income"]).to_csv(tmp_path / "later.csv", index=False)
    owner.upload("next-round", tmp_path / "later.csv").arrive("data").step("fit").covariates(
        "pct_rural"
    ).fit()
    owner.step("benchmark").press("Apply the benchmark").sees("The areas now come to")
    owner.to_publish().press("Compare with the draft").arrive("revisions").sees("later.csv")
    assert [visitor().get(link + path).content for path in READ] == [each.content for each in before]

    reviewer.page.goto(link)
    reviewer.page.get_by_role("link", name="Atlas of all the figures").click()
    expect(reviewer.page.locator("#map .areas path")).to_have_count(159)
    reviewer.page.get_by_role("link", name="Briefing").click()
    reviewer.sees("Mean household income", "h1")


def test_a_signed_out_tab_leads_to_sign_in_and_back(person):
    owner = person("owner").new_project()
    owner.page.context.clear_cookies()
    owner.page.get_by_label("Survey microdata, with a row per household or person").click()
    expect(owner.page.get_by_role("button", name="Sign in")).to_be_visible()
    sign_in(owner, "owner").arrive("data")
