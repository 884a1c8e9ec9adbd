"""The application factory."""

import functools
import mimetypes
import re
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dash import Dash
from flask import Flask, jsonify, request, send_from_directory
from flask.typing import ResponseReturnValue
from werkzeug.wrappers import Response

from sae_dash import __version__

from .compression import Compressor
from .errors import install_error_pages
from .guards import Cookies, Edge, add_security_headers, content_policy
from .jobs import TASKS
from .process import start_logging, use_one_blas_thread
from .services import Services
from .settings import Settings

__all__ = ["Services", "create_app", "services_of"]

_STYLESHEETS = ("bootstrap.min.css", "font/bootstrap-icons.min.css")
_NEEDLESS_SCRIPTS = re.compile(r'<script src="[^"]*/dash/(deps/polyfill@|dash_table/)[^"]*"></script>')
_GRID_SCRIPT = re.compile(r'<script src="([^"]*/dash_ag_grid/[^"]*)"></script>')
_LARGEST_ANONYMOUS_BODY = 64 * 1024
_MEDIA_TYPES = {
    ".css": "text/css",
    ".ico": "image/x-icon",
    ".js": "text/javascript",
    ".json": "application/json",
    ".map": "application/json",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
}


class _LeanDash(Dash):
    """Leaves out a table that no page uses, and stand-ins for old browsers that make every chart slower."""

    def interpolate_index(self, *args: Any, **parts: Any) -> str:
        parts["scripts"] = _NEEDLESS_SCRIPTS.sub("", parts["scripts"])
        # assets/grids.js loads this one after the first page.
        parts["scripts"] = _GRID_SCRIPT.sub(r'<span id="grid-script" data-src="\1"></span>', parts["scripts"])
        return str(super().interpolate_index(*args, **parts))


class _Server(Flask):
    """An upload that names itself is taken once, however often a bad connection makes the browser send it."""

    def dispatch_request(self, *args: Any) -> ResponseReturnValue:
        dispatch = functools.partial(super().dispatch_request, *args)
        if request.method != "POST" or not (upload := request.headers.get("X-Upload")):
            return dispatch()
        services: Services = self.extensions["sae_dash"]
        offset = request.args.get("offset", 0, type=int)
        return services.receipts.once(
            services.user(),
            f"{request.path} {upload}",
            offset,
            lambda: self.make_response(dispatch()).json or {},
        )


def create_app(
    install_pages: Callable[[Dash, Services], None], settings: Settings | None = None, *, tasks: str = TASKS
) -> Dash:
    """Build the app. No process or thread starts until the first request."""
    settings = settings or Settings.from_environment()
    start_logging(settings.log_level)
    use_one_blas_thread()
    _register_media_types()
    services = Services(settings, tasks)
    server = _guarded_server(services)
    app = _LeanDash(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="sae-dash",
        update_title=None,
        assets_folder=str(_package_folder("sae_dash.assets")),
        use_pages=False,
        routes_pathname_prefix="/",
        requests_pathname_prefix=services.url("/"),
        external_stylesheets=[services.url(f"/bootstrap/{name}") for name in _STYLESHEETS],
        meta_tags=[{"name": "viewport", "content": "width=device-width, initial-scale=1"}],
        index_string=(Path(__file__).parent / "templates" / "index.html").read_text(encoding="utf-8"),
        suppress_callback_exceptions=True,
        add_log_handler=False,
        enable_mcp=False,
        on_error=_pass_on,
    )
    dash_policy = functools.cache(lambda: content_policy(app.csp_hashes()))

    @server.after_request
    def secure(response: Response) -> Response:
        is_dash_page = request.endpoint in ("/", "/<path:path>") and response.status_code == 200
        return add_security_headers(response, dash_policy() if is_dash_page else content_policy(None))

    server.after_request(Compressor())
    install_pages(app, services)
    return app


def services_of(app: Dash) -> Services:
    services: Services = app.server.extensions["sae_dash"]
    return services


def _guarded_server(services: Services) -> Flask:
    settings = services.settings
    server = _Server(__name__, static_folder=None)
    server.extensions["sae_dash"] = services
    server.wsgi_app = Edge(server.wsgi_app, settings)  # type: ignore[method-assign]
    server.session_interface = Cookies()
    server.config["MAX_CONTENT_LENGTH"] = largest_body(settings)
    install_error_pages(server, settings)

    @server.before_request
    def prepare() -> None:
        services.start()
        if request.endpoint == "login":
            request.max_content_length = _LARGEST_ANONYMOUS_BODY

    services.access.install(server)

    @server.before_request
    def require_right() -> None:
        """Covers every address under /p/<id>, so that no new route can forget to."""
        parts = request.path.split("/")
        if len(parts) > 2 and parts[1] == "p":
            services.require(parts[2], "read" if request.method in ("GET", "HEAD") else "edit")

    @server.get("/healthz")
    def health() -> Response:
        if not (services.store.root / "projects").is_dir():
            return server.make_response((jsonify(status="the data folder is missing"), 503))
        return jsonify(status="ok", version=__version__)

    @server.get("/bootstrap/<path:name>")
    def bootstrap(name: str) -> Response:
        folder = _package_folder("flask_bootstrap") / "static" / "bootstrap5" / "css"
        return send_from_directory(folder, name, max_age=3600)

    return server


def largest_body(settings: Settings) -> int:
    """The largest upload, and room for a form's wrapping around it."""
    return int(settings.limits.upload_bytes) + 2**20


def _register_media_types() -> None:
    """The Windows registry may call a script text/plain, and with nosniff no browser would run it."""
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)


def _pass_on(error: Exception) -> None:
    """With no handler Dash prints a callback's exception, whose message may quote the data."""
    raise error


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(name)
    return Path(spec.origin).parent
