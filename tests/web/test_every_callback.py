"""Every callback and every action of the real app, on a real server, aimed at someone else's project."""

import pytest

from sae_dash.layouts import actions, start
from sae_dash.layouts.steps import STEPS
from sae_dash.project.state import Store
from tests.project.stored import released, restored_project
from tests.servers import add_user, running_server, until
from tests.web.callbacks import PAGE, POLL, page_call, poll_call, rendered
from tests.web.clients import PASSWORD, signed_in, visitor

NAME = "Confidential incomes"
SECRETS = (NAME, "A0001", "y_var")


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("office"))
    id = store.rename(restored_project(store, "owner").id, NAME).id
    for name in ("owner", "second", "reader", "editor"):
        add_user(store.root, name, PASSWORD)
    store.grant(id, "reader", "read")
    store.grant(id, "editor", "edit")
    released(store, id)
    with running_server(store.root, workers=1) as server:
        yield server.url, store, id


def every_call(session, url, id):
    for slug in STEPS:
        yield page_call(session, url, f"/p/{id}/{slug}")
    yield page_call(session, url, "/")
    yield page_call(
        session, url, f"/p/{id}/map", project=id, partial=True, changes=[{"path": "model.seed", "value": 1}]
    )
    for action in [*actions.ACTIONS, *start.ACTIONS.keys() - {"new-project", "example"}]:
        for argument in (id, "fit"):
            yield page_call(
                session, url, f"/p/{id}/fit", project=id, action=action, argument=argument, text="Mine"
            )
    yield poll_call(session, url, id)


def files(store):
    return {path: path.read_bytes() for path in (store.root / "projects").rglob("*") if path.is_file()}


def test_these_are_all_the_server_callbacks(office):
    url, _, _ = office
    listed = signed_in(url, "owner").get(f"{url}/_dash-dependencies").json()
    assert {callback["output"] for callback in listed if not callback["clientside_function"]} == {PAGE, POLL}


def test_a_signed_out_visitor_gets_nothing(office):
    url, store, id = office
    before = files(store)
    assert {response.status_code for response in every_call(visitor(), url, id)} == {401}
    assert files(store) == before


def test_a_second_user_gets_nothing(office):
    url, store, id = office
    before = files(store)
    for response in every_call(signed_in(url, "second"), url, id):
        assert response.status_code == 200
        assert not any(secret in response.text for secret in SECRETS)
    assert files(store) == before


def test_a_reader_sees_the_pages_but_no_rows_and_changes_nothing(office):
    url, store, id = office
    before, reader = files(store), signed_in(url, "reader")
    assert {response.status_code for response in every_call(reader, url, id)} == {200}
    assert files(store) == before
    assert "A0001" in page_call(reader, url, f"/p/{id}/fit").text
    assert "A0001" not in page_call(reader, url, f"/p/{id}/data").text


def test_links_colleagues_and_the_project_itself_are_the_owners_alone(office):
    url, store, id = office
    before, editor, token = files(store), signed_in(url, "editor"), store.load(id).links[0].token
    aimed = {"link": "1", "unlink": token, "discard-release": "1", "grant": "edit", "revoke": "reader"}
    for action, argument in (aimed | {"rename": id, "delete": id}).items():
        said = page_call(editor, url, "/", project=id, action=action, argument=argument, text="Mine").text
        assert "Only owner, who owns this project" in said, action
    assert files(store) == before


def test_only_the_owner_sees_the_pages_and_the_jobs(office):
    url, store, id = office
    owner, fit = signed_in(url, "owner"), f"/p/{id}/fit"
    assert all(secret in page_call(owner, url, fit).text for secret in SECRETS[:2])
    copy = store.copy(id, "owner").id
    slow = {"model.method": "reblup", "model.mse": "bootstrap", "model.replicates": 100_000}
    changes = [{"path": path, "value": value} for path, value in slow.items()]
    (job,) = rendered(
        page_call(owner, url, f"/p/{copy}/fit", project=copy, changes=changes, action="start", argument="fit")
    )["jobs"]
    assert job in poll_call(owner, url, copy).text
    assert job not in poll_call(signed_in(url, "second"), url, copy).text
    page_call(owner, url, fit, project=copy, action="cancel", argument=job)
    until(lambda: job not in poll_call(owner, url, copy).text)
