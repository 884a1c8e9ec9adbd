"""What must leave an output as it was: the view, the cache, and for the whole, the regions."""

from datetime import date

from .. import controls as c
from ..readers import files
from ..readers.figures import same
from ..scene import TURNS

_RESTING = {name for names in TURNS for name in names}


def meaning(url, answer):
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
        if meaning(url, before.fetched[url]) != meaning(url, fetch(url))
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


def note_totals(scene):
    if "estimates.xlsx" in scene.offered:
        scene.fetch(scene.offered["estimates.xlsx"])


def regions_leave_the_whole(before, after, moves, findings):
    is_benchmarked = any(move[2] == c.APPLY[0] for move in after.tab.moves)
    if [move[2] for move in moves] != [c.REGION] or is_benchmarked:
        return
    # Only what was fetched at the time: the earlier state is gone.
    books = [
        [
            content
            for url, (status, content) in scene.fetched.items()
            if "estimates.xlsx" in url and status == 200
        ]
        for scene in (before, after)
    ]
    if all(books):
        old, new = (files.workbook(files.sheets(each[0])).totals for each in books)
        for key in (key for key in old.keys() & new.keys() if key[2] == c.ALL_AREAS):
            holds = all(same(old[key][name], new[key][name]) for name in ("estimate", "lower", "upper"))
            findings.expect(holds, "naming regions leaves the whole as it was", old[key], new[key])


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
