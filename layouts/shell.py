"""The frame around every page, and its callbacks."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html

from sae_dash.web.services import Services

from . import views

_POLL_MILLISECONDS = 500


def add_shell(app: Dash, services: Services) -> None:
    app.layout = html.Div(
        [
            dcc.Location(id="url", refresh=False),
            *(dcc.Store(id=name) for name in ("command", "rendered", "working", "progress")),
            dcc.Store(id="view", storage_type="session"),
            dcc.Interval(id="poll", interval=_POLL_MILLISECONDS, disabled=True),
            html.A("Skip to the page", href="#page", className="skip"),
            dbc.Alert(id="message", is_open=False, dismissable=True, fade=False),
            html.Nav(id="rail"),
            html.Main(id="page", tabIndex=-1),
        ]
    )

    @app.callback(
        output={
            "page": Output("page", "children"),
            "rail": Output("rail", "children"),
            "rendered": Output("rendered", "data"),
            "path": Output("url", "pathname"),
        },
        inputs={"path": Input("url", "pathname"), "sent": Input("command", "data")},
        state={"held": State("view", "data"), "shown": State("rendered", "data")},
        running=[(Output("working", "data"), True, False)],
    )
    def respond(
        path: str, sent: dict[str, Any] | None, held: object, shown: dict[str, Any] | None
    ) -> dict[str, Any]:
        is_new, navigated = (name in ctx.triggered_prop_ids for name in ("command.data", "url.pathname"))
        if shown:
            # Dash drops the answer to a request that another follows, so this one stands for both.
            is_new |= (sent or {}).get("serial", 0) != shown.get("serial")
            navigated |= path != shown.get("path")
        return views.respond(services, path, sent, held, is_new=is_new, navigated=navigated)

    @app.callback(
        Output("progress", "data"),
        Input("poll", "n_intervals"),
        State("rendered", "data"),
        prevent_initial_call=True,
    )
    def poll(_: int, rendered: dict[str, Any]) -> dict[str, Any]:
        return views.progress(services, rendered.get("project") or "")

    for script, name in (("commands", "rendered"), ("commands", "working"), ("jobs", "progress")):
        app.clientside_callback(
            ClientsideFunction(script, name), Input(name, "data"), prevent_initial_call=True
        )
    app.clientside_callback(
        ClientsideFunction("maps", "matches"),
        Output("area-search", "options"),
        Input("area-search", "search_value"),
        Input("area-names", "data"),
        State("area-search", "value"),
    )
    searched = ClientsideFunction("maps", "searched")
    app.clientside_callback(searched, Input("area-search", "value"), prevent_initial_call=True)
