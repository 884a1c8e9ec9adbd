"""The real server around a few plain pages. `python -m tests.web.site serve|worker` runs it."""

import sys
from contextlib import contextmanager

from dash import Input, Output, dcc, html
from flask import jsonify, request

from sae_dash.core import InputError
from sae_dash.web import commands
from sae_dash.web.app import create_app, services_of
from sae_dash.web.settings import Settings
from tests.project.stored import with_credit
from tests.web.tasks import SECRET

TASKS = "tests.web.tasks"
SERVE = (sys.executable, "-m", "tests.web.site", "serve")
WORK = (sys.executable, "-m", "tests.web.site", "worker")


def name_callback(project_id):
    """The body of the request that the browser sends for the one callback below."""
    return {
        "output": "name.children",
        "outputs": {"id": "name", "property": "children"},
        "inputs": [{"id": "project", "property": "data", "value": project_id}],
        "changedPropIds": ["project.data"],
    }


def install(app, services):
    server, store, jobs = app.server, services.store, services.jobs
    app.layout = html.Div([dcc.Store(id="project"), html.P(id="name")])

    @app.callback(Output("name", "children"), Input("project", "data"))
    def show_name(id):
        if id == "crash":
            raise KeyError(SECRET)
        return services.open(id).name

    @server.post("/new")
    def new():
        return store.create(request.args["name"], services.user()).id

    @server.get("/whoami")
    def whoami():
        return services.user()

    @server.post("/fail/<how>")
    def fail(how):
        raise InputError("Choose <another> column.") if how == "politely" else KeyError(SECRET)

    @server.get("/shared/<token>")
    def shared(token):
        return services.shared(token)[0].name

    @server.get("/p/<id>/careless")
    def careless(id):
        return store.load(id).name

    @server.post("/p/<id>/upload")
    def upload(id):
        return store.folder(id).add_file(request.stream, services.settings.limits.upload_bytes)

    @server.post("/p/<id>/save")
    def save(id):
        return str(store.update(id, with_credit(request.get_data(as_text=True))).revision)

    @server.post("/p/<id>/delete")
    def delete(id):
        services.delete(id)
        return ""

    @server.post("/p/<id>/places")
    def places(id):
        everyones = jobs.everyones()
        return {job.key: jobs.places(everyones).get(job.attempt) for job in everyones}

    @server.post("/p/<id>/jobs/<key>/<action>")
    def job(id, key, action):
        if action in ("cancel", "get"):
            getattr(jobs, action)(id, key)
        else:
            jobs.submit(id, action, {"key": key}, key=key, label="Work")
        return jsonify(jobs.get(id, key).model_dump())


@contextmanager
def site(data_dir, install_pages=install, **settings):
    """The app in this process, for Flask's test client."""
    app = create_app(install_pages, Settings(data_dir=data_dir, workers=1, **settings), tasks=TASKS)
    try:
        yield app
    finally:
        services_of(app).close()


if __name__ == "__main__":
    sys.exit(
        commands.work(TASKS) if sys.argv[1] == "worker" else commands.serve(create_app(install, tasks=TASKS))
    )
