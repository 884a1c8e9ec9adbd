"""The plain HTTP routes. Like the pages, what they serve is imported on first use."""

from functools import partial
from typing import Any

from flask import Flask

from sae_dash.web.services import Services

_ROUTES = {
    "upload": ("POST", "/p/<project_id>/upload"),
    "open_project": ("POST", "/open"),
    "download": ("GET", "/p/<project_id>/download/<name>"),
    "shapes": ("GET", "/p/<project_id>/shapes/<key>.json"),
    "briefing": ("GET", "/p/<project_id>/briefing"),
    "shared_briefing": ("GET", "/shared/<token>"),
}


def add_routes(server: Flask, services: Services) -> None:
    def serve(endpoint: str, /, **parts: str) -> Any:
        from . import transfers

        return getattr(transfers, endpoint)(services, **parts)

    for endpoint, (method, rule) in _ROUTES.items():
        server.add_url_rule(rule, endpoint, partial(serve, endpoint), methods=[method])
