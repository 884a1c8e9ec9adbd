"""An output depends on neither the view nor the cache."""

from datetime import date

from .. import controls as c
from ..readers import files
from ..scene import TURNS

_RESTING = {name for names in TURNS for name in names}


def _meaning(url, answer):
    """Without the times that archives and databases are stamped with."""
    status, content = answer
    name = url.partition("?")[0]
    if status != 200:
        return status
    if name.endswith((".xlsx", ".ods")):
        return files.sheets(content)
    if name.endswith(".gpkg"):
        return files.gpkg_rows(content)
    return files.members(content) if name.endswith(".zip") else content


def _changed(before, urls, fetch):
    names = [
        url.rsplit("/", 1)[-1]
        for url in urls
        if _meaning(url, before.fetched[url]) != _meaning(url, fetch(url))
    ]
    return names if before.day == date.today() else []  # outputs are dated


def note_outputs(scene):
    """Before a change of view. An address without an indicator gives the main one, whatever is shown."""
    for name, url in scene.offered.items():
        if name not in _RESTING:
            scene.fetch(url)
    scene.fetch(f"/p/{scene.tab.project}/download/estimates.csv")


def view_changes_no_output(before, after, findings):
    urls = [url for url in before.fetched if ".saedash" not in url]
    changed = _changed(before, urls, after.fetch)
    findings.none(f"a change of {after.tab.moves[-1][2]} changes no output", changed)


def cold_is_as_warm(scene, findings):
    if not scene.is_due("cold cache"):
        return
    c.forget_all()
    urls = [url for url in map(scene.offered.get, ("estimates.xlsx", "atlas.zip")) if url in scene.fetched]
    findings.none("a cold cache gives the same outputs", _changed(scene, urls, scene.tab.get))
    scene.tab.reload()
    for slug in ("release", "benchmark"):
        cold, warm = scene.tab.page(slug), scene.pages[slug]
        holds = (cold.text, cold.grids()) == (warm.text, warm.grids())
        findings.expect(holds, "a cold cache gives the same pages", slug)
