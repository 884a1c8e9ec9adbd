"""Every route of the real app, on a real server, as the owner, a second user and a signed-out visitor."""

import re
from dataclasses import dataclass

import pytest

from sae_dash import layouts
from sae_dash.project.publishing import OUTPUTS, PROJECT_FILE
from sae_dash.project.state import SUFFIX, Project, Store
from tests.project.stored import released, restored_project
from tests.servers import add_user, running_server
from tests.web.clients import PASSWORD, signed_in, visitor
from tests.web.site import site

# Adding to this list opens a route to the world.
PUBLIC = {"/healthz", "/login", "/logout", "/shared/<token>"}
PUBLIC |= {"/shared/<token>/", "/shared/<token>/<path:path>"}
PAGES = ["data", "explore", "select", "fit", "diagnose", "compare", "benchmark", "map", "export"]
NAME = "Confidential incomes"


@dataclass
class Office:
    url: str
    store: Store
    project: Project
    rules: list

    def requests(self):
        """Each rule with each of its methods, aimed at the project."""
        for rule in self.rules:
            path = re.sub(
                r"<(?:\w+:)?(\w+)>",
                lambda match: self.project.id if match[1].endswith("id") else "a1",
                rule.rule,
            )
            for method in sorted(rule.methods):
                yield rule.rule, method, self.url + path
        for page in [*PAGES, f"download/project{SUFFIX}"]:
            yield "/p/", "GET", f"{self.url}/p/{self.project.id}/{page}"

    def files(self):
        return {
            path: path.read_bytes() for path in (self.store.root / "projects").rglob("*") if path.is_file()
        }


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    with site(tmp_path_factory.mktemp("rules"), layouts.install) as app:
        rules = list(app.server.url_map.iter_rules())
    store = Store(tmp_path_factory.mktemp("office"))
    project = store.rename(restored_project(store, "owner").id, NAME)
    for name in ("owner", "second", "reader"):
        add_user(store.root, name, PASSWORD)
    store.grant(project.id, "reader", "read")
    with running_server(store.root, workers=1) as server:
        yield Office(server.url, store, project, rules)


def ask(session, method, url, **options):
    body = b"area,income\nNorth,1\n" if method == "POST" else None
    return session.request(method, url, params={"name": "a.csv"}, data=body, allow_redirects=False, **options)


def test_a_signed_out_visitor_gets_nothing(office):
    before = office.files()
    for rule, method, url in office.requests():
        for accept in ("text/html", "*/*"):
            response = ask(visitor(), method, url, headers={"Accept": accept})
            assert NAME not in response.text
            if rule not in PUBLIC:
                to_sign_in = response.status_code == 302 and response.headers["Location"].startswith(
                    "/login?"
                )
                assert to_sign_in or response.status_code == 401, (method, rule)
    assert office.files() == before


def test_a_second_user_gets_nothing(office):
    before, second, guarded = office.files(), signed_in(office.url, "second"), set()
    for rule, method, url in office.requests():
        if rule == "/logout":
            continue
        response = ask(second, method, url)
        assert NAME not in response.text and office.project.id not in response.text
        if rule.startswith("/p/") or office.project.id in url:
            assert response.status_code == 404, (method, rule)
            guarded.add(rule)
    assert len(guarded) >= 5
    assert office.files() == before


def test_a_reader_changes_nothing_and_gets_no_rows(office):
    before, reader = office.files(), signed_in(office.url, "reader")
    for rule, method, url in office.requests():
        if rule.startswith("/p/") and method == "POST":
            assert ask(reader, method, url).status_code == 403, rule
    home = f"{office.url}/p/{office.project.id}"
    refused = {name: reader.get(f"{home}/download/{name}").status_code for name in [*OUTPUTS, PROJECT_FILE]}
    assert [name for name, status in refused.items() if status == 403] == ["script.zip", PROJECT_FILE]
    assert refused["estimates.xlsx"] == reader.get(f"{home}/briefing").status_code == 200
    assert office.files() == before


def test_a_route_with_a_variable_is_under_a_project_or_known_to_be_harmless(office):
    harmless = (
        "/examples/",
        "/p/<",
        "/shared/<token>",
        "/assets/",
        "/bootstrap/",
        "/_dash-component-suites/",
        "/<path:path>",
    )
    assert [rule.rule for rule in office.rules if rule.arguments and not rule.rule.startswith(harmless)] == []


def test_the_owner_does_get_the_project(office):
    owner, home = signed_in(office.url, "owner"), f"{office.url}/p/{office.project.id}"
    assert {owner.get(f"{home}/{page}").status_code for page in PAGES} == {200}
    assert owner.get(f"{home}/briefing").status_code == 200
    assert ask(owner, "POST", f"{home}/upload").ok


def test_a_shared_link_opens_one_page_until_it_is_withdrawn(office):
    token, session = released(office.store, office.project.id), visitor()
    link = f"{office.url}/shared/{token}"
    page = session.get(link)
    assert page.status_code == 200 and "script-src 'none'" in page.headers["Content-Security-Policy"]
    assert session.get(f"{office.url}/p/{office.project.id}/briefing").status_code == 401
    assert session.post(link).status_code == 401
    assert session.get(f"{link}/estimates.csv").status_code == 200
    for path in ("confidential/estimates.csv", "%2e%2e/confidential/estimates.csv", "%2e%2e/release.json"):
        assert session.get(f"{link}/{path}").status_code == 404
    office.store.amend(office.project.id, lambda own: own.unlinked(token))
    assert session.get(link).status_code == 404
