"""`python app.py` serves the dashboard; `app:server` is the WSGI entry."""

from sae_dash.layouts import install
from sae_dash.web.app import create_app
from sae_dash.web.commands import serve

app = create_app(install)
server = app.server

if __name__ == "__main__":
    raise SystemExit(serve(app))
