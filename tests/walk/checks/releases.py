"""A release holds the draft's figures of its moment, hides the suppressed, and then never changes."""

from .. import controls as c
from ..readers import atlas, files
from ..readers.figures import Figures
from .disclosure import leaks

_WATCHED = ("", "atlas/", "atlas/data/indicator-1.js", "estimates.csv", "estimates.xlsx", "report.html")


def can_be_made(scene, findings):
    if scene.is_due("publish"):
        page = scene.tab.page("publish")
        is_explained = page.offers(("settle",)) or "left out" in page.text
        findings.expect(page.offers(c.PREPARE) or page.offers(c.PUBLISH) or is_explained, "Publish can go on")
        if page.offers(("compare-release",)):
            findings.expect(not scene.tab.page("revisions").obstacle, "Revisions draws while Export is ready")


def never_change(scene, released, moves, findings):
    """`released` keeps each one's bytes, by its number, from when it was first seen."""
    project = scene.tab.site.store.load(scene.tab.project)
    for release in project.releases:
        home = f"/p/{project.id}/releases/{release.number}/"
        held = [scene.tab.get(home + name) for name in _WATCHED]
        if release.number not in released and any(move[2] == c.PUBLISH[0] for move in moves):
            _holds_the_draft(scene, home, findings)
        findings.expect(held == released.setdefault(release.number, held), "a release never changes")
        findings.expect({status for status, _ in held} == {200}, "a release has all its files")
    for link in project.links:
        shown = [scene.tab.get(f"/shared/{link.token}/{name}") for name in _WATCHED]
        findings.expect(shown == released[link.release], "a link shows its release")


def _holds_the_draft(scene, home, findings):
    def content(name):
        return scene.tab.get(home + name)[1]

    public = Figures().add(files.csv_rows(content("estimates.csv")))
    findings.none("a release's public files blank what is suppressed", leaks(public))
    if any(each.value for each in scene.tab.page("publish").find(c.LEFT_OUT)):
        return
    draft = scene.tab.get(f"/p/{scene.tab.project}/download/estimates.csv")[1]
    same = content("estimates.csv" if scene.is_public else "confidential/estimates.csv") == draft
    findings.expect(same, "a release has the draft's figures")
    own = atlas.indicators(lambda path: content(f"atlas/{path}"))
    findings.expect(not scene.is_ready or own == scene.atlas, "a release's atlas is the draft's")
