"""The atlas over HTTP: the analyst's preview, and the read-only link's."""

import threading
from functools import partial
from pathlib import PurePosixPath

from cachetools import LRUCache
from flask import Flask, Response, abort, render_template

from sae_dash.core import InputError
from sae_dash.export.atlas import Link, atlas_files
from sae_dash.language import gettext as _
from sae_dash.language import html_language, speaking
from sae_dash.project.publishing import release
from sae_dash.web.services import Services

from .context import PageContext

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# Its own scripts and no others: the briefing and the other plain routes may run none.
_POLICY = (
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
    for home, view in (("/p/<project_id>/atlas/", preview), ("/shared/<token>/atlas/", shared)):
        answer = partial(view, services)
        for rule in (home, f"{home}<path:path>"):
            server.add_url_rule(rule, f"atlas_{view.__name__}", answer)


def preview(services: Services, project_id: str, path: str = "index.html") -> Response:
    context = PageContext(services, services.open(project_id))
    return _file(context, path, Link("Back to the analysis", context.url("export")), shared=False)


def shared(services: Services, token: str, path: str = "index.html") -> Response | tuple[str, int]:
    context = PageContext(services, services.shared(token))
    with speaking(context.project.analysis.publisher.language):
        try:
            return _file(context, path, Link(_("Briefing"), services.url(f"/shared/{token}")), shared=True)
        except InputError:  # the reason may name files, columns or areas
            return being_updated()


def being_updated() -> tuple[str, int]:
    words = {"title": _("These results are being updated"), "message": _("Please come back later.")}
    return render_template("error.html", language=html_language(), **words), 503


def link_to_shared(services: Services, token: str) -> Link:
    return Link(_("Atlas of all the figures"), services.url(f"/shared/{token}/atlas/"))


def _file(context: PageContext, path: str, back: Link, *, shared: bool) -> Response:
    content = _files(context, back, shared).get(path)
    if content is None:
        abort(404)
    media_type = _MEDIA_TYPES[PurePosixPath(path).suffix]
    return Response(content, mimetype=media_type, headers={"Content-Security-Policy": _POLICY})


def _files(context: PageContext, back: Link, shared: bool) -> dict[str, bytes]:
    """Built once for each state of the project, however many readers ask at a time."""
    project, workspace = context.project, context.stored
    # A job that ends, or a fit that is done again, changes no setting.
    finished = {
        key: path.stat().st_mtime_ns
        for key in project.analysis.result_keys()
        if (path := workspace.files.result(key))
    }
    slot, state = (workspace.files.path, shared), (project.revision, project.name, finished, back)

    def known() -> dict[str, bytes] | None:
        with _looking:
            entry = _built.get(slot)
        return entry[1] if entry and entry[0] == state else None

    if files := known():
        return files
    with _building, speaking(project.analysis.publisher.language):
        if not (files := known()):
            files = atlas_files(release(workspace, project.name), back)
            with _looking:
                _built[slot] = (state, files)
    return files
