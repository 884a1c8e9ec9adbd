"""The edge of the server: proxies, the URL prefix, requests from other sites, and security headers."""

from collections.abc import Iterable
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, abort, request
from flask.sessions import SecureCookieSessionInterface
from werkzeug.middleware.proxy_fix import ProxyFix
from werkzeug.wrappers import Response

from .settings import Settings, is_loopback, is_within

# The address that really connected, whatever any header claims.
PEER = "sae_dash.peer"
_FORWARDING_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


class Edge:
    """WSGI middleware. A proxy may pass the URL prefix on or strip it; both work."""

    def __init__(self, app: WSGIApplication, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._proxied = ProxyFix(app, x_for=1, x_proto=1)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        prefix = self._settings.url_prefix
        path = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{prefix}/"):
            path = path.removeprefix(prefix)
        environ.update(SCRIPT_NAME=prefix, PATH_INFO=path or "/")
        environ[PEER] = environ.get("REMOTE_ADDR", "")
        if self._settings.https:
            environ["wsgi.url_scheme"] = "https"
        trusted = is_within(environ[PEER], self._settings.trusted_proxies)
        return (self._proxied if trusted else self._app)(environ, start_response)


class Cookies(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


def refuse_other_machines() -> None:
    """With no sign-in, the bind address is not proof enough: another WSGI server may have chosen it."""
    forwarded = any(name in request.headers for name in _FORWARDING_HEADERS)
    if forwarded or not is_loopback(request.environ[PEER]) or not is_loopback(_host_name()):
        abort(
            403,
            "This server has no sign-in, so it answers only to its own machine, at localhost or 127.0.0.1. "
            "To share it, set SAE_DASH_AUTH.",
        )


def refuse_unknown_hosts(allowed: tuple[str, ...]) -> None:
    if (
        allowed
        and _host_name() not in [name.strip("[]") for name in allowed]
        and not is_loopback(_host_name())
    ):
        abort(403, "This server does not answer to that host name. See SAE_DASH_ALLOWED_HOSTS.")


def refuse_other_sites(*, strict: bool) -> None:
    """Browsers say where a request comes from, and a page cannot forge that.

    Sec-Fetch-Site is sent only over HTTPS and to loopback; Origin is sent with every POST.
    """
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    foreign_origin = origin is not None and origin.partition("://")[2].lower() != request.host.lower()
    # Behind a proxy that rewrites Host, the browser's own word is the better evidence.
    if foreign_origin and (strict or site != "same-origin"):
        abort(403, "The request came from another site, so it was refused.")
    following_link = request.method in ("GET", "HEAD") and request.headers.get("Sec-Fetch-Mode") == "navigate"
    if site not in (None, "same-origin", "none") and not following_link:
        abort(403, "The request came from another site, so it was refused.")


def _host_name() -> str:
    try:
        return urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        return ""


def content_policy(script_hashes: Iterable[str] | None) -> str:
    """Nothing from another origin. With no hashes, no scripts at all."""
    # Plotly and the grid write inline styles; a chart is saved as an image through data: and blob: URLs.
    scripts = "'none'" if script_hashes is None else " ".join(["'self'", *script_hashes])
    return (
        f"default-src 'self'; script-src {scripts}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; font-src 'self' data:; object-src 'none'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'self'"
    )


def add_security_headers(response: Response, policy: str) -> Response:
    headers = {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "X-Frame-Options": "SAMEORIGIN",
        "Referrer-Policy": "same-origin",
        "Cross-Origin-Resource-Policy": "same-origin",
        "X-Robots-Tag": "noindex",
        "Cache-Control": "no-store",
    }
    if request.is_secure:
        headers["Strict-Transport-Security"] = "max-age=31536000"
    for name, value in headers.items():
        response.headers.setdefault(name, value)
    # A cache that several people share must never keep what one of them was shown.
    if not response.cache_control.no_store:
        response.cache_control.public = False
        response.cache_control.private = True
    return response
