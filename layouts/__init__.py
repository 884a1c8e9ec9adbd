"""The pages, one module each.

Private: names here can change in any release.
"""

from dash import Dash

from sae_dash.web.services import Services

from .routes import add_routes
from .shell import add_shell


def install(app: Dash, services: Services) -> None:
    add_shell(app, services)
    add_routes(app.server, services)
