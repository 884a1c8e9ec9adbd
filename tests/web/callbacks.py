"""Calling the pages' two server callbacks over HTTP, as the browser does."""

import json

PAGE_OUTPUTS = [("page", "children"), ("rail", "children"), ("rendered", "data"), ("url", "pathname")]
PAGE = ".." + "...".join(f"{id}.{prop}" for id, prop in PAGE_OUTPUTS) + ".."
POLL = "progress.data"


def page_call(session, url, path, views=None, shown=None, **command):
    """Draw the page at `path`, after carrying out the command if there is one."""
    body = {
        "output": PAGE,
        "outputs": [{"id": id, "property": prop} for id, prop in PAGE_OUTPUTS],
        "inputs": [
            {"id": "url", "property": "pathname", "value": path},
            {"id": "command", "property": "data", "value": command or None},
        ],
        "state": [
            {"id": "view", "property": "data", "value": views},
            {"id": "rendered", "property": "data", "value": shown},
        ],
        "changedPropIds": ["command.data" if command else "url.pathname"],
    }
    return session.post(f"{url}/_dash-update-component", json=body, allow_redirects=False)


def poll_call(session, url, project):
    body = {
        "output": POLL,
        "outputs": {"id": "progress", "property": "data"},
        "inputs": [{"id": "poll", "property": "n_intervals", "value": 1}],
        "state": [{"id": "rendered", "property": "data", "value": {"project": project}}],
        "changedPropIds": ["poll.n_intervals"],
    }
    return session.post(f"{url}/_dash-update-component", json=body, allow_redirects=False)


def rendered(response):
    response.raise_for_status()
    return json.loads(response.content)["response"]["rendered"]["data"]
