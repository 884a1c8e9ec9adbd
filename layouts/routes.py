"""The plain HTTP routes: uploads, downloads, map outlines and the briefing."""

import io
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO, cast

import orjson
from flask import Flask, Response, abort, jsonify, request, send_file

from sae_dash.export import briefing_html
from sae_dash.project.examples import EXAMPLES, example_files
from sae_dash.project.publishing import (
    OUTPUTS,
    PROJECT_FILE,
    SCRIPT,
    SET_OUTPUTS,
    file_name,
    in_its_language,
    indicator_called,
    publication,
    release,
    script_pieces,
)
from sae_dash.project.releases import revised, stored_bundle
from sae_dash.project.state import Folder, archive_pieces, read_archive
from sae_dash.project.tables import geography
from sae_dash.web.services import Services

from . import census_routes
from .atlas_routes import add_atlas_routes
from .context import PageContext
from .release_routes import add_release_routes


def add_routes(server: Flask, services: Services) -> None:
    for method, rule, view in (
        ("POST", "/p/<project_id>/upload", upload),
        ("POST", "/p/<project_id>/census/upload", census_routes.upload_part),
        ("POST", "/p/<project_id>/census/take", census_routes.take),
        ("POST", "/p/<project_id>/census/read", census_routes.read),
        ("GET", "/p/<project_id>/census/progress", census_routes.progress),
        ("POST", "/open", open_project),
        ("GET", "/p/<project_id>/download/<name>", download),
        ("GET", "/p/<project_id>/shapes/<key>.json", shapes),
        ("GET", "/p/<project_id>/briefing", briefing),
        ("GET", "/examples/<key>.zip", example),
    ):
        server.add_url_rule(rule, view.__name__, partial(view, services), methods=[method])
    add_atlas_routes(server, services)
    add_release_routes(server, services)


def upload(services: Services, project_id: str) -> Response:
    """Stores the file. A command then puts it into the analysis, if it can be read."""
    digest = _receive(services, services.store.folder(services.open(project_id).id))
    return jsonify(name=census_routes.sent_name(), digest=digest)


def open_project(services: Services) -> Response:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Folder(Path(scratch))
        project = read_archive(folder.file(_receive(services, folder)), services.store, services.user())
    return jsonify(open=PageContext(services, project).url("data"))


def download(services: Services, project_id: str, name: str) -> Response:
    has_rows = name == PROJECT_FILE or (name in OUTPUTS and OUTPUTS[name].has_rows)
    context = PageContext(services, services.open(project_id, "edit" if has_rows else "read"))
    saved_as = file_name(context.project.name, name)
    if name == PROJECT_FILE:
        return _streamed(archive_pieces(services.store, project_id), saved_as)
    if name == SCRIPT:
        with in_its_language(context.stored):
            indicator = indicator_called(context.stored, request.args.get("indicator"))
            publication(indicator, context.project.name)  # refuses what cannot be published
        return _streamed(script_pieces(indicator), saved_as)
    if (output := OUTPUTS.get(name) or SET_OUTPUTS.get(name)) is None:
        abort(404)
    content = io.BytesIO(_output(context, name))
    return send_file(content, output.media_type, as_attachment=True, download_name=saved_as)


def _streamed(pieces: Iterator[bytes], name: str) -> Response:
    """A zip with a census can be larger than memory, and the disk may be full."""
    headers = send_file(io.BytesIO(), "application/zip", as_attachment=True, download_name=name).headers
    del headers["Content-Length"]
    return Response(pieces, headers=headers)


def _output(context: PageContext, name: str) -> bytes:
    workspace, project = context.stored, context.project
    is_compared = project.releases and name.endswith((".xlsx", ".ods"))
    earlier = stored_bundle(workspace.files, project.releases[-1]) if is_compared else None
    with in_its_language(workspace):
        if name in OUTPUTS:
            indicator = indicator_called(workspace, request.args.get("indicator"))
            own = revised(publication(indicator, project.name), workspace, earlier)
            return OUTPUTS[name].write(own, indicator)
        every = revised(release(workspace, project.name), workspace, earlier)
        return SET_OUTPUTS[name].write(every, workspace)


def example(services: Services, key: str) -> Response:
    if key not in EXAMPLES:
        abort(404)
    return send_file(
        io.BytesIO(example_files(key)), as_attachment=True, download_name=f"{EXAMPLES[key].folder}.zip"
    )


def shapes(services: Services, project_id: str, key: str) -> Response:
    workspace = PageContext(services, services.open(project_id, "read")).stored
    if key != geography.shapes_key(workspace):
        abort(404)
    content = orjson.dumps(geography.outlines(workspace), option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(content, mimetype="application/json")


def briefing(services: Services, project_id: str) -> str:
    context = PageContext(services, services.open(project_id, "read"))
    with in_its_language(context.stored):
        indicator = indicator_called(context.stored, request.args.get("indicator"))
        return briefing_html(publication(indicator, context.project.name), context.url("export"))


def _receive(services: Services, folder: Folder) -> str:
    return folder.add_file(cast(BinaryIO, request.stream), services.settings.limits.upload_bytes)
