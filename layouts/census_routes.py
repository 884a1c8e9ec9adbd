"""Getting a census into a project's folder and reading it, with progress, while the pages go on."""

import os
import threading
from contextlib import nullcontext, suppress
from pathlib import PureWindowsPath
from typing import BinaryIO, cast

from flask import Response, jsonify, request

from sae_dash.core import InputError
from sae_dash.project.state import Folder, Reading, StoredFile
from sae_dash.web.census_folder import open_offered
from sae_dash.web.services import Services

from .context import PageContext

_WAIT_SECONDS = 0.7
# Each conversion takes a core and some hundred megabytes.
_turns = threading.Semaphore(2)
_readers: dict[tuple[str, StoredFile], threading.Thread] = {}
_readers_lock = threading.Lock()


def sent_name() -> str:
    name = "".join(filter(str.isprintable, PureWindowsPath(request.args.get("name", "")).name))
    return name[-200:] or "upload"


def upload_part(services: Services, project_id: str) -> Response:
    """Every part states the size of the whole, so the first one is enough for a refusal."""
    size, offset = (request.args.get(name, 0, type=int) for name in ("size", "offset"))
    services.settings.limits.for_census().check_size(size, sent_name())
    token, stream = request.args.get("token", ""), cast(BinaryIO, request.stream)
    return jsonify(
        name=sent_name(), digest=_folder(services, project_id).add_part(token, offset, size, stream)
    )


def take(services: Services, project_id: str) -> Response:
    """A copy, so that the project keeps its numbers whatever becomes of the original."""
    folder, limits = _folder(services, project_id), services.settings.limits.for_census()
    with open_offered(services.settings.census_dir, request.args.get("name", "")) as stream:
        limits.check_size(os.fstat(stream.fileno()).st_size, sent_name())
        return jsonify(name=sent_name(), digest=folder.add_file(stream, limits.upload_bytes))


def read(services: Services, project_id: str) -> Response:
    """Asked again and again until it is done. The command that follows reports any fault in the file."""
    workspace = PageContext(services, services.open(project_id)).stored
    file = StoredFile(name=sent_name(), digest=request.args.get("digest", ""))
    is_large = workspace.files.size_of(file.digest) > 2**24

    def work() -> None:
        try:
            with _turns if is_large else nullcontext(), suppress(InputError):
                workspace.read_as("census", file, Reading())
        except Exception as error:
            services.report(error)

    with _readers_lock:
        if (reader := _readers.get((project_id, file))) is None:
            reader = _readers[project_id, file] = threading.Thread(target=work, daemon=True)
            reader.start()
    reader.join(_WAIT_SECONDS)
    if reader.is_alive():
        return jsonify(workspace.files.being_derived() or {"doing": f"Reading {file.name}"})
    _readers.pop((project_id, file), None)
    return jsonify(done=True)


def progress(services: Services, project_id: str) -> Response:
    return jsonify(services.store.folder(services.open(project_id, "read").id).being_derived() or {})


def _folder(services: Services, project_id: str) -> Folder:
    return services.store.folder(services.open(project_id).id)
