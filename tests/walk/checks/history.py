"""Coming back to a point of the history, by any way, brings back its outputs."""

from datetime import date

from sae_dash.project.publishing import OUTPUTS, SET_OUTPUTS

from .repeatable import meaning

# Between them these have every figure and word, and the other checks hold the rest against them.
_AT_EVERY_STEP = ("all-indicators.csv", "atlas.zip")


def _output(tab, name, fetch):
    url = f"/p/{tab.project}/download/{name}"
    return meaning(url, fetch(url))


def every_output(tab):
    return {name: _output(tab, name, tab.get) for name in [*OUTPUTS, *SET_OUTPUTS]}


def outputs_return(scene, seen, findings):
    """`seen` has those of each point, from when the walk first stood there."""
    point = max(scene.tab.site.store.load(scene.tab.project).point, 1)
    now = {name: _output(scene.tab, name, scene.fetch) for name in _AT_EVERY_STEP}
    if (key := (date.today(), point)) in seen:
        changed = [name for name in now if now[name] != seen[key][name]]
        findings.none("a point of the history has the outputs that it had", changed)
    seen[key] = now
