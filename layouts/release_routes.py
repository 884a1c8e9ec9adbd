"""Releases over HTTP: at a link for readers, and inside the project. Nothing here is worked out."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath

from flask import Flask, abort, redirect, render_template, request, send_file
from werkzeug.wrappers import Response

from sae_dash.core import InputError
from sae_dash.export import edition
from sae_dash.export.atlas import is_own_script
from sae_dash.export.revisions import revisions_xlsx
from sae_dash.language import html_language, say, speaking
from sae_dash.project.publishing import OUTPUTS, SET_OUTPUTS, file_name, in_its_language, release
from sae_dash.project.releases import (
    BRIEFING,
    CONFIDENTIAL,
    PUBLIC,
    Bundle,
    revisions_against,
    stored_bundle,
)
from sae_dash.project.state import NotFound, Project, PublishedRelease
from sae_dash.web.guards import content_policy
from sae_dash.web.services import Services

from .atlas_routes import ATLAS_POLICY, MEDIA_TYPES
from .context import PageContext


def add_release_routes(server: Flask, services: Services) -> None:
    homes: dict[str, Callable[..., Response]] = {
        "/shared/<token>/": shared,
        "/p/<project_id>/releases/<number>/": stored,
        "/p/<project_id>/preview/<key>/": preview,
    }
    for home, view in homes.items():
        answer = partial(view, services)
        for rule in (home, f"{home}<path:path>"):
            server.add_url_rule(rule, f"release_{view.__name__}", answer)
    server.add_url_rule("/shared/<token>", "release_link", partial(link, services))
    server.add_url_rule("/p/<project_id>/revisions/<number>.xlsx", "revisions", partial(revisions, services))


def link(services: Services, token: str) -> Response:
    """The address has no closing slash, so the briefing must be told where its relative links start."""
    response = shared(services, token)
    response.set_data(response.get_data().replace(b"<head>", f'<head><base href="{token}/">'.encode(), 1))
    response.headers["Content-Security-Policy"] = content_policy(None).replace(
        "base-uri 'none'", "base-uri 'self'"
    )
    return response


def shared(services: Services, token: str, path: str = "") -> Response:
    project, found = services.shared(token)
    if found.release is None:
        with speaking(project.analysis.publisher.language):
            words = {"title": say(edition.NOTHING_YET), "message": say("Please come back later.")}
            return Response(
                render_template("error.html", language=html_language(), **words), 503, mimetype="text/html"
            )
    return _of_release(services, project, project.release(found.release), PUBLIC, path)


def stored(services: Services, project_id: str, number: str, path: str = "") -> Response:
    project = services.open(project_id, "read")
    return _of_release(services, project, project.release(number), *_part_of(path))


def preview(services: Services, project_id: str, key: str, path: str = "") -> Response:
    made = services.store.folder(services.open(project_id, "read").id).result(key)
    if made is None:
        raise NotFound("This preview is no longer there. Prepare it again on the Publish page.")
    bundle = Bundle(made)
    # A project file can bring any bytes as a result.
    return _file(bundle, bundle.record().name, *_part_of(path), is_trusted=False)


def revisions(services: Services, project_id: str, number: str) -> Response:
    context = PageContext(services, services.open(project_id, "read"))
    workspace, project = context.stored, context.project
    with in_its_language(workspace):
        every = release(workspace, project.name)
    found = revisions_against(stored_bundle(workspace.files, project.release(number)), every, workspace)
    name = file_name(project.name, "revisions.xlsx")
    return send_file(io.BytesIO(revisions_xlsx(found)), as_attachment=True, download_name=name)


def _part_of(path: str) -> tuple[str, str]:
    first, _, rest = path.partition("/")
    return (CONFIDENTIAL, rest) if first == CONFIDENTIAL else (PUBLIC, path)


def _of_release(
    services: Services, project: Project, own: PublishedRelease, part: str, path: str
) -> Response:
    bundle = stored_bundle(services.store.folder(project.id), own)
    return _file(bundle, own.name, part, path, is_trusted=own.imported_by is None)


def _file(bundle: Bundle, title: str, part: str, path: str, *, is_trusted: bool) -> Response:
    if path == "atlas":
        return redirect(f"{request.script_root}{request.path}/", 308)
    path += BRIEFING * (not path or path.endswith("/"))
    content, suffix = bundle.read(part, path), PurePosixPath(path).suffix
    if content is not None and (output := OUTPUTS.get(path) or SET_OUTPUTS.get(path)):
        name = file_name(f"{title} {part * (part != PUBLIC)}", path)
        return send_file(io.BytesIO(content), output.media_type, as_attachment=True, download_name=name)
    if content is None or suffix not in MEDIA_TYPES:
        abort(404)
    if suffix == ".js" and not (is_trusted or is_own_script(content)):
        raise InputError("This atlas has a script that sae-dash does not know, so it is not run here.")
    policy = {"Content-Security-Policy": ATLAS_POLICY} if path.startswith("atlas/") else {}
    return Response(content, mimetype=MEDIA_TYPES[suffix], headers=policy)
