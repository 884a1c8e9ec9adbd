"""Errors as people see them: a sentence, or a reference number. Never a traceback."""

from flask import Flask, jsonify, make_response, render_template, request
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response

from sae_dash.core import InputError
from sae_dash.project.state import NotFound
from sae_dash.readers import Busy, DiskFull, machine_fault

from .access import NotAllowed
from .process import report, unexpected
from .settings import Settings

_STATUS: dict[type, int] = {NotAllowed: 403, NotFound: 404, Busy: 503, DiskFull: 507}
_TITLES = {
    401: "Please sign in",
    403: "Not allowed",
    404: "Not found",
    413: "Too large",
    500: "Something went wrong",
}


def install_error_pages(server: Flask, settings: Settings) -> None:
    def handle(error: Exception) -> Response:
        if isinstance(error, InputError):
            return _answer(_STATUS.get(type(error), 400), str(error))
        if not isinstance(error, HTTPException) or error.code is None:
            reference = report(error)
            if fault := machine_fault(error):
                return _answer(_STATUS[type(fault)], str(fault))
            return _answer(500, unexpected(reference))
        message = error.description or ""
        if error.code == 413:
            message = (
                f"That is more than this server accepts. Uploads can be up to "
                f"{settings.limits.upload_bytes / 2**20:,.4g} MB. "
                "Ask whoever runs the server to raise the limit."
            )
        response = _answer(error.code, message)
        response.headers.extend(
            (name, value) for name, value in error.get_headers() if name != "Content-Type"
        )
        return response

    server.register_error_handler(Exception, handle)


def _answer(status: int, message: str) -> Response:
    accepted = request.accept_mimetypes
    if request.is_json or (accepted.accept_json and not accepted.accept_html):
        return make_response(jsonify(error=message), status)
    title = _TITLES.get(status, "That did not work")
    return make_response(render_template("error.html", title=title, message=message), status)
