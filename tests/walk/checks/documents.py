"""The report and the briefing print the published figures."""

import math
from collections import Counter

from .. import controls as c
from ..readers.documents import whole_numbers
from ..readers.figures import SHOWN, Rounded, of_layer, same
from ..readers.files import summary_whole
from .findings import atlas_layer, clearly, differences, in_atlas


def wholes(scene, layer):
    """The whole's value, wherever it is in a table."""
    tables = of_layer(scene.published.totals, layer), atlas_layer(scene, layer, "totals")
    return [table[c.ALL_AREAS]["estimate"] for table in tables if c.ALL_AREAS in table]


def printed_whole(scene, layer, printed):
    """A lone "0" does not show its last digit's place, which is that of the standard error's first."""
    mse = of_layer(scene.published.totals, layer).get(c.ALL_AREAS, {}).get("mse")
    if printed is None or printed.value or not mse or printed.step < 1:
        return printed
    return Rounded(0, max(printed.step, 10.0 ** math.floor(math.log10(mse) / 2)))


def report_agrees(scene, findings):
    report = scene.report
    layer, tables = scene.layer_of(report), report.tables()
    findings.expect(tables.areas, "the report has a table of areas")
    findings.agree("the report", tables, scene.published, layer=layer)
    counts = Counter(row["flag"] for row in of_layer(scene.published.areas, layer).values())
    counts["suppress"] += counts["withheld"]
    for flag, words in c.FLAG_FIGURES.items():
        printed = report.card(*words)
        findings.equal("the report counts the flags", printed and printed.value, counts[flag])
    for whole in wholes(scene, layer):
        findings.equal("the workbook's summary has the whole", summary_whole(scene.sheets), whole)
    _shared_parts(scene, findings, "the report", report)


def briefing_agrees(scene, findings):
    briefing = scene.briefing
    layer = scene.layer_of(briefing)
    areas = of_layer(scene.published.areas, layer)
    hidden = {place for place, row in atlas_layer(scene, layer).items() if row["flag"] not in SHOWN}
    findings.equal("the briefing counts the published areas", briefing.coverage(), len(areas) - len(hidden))
    findings.none("the briefing lists published figures", differences(briefing.listed(), areas))
    if (said := briefing.clearly()) and (right := clearly(scene, layer)):
        findings.expect(
            said == right, "the briefing and the atlas find the same clearly above and below", said, right
        )
    if scene.published.changes:
        change_is_counted(scene, findings, "the briefing", briefing.change_sentence())
    _shared_parts(scene, findings, "the briefing", briefing)


def _shared_parts(scene, findings, name, document):
    layer = scene.layer_of(document)
    areas = of_layer(scene.published.areas, layer)
    hidden = {place for place, row in atlas_layer(scene, layer).items() if row["flag"] == "withheld"}
    mapped = {place: row for place, row in document.mapped().items() if place not in hidden}
    findings.none(f"{name} maps the published figures", differences(mapped, areas, hides=True))
    for whole in wholes(scene, layer):
        printed = printed_whole(scene, layer, document.card(*c.WHOLE_FIGURE))
        findings.equal(f"{name} has the whole", printed, whole)
    whole_change_agrees(scene, findings, name, document.whole_change())


def whole_change_agrees(scene, findings, name, said):
    if said and (right := scene.published.total_changes.get(("", "", c.ALL_AREAS))):
        for end in ("start", "end"):
            findings.equal(f"{name} has the whole's change", said[end], right[end])


def change_is_counted(scene, findings, name, sentence):
    verdicts = Counter(row["verdict"] for row in scene.published.changes.values() if row["flag"] in SHOWN)
    counts = {verdicts["rise"], verdicts["fall"], verdicts.total()} - {0}
    holds = counts <= whole_numbers(sentence) and " 0 areas" not in sentence
    findings.expect(holds, f"{name} counts the changes", sentence, dict(verdicts))


def classes_agree(scene, findings):
    """The inner edges only: a legend's ends may be those of its own period."""
    right = in_atlas(scene).breaks[1:-1]
    for name, document in {"briefing": scene.briefing, "report": scene.report}.items():
        # With every figure suppressed, nothing is classed for the public, and the full report is on its own.
        if (edges := document.legend()) and (in_atlas(scene).breaks or name == "briefing" or scene.is_public):
            holds = len(edges[1:-1]) == len(right) and all(map(same, edges[1:-1], right))
            findings.expect(holds, f"the {name}'s map has the atlas's classes", edges[1:-1], "against", right)
