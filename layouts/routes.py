"""The plain HTTP routes: uploads, downloads, map outlines and the briefing."""

import io
import tempfile
from pathlib import Path, PureWindowsPath

import orjson
from flask import Flask, abort, jsonify, request, send_file
from werkzeug.wrappers import Response

from sae_dash.core import InputError
from sae_dash.export import briefing_html
from sae_dash.project import geography
from sae_dash.project.archive import read_archive, write_archive
from sae_dash.project.folder import Folder
from sae_dash.project.publication import OUTPUTS, file_name, publication
from sae_dash.web.services import Services

from .visit import Visit

PROJECT_FILE = "project.saedash"


def add_routes(server: Flask, services: Services) -> None:
    def visit_to(project_id: str) -> Visit:
        return Visit(services, services.open(project_id))

    @server.post("/p/<project_id>/upload")
    def upload(project_id: str) -> Response:
        """Stores the file. A command then puts it into the analysis, if it can be read."""
        folder = services.store.folder(services.open(project_id).id)
        digest = folder.add_file(request.stream, services.settings.limits.upload_bytes)  # type: ignore[arg-type]
        name = "".join(filter(str.isprintable, PureWindowsPath(request.args.get("name", "")).name))
        return jsonify(name=name[-200:] or "upload", digest=digest)

    @server.post("/open")
    def open_project() -> Response:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Folder(Path(scratch))
            digest = folder.add_file(request.stream, services.settings.limits.upload_bytes)  # type: ignore[arg-type]
            try:
                project = read_archive(folder.file(digest), services.store, services.user())
            except InputError as refusal:
                return jsonify(error=str(refusal))
        return jsonify(open=Visit(services, project).url("data"))

    @server.get("/p/<project_id>/download/<name>")
    def download(project_id: str, name: str) -> Response:
        visit, content = visit_to(project_id), io.BytesIO()
        if name == PROJECT_FILE:
            write_archive(services.store, project_id, content)
        elif name in OUTPUTS:
            content.write(
                OUTPUTS[name].write(publication(visit.workspace, visit.project.name), visit.workspace)
            )
        else:
            abort(404)
        content.seek(0)
        media_type = OUTPUTS[name].media_type if name in OUTPUTS else "application/zip"
        return send_file(
            content, media_type, as_attachment=True, download_name=file_name(visit.project.name, name)
        )

    @server.get("/p/<project_id>/shapes/<key>.json")
    def shapes(project_id: str, key: str) -> Response:
        workspace = visit_to(project_id).workspace
        if key != geography.shapes_key(workspace):
            abort(404)
        content = orjson.dumps(geography.outlines(workspace), option=orjson.OPT_SERIALIZE_NUMPY)
        return server.response_class(content, mimetype="application/json")

    @server.get("/p/<project_id>/briefing")
    def briefing(project_id: str) -> str:
        visit = visit_to(project_id)
        return briefing_html(publication(visit.workspace, visit.project.name), visit.url("export"))

    @server.get("/shared/<token>")
    def shared_briefing(token: str) -> str:
        project = services.shared(token)
        try:
            return briefing_html(publication(Visit(services, project).workspace, project.name))
        except InputError:  # the reason may name files, columns or areas
            raise InputError("These results are being updated. Please come back later.") from None
