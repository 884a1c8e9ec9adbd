"""Every page draws, keeps its controls, and shows what is published."""

import re
from collections import Counter

from .. import controls as c
from ..readers.documents import grids
from ..readers.figures import Figures, of_layer
from ..readers.text import filled, number
from .documents import change_is_counted, printed_whole, whole_change_agrees, wholes
from .findings import Findings, clearly, with_withheld


def draw(scene, findings):
    for slug, page in scene.pages.items():
        findings.expect(c.INTERNAL_ERROR not in page.text, "no page has an internal error", slug)
        blank = re.search(r".{0,60}\bnan\b", page.text.partition("The summary as plain text")[0])
        findings.expect(not blank, "no page prints nan", slug, blank and blank[0])


def keep_their_controls(scene, findings):
    pages = scene.pages
    is_fitted = not pages["diagnose"].obstacle and (scene.shows_chosen or scene.is_ready)
    for slug in filter(pages.__contains__, c.KEEP_THEIR_CONTROLS):
        page = pages[slug]
        if pages["fit"].obstacle or not (is_fitted or slug == "models"):
            continue
        # Only Benchmark can settle a benchmark, so other pages may send the user there.
        sent_on = slug != "models" and page.sends_to == "benchmark" and not pages["benchmark"].obstacle
        findings.expect(not page.obstacle or sent_on, f"{slug} keeps its controls", page.obstacle)
    benchmark = pages["benchmark"]
    if scene.kind.groups and c.ASKS_FOR_POPULATION in benchmark.lead and scene.setting(c.VIEW_GROUP):
        findings.expect(benchmark.find(c.GROUP_POPULATION), "benchmark has the menus that it asks for")


def agree(scene, findings):
    checks = {"release": _release, "benchmark": _benchmark} | dict.fromkeys(c.CHANGE_PAGES, _change)
    for slug, check in checks.items():
        if (page := scene.pages.get(slug)) is None or page.obstacle:
            continue
        if scene.shows_chosen:
            check(scene, findings, page)
        elif slug == "release":
            check(scene, trial := Findings(), page)
            for each in map(scene.pages.get, ("release", "benchmark", "map")) if trial.faults else ():
                told = (
                    each.obstacle
                    or each.offers(c.CHOOSE_MODEL)
                    or re.search(c.NOT_THE_CHOSEN, " ".join(each.notices))
                )
                findings.expect(told, "a page says when its model is not the chosen one", each.slug)


def _release(scene, findings, page):
    layer, found = scene.layer_on_screen, grids(page)
    findings.expect(found.areas, "Release has a grid of areas")
    findings.agree("Release", found, with_withheld(scene), layer=layer, reveals=True)
    if said := re.search(c.RELEASE_LEAD, page.lead):
        counts = Counter(row["flag"] for row in of_layer(scene.published.areas, layer).values())
        right = [counts["publish"], counts["caution"], counts["suppress"] + counts["withheld"]]
        findings.expect([*map(int, said.groups())] == right, "Release counts the flags", page.lead, right)
    if (said := re.search(c.RELEASE_CLEARLY, page.text)) and (right := clearly(scene, layer)):
        claim = "Release and the atlas find the same clearly above and below"
        findings.expect(tuple(map(int, said.groups())) == right, claim, said[0], right)


def _benchmark(scene, findings, page):
    layer, found = scene.layer_on_screen, grids(page)
    findings.agree("Benchmark", found, with_withheld(scene), layer=layer, reveals=True)
    if said := re.search(c.BENCHMARK_LEAD, page.lead):
        own = found.totals.get(("", "", c.ALL_AREAS), {}).get("estimate")
        for whole in (own, *wholes(scene, layer)):
            printed = printed_whole(scene, layer, number(said[1]))
            findings.equal("Benchmark's headline has the whole", printed, whole)


def _change(scene, findings, page):
    found, right = grids(page), with_withheld(scene)
    findings.expect(found.changes, "Change has a grid of areas while Export is ready", page.lead)
    if not found.changes:
        return
    changes = Figures(changes=found.changes, total_changes=found.total_changes)
    findings.agree("Change", changes, right, reveals=True)
    if not scene.is_public:  # the public's sums are blanked where they would give a group away
        together = (scene.layer_on_screen[0], c.ALL_GROUPS)
        findings.agree("Change", Figures(areas=found.areas), right, layer=together)
    change_is_counted(scene, findings, "Change", page.lead)
    if said := filled(page.text, *c.WHOLE_CHANGE, whole=False):
        whole_change_agrees(
            scene, findings, "Change", {"start": number(said["first"]), "end": number(said["last"])}
        )
