"""The real app in this process, and a browser tab on one of its projects."""

import secrets
import traceback
from contextlib import ExitStack
from itertools import count
from unittest import mock

import orjson

from sae_dash.core import InputError
from sae_dash.layouts import install
from sae_dash.project.tasks import run_task
from sae_dash.web.access import LOCAL_USER
from sae_dash.web.app import create_app, services_of
from sae_dash.web.settings import Settings
from tests.web.callbacks import PAGE, PAGE_OUTPUTS

from . import controls, data
from .page import Page, words


class Site:
    """Runs jobs as they are sent, and keeps the exceptions that the app would only log."""

    runner = "walk"

    def __init__(self, folder):
        app = create_app(install, Settings(data_dir=folder, log_level="ERROR"))
        self.services, self.client, self.crashes = services_of(app), app.server.test_client(), []
        self.store, self.starts, self.checked = self.services.store, {}, set()
        self.services.start = lambda: None
        self.services.report = self.crashed
        self.services.jobs._backend = self
        self._patches = ExitStack()
        self._patches.enter_context(mock.patch("sae_dash.web.errors.report", self.crashed))
        self._patches.enter_context(mock.patch(controls.REPORT_PLOTLY, lambda: "/* plotly */"))

    def send(self, job):
        state, error = "done", ""
        try:
            run_task(self.store.folder(job.project_id), job.task, job.arguments, lambda done, total: None)
        except InputError as fault:
            state, error = "failed", str(fault)
        except Exception as fault:
            state, error = "failed", self.crashed(fault)
        self.services.jobs._records.end(job, state, error)

    def crashed(self, error):
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
        trail = " < ".join(f"{frame.filename.rsplit('/', 1)[-1]}:{frame.lineno}" for frame in own[:-5:-1])
        self.crashes.append((f"{type(error).__name__} in {own[-1].name}", f"{str(error)[:200]} at {trail}"))
        return "walk"

    def new_tab(self, like=None):
        project = self.store.copy(like, LOCAL_USER) if like else self.store.create("Walk", LOCAL_USER)
        return Tab(self, project.id)

    def close(self):
        self._patches.close()


class Tab:
    """A move is a list that JSON can hold: `set`, `tick`, `press` or `upload`, and its arguments."""

    def __init__(self, site, project):
        self.site, self.project = site, project
        self.view, self.moves, self.refusal, self.message = {}, [], None, ""
        self._revision, self._pages = None, {}
        self._editor, self._serials = secrets.token_hex(8), count(1)

    def page(self, slug):
        if slug not in self._pages:
            self._call(slug, None)
        return self._pages[slug]

    def pages(self):
        """Those of the rail, and the one that adds a second indicator."""
        steps = self.page(next(iter(self._pages), "export")).steps
        return {slug: self.page(slug) for slug in dict.fromkeys([*steps, "indicators"])}

    def rail(self, slug):
        """Its words, drawn afresh."""
        self._call(slug, None)
        return words(self._rail)

    def reload(self):
        self._pages = {}

    def get(self, url):
        with self.site.client.get(url) as response:
            return response.status_code, response.data

    def set(self, slug, path, value):
        return self._move(["set", slug, path, value], changes=[{"path": path, "value": value}])

    def tick(self, slug, path, item, on):
        return self._move(["tick", slug, path, item, on], changes=[{"path": path, "item": item, "on": on}])

    def press(self, slug, action, argument="", text=""):
        move = ["press", slug, action, argument, *[text] * bool(text)]
        return self._move(move, action=action, argument=argument, text=text)

    def upload(self, slug, slot, name):
        stored = self.site.client.post(f"/p/{self.project}/upload?name={name}", data=data.content(name)).json
        return self._move(["upload", slug, slot, name], action=controls.UPLOAD, argument=slot, files=[stored])

    def repeat(self, move):
        return getattr(self, move[0])(*move[1:])

    def _move(self, move, **command):
        """Whether it was accepted."""
        self.moves.append(move)
        self.reload()
        sender = {"project": self.project, "revision": self._revision, "editor": self._editor}
        self._call(move[1], command | sender | {"serial": next(self._serials)})
        return self.refusal is None

    def _call(self, slug, command):
        body = {
            "output": PAGE,
            "outputs": [{"id": id, "property": prop} for id, prop in PAGE_OUTPUTS],
            "inputs": [
                {"id": "url", "property": "pathname", "value": f"/p/{self.project}/{slug}"},
                {"id": "command", "property": "data", "value": command},
            ],
            "state": [
                {"id": "view", "property": "data", "value": self.view},
                {"id": "rendered", "property": "data", "value": None},
            ],
            "changedPropIds": ["command.data" if command else "url.pathname"],
        }
        response = self.site.client.post("/_dash-update-component", json=body)
        assert response.status_code == 200, f"{slug} answers {response.status_code}: {self.site.crashes}"
        answer = orjson.loads(response.data)
        parts = answer["response"]
        rendered = parts["rendered"]["data"]
        self._revision = rendered.get("revision")
        if "view" in rendered and "project" in rendered:
            self.view = self.view | {rendered["project"]: rendered["view"]}
        if command:
            self.refusal = words(answer["sideUpdate"]["message"]) if rendered["failed"] else None
            self.message = words(answer["sideUpdate"].get("message"))
        self._rail = parts["rail"]["children"]
        shown = slug if rendered["page"] == "error" else rendered["page"]
        self._pages[shown] = Page(shown, parts["page"]["children"], parts["rail"]["children"])
