"""The atlas of the draft."""

import re

import pytest

from sae_dash import layouts
from sae_dash.layouts import atlas_routes
from sae_dash.project.state import edited
from sae_dash.web.access import LOCAL_USER
from sae_dash.web.app import services_of
from tests.project.stored import restored_project
from tests.web.site import site


@pytest.fixture
def draft(tmp_path):
    with site(tmp_path, layouts.install) as app:
        store = services_of(app).store
        id = restored_project(store, LOCAL_USER).id
        yield app.server.test_client(), store, id, f"/p/{id}"


def test_it_is_built_once_for_each_state_of_the_project(draft, monkeypatch):
    client, store, id, home = draft
    builds, build = [], atlas_routes.atlas_files
    monkeypatch.setattr(atlas_routes, "atlas_files", lambda *given: builds.append(1) or build(*given))
    page = client.get(f"{home}/atlas/")
    assert (
        "script-src 'self';" in page.headers["Content-Security-Policy"]
        and f'href="{home}/export"' in page.text
    )
    for name in ("atlas.js", "data/contents.js", "data/indicator-1.js"):
        assert client.get(f"{home}/atlas/{name}").mimetype == "text/javascript"
    assert client.get(f"{home}/atlas/project.json").status_code == 404 and len(builds) == 1
    store.update(id, lambda analysis: edited(analysis, {"publisher.language": "es"}))
    later = client.get(f"{home}/atlas/").text
    assert "Buscar un área" in later and re.search('data-edition="\\w+"', page.text)[0] not in later
