"""The draft's atlas over HTTP."""

import threading
from functools import partial
from pathlib import PurePosixPath

from cachetools import LRUCache
from flask import Flask, Response, abort

from sae_dash.export.atlas import Link, atlas_files
from sae_dash.project.publishing import in_its_language, release
from sae_dash.web.services import Services

from .context import PageContext

MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# Its own scripts and no others: the briefing and the other plain routes may run none.
ATLAS_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_BUDGET = 2**28
_Built = tuple[object, dict[str, bytes]]
_built: LRUCache[object, _Built] = LRUCache(
    _BUDGET, getsizeof=lambda entry: min(sum(map(len, entry[1].values())), _BUDGET)
)
_looking, _building = threading.Lock(), threading.Lock()


def add_atlas_routes(server: Flask, services: Services) -> None:
    answer = partial(draft_atlas, services)
    for rule in ("/p/<project_id>/atlas/", "/p/<project_id>/atlas/<path:path>"):
        server.add_url_rule(rule, "draft_atlas", answer)


def draft_atlas(services: Services, project_id: str, path: str = "index.html") -> Response:
    content = _files(PageContext(services, services.open(project_id, "read"))).get(path)
    if content is None:
        abort(404)
    media_type = MEDIA_TYPES[PurePosixPath(path).suffix]
    return Response(content, mimetype=media_type, headers={"Content-Security-Policy": ATLAS_POLICY})


def _files(context: PageContext) -> dict[str, bytes]:
    """Built once for each state of the project, however many of its files are asked for at a time."""
    project, workspace = context.project, context.stored
    state = (project.revision, project.name, workspace.files.stamps(project.analysis.result_keys()))

    def known() -> dict[str, bytes] | None:
        with _looking:
            entry = _built.get(workspace.files.path)
        return entry[1] if entry and entry[0] == state else None

    if files := known():
        return files
    with _building, in_its_language(workspace):
        if not (files := known()):
            back = Link("Back to the analysis", context.url("export"))
            files = atlas_files(release(workspace, project.name), back)
            with _looking:
                _built[workspace.files.path] = (state, files)
    return files
