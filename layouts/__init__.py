"""The pages, one module each.

Private: names here can change in any release.
"""

from dash import Dash

from sae_dash.web.services import Services


def install(app: Dash, services: Services) -> None:
    from .routes import add_routes
    from .shell import add_shell

    add_shell(app, services)
    add_routes(app.server, services)
    services.preloader.modules = [f"{__name__}.views", f"{__name__}.transfers"]
