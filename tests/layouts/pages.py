"""A page's context without a server."""

from types import SimpleNamespace

from sae_dash.layouts.context import PageContext
from sae_dash.project.state import View


def context_of(workspace, view=None):
    store = SimpleNamespace(folder=lambda _: workspace.files)
    project = SimpleNamespace(id="test", name="Test", analysis=workspace.analysis, view=view or View())
    return PageContext(SimpleNamespace(store=store, url=str), project)
