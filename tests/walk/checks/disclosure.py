"""Nothing for the public holds a suppressed value, or a total that the atlas withholds."""

import re

import orjson

from .. import controls as c
from ..readers import files
from ..readers.documents import grids
from ..readers.figures import NUMBERS, SHOWN, layers, of_layer, same, value_of
from ..readers.text import number
from .findings import atlas_layer, in_atlas

_PRIVATE = ("script.zip", "project.saedash")


def _hidden(table):
    return {key: row for key, row in table.items() if row["flag"] not in SHOWN}


def leaks(figures):
    for table in figures.parts().values():
        for key, row in _hidden(table).items():
            told = (*NUMBERS, "direct", "verdict", "against", "people")
            yield from (f"{key} {name};" for name in told if row.get(name) is not None)


def _secrets(scene):
    """The analyst's grids have the suppressed estimates. One that equals a published one is no secret."""
    hidden, shown = _hidden(of_layer(scene.published.areas, scene.layer_on_screen)), _shown_values(scene)
    values = [
        row["estimate"].value
        for slug in ("fit", "benchmark", "release") * scene.shows_chosen
        for (_, _, id), row in grids(scene.pages[slug]).areas.items()
        if id in hidden and row["estimate"] and row["estimate"].step < 1e-6 * abs(row["estimate"].value)
    ]
    return [value for value in values if not any(same(value, other) for other in shown)]


def _shown_values(scene):
    return [row["estimate"] for row in scene.published.areas.values() if row["flag"] in SHOWN]


def _spelt_out(secrets, content):
    """The first seven digits of a value, wherever the decimal point is."""
    digits = (re.sub(r"\D", "", repr(value)).lstrip("0") for value in secrets)
    bare = content.replace(b".", b"")
    return [each for each in digits if len(each) > 9 and re.search(rb"(?<!\d)0*" + each[:7].encode(), bare)]


def _ends_that_tell(scene, edges):
    """A legend ends at the lowest and the highest of the values that it was made from."""
    shown = _shown_values(scene)
    for end in filter(None, edges[:1] + edges[-1:]):
        is_outside = not shown or not min(shown) - end.step <= end.value <= max(shown) + end.step
        if is_outside and any(same(end, secret) for secret in _secrets(scene)):
            yield f"{end};"


def _public_documents(scene):
    return {"the briefing": scene.briefing} | ({"the report": scene.report} if scene.is_public else {})


def outputs_hide_the_suppressed(scene, findings):
    for each in scene.atlas:
        findings.none("the atlas blanks what it does not publish", leaks(each.figures))
    # Classes that the analyst has typed or fixed may end anywhere.
    own_classes = any(c.PUBLISH_CLASSES[0] in move for move in scene.tab.moves)
    for name, document in _public_documents(scene).items():
        hidden = _hidden(atlas_layer(scene, scene.layer_of(document)))
        told = [
            id
            for part in (document.mapped(), document.listed())
            for id in hidden
            if part.get(id, {}).get("estimate")
        ]
        findings.none(f"{name} gives no figure for a hidden area", told)
        if not own_classes:
            findings.none(
                f"{name}'s legend has no suppressed value", _ends_that_tell(scene, document.legend())
            )
    if scene.is_public:
        readings = {
            "the files": scene.published,
            "the workbook": scene.workbook,
            "the report": scene.report.tables(),
        }
        if scene.has("all-indicators.csv"):
            readings |= files.by_indicator(files.csv_rows(scene.content("all-indicators.csv")))
        told = (f"{name} {leak}" for name, figures in readings.items() for leak in leaks(figures))
        findings.none("public files blank what is suppressed", told)
    secrets = _secrets(scene)
    for name in filter(scene.has, scene.offered):
        if name in ("briefing", "atlas.zip") or (scene.is_public and name not in _PRIVATE):
            content = scene.content(name)
            content = b" ".join(files.members(content).values()) if content.startswith(b"PK") else content
            findings.none(
                "no public output spells out a suppressed value",
                (f"{name} {each}" for each in _spelt_out(secrets, content)),
            )


def map_hides_the_suppressed(scene, findings):
    page = scene.pages["map"]
    if not (scene.is_public and scene.shows_chosen and (figure := page.figure("map"))):
        return
    layer, figures = page.value(c.MAP_LAYER), scene.published
    hidden = _hidden(
        of_layer(figures.changes, ("", ""))
        if layer == "change"
        else of_layer(figures.areas, scene.layer_on_screen)
    )
    # An area that is only filled in, or coloured by its flag, has a small whole number.
    coloured = (
        f"{id} {value};"
        for trace in figure["data"]
        for id, value in zip(trace.get("locations", ()), trace.get("z", ()), strict=False)
        if id in hidden and value not in (None, 0, 1, 2)
    )
    findings.none("the public map colours no suppressed area", coloured)
    findings.none(
        "the public map holds no suppressed value", _spelt_out(_secrets(scene), orjson.dumps(figure))
    )
    if layer in ("estimate", "benchmarked") and page.value(c.MAP_CLASSES) in ("quantile", "natural", "equal"):
        labels = figure["layout"].get("coloraxis", {}).get("colorbar", {}).get("ticktext", [])
        findings.none(
            "the public map's legend has no suppressed value", _ends_that_tell(scene, [*map(number, labels)])
        )


def totals_are_withheld_alike(scene, findings):
    atlas = in_atlas(scene).figures
    for name, document in _public_documents(scene).items():
        whole = atlas_layer(scene, scene.layer_of(document), "totals").get(c.ALL_AREAS)
        if whole and whole["flag"] not in SHOWN:
            said = document.card(*c.WHOLE_FIGURE)
            findings.expect(said is None, f"{name} withholds the whole with the atlas", value_of(said))
        if ("", "", c.ALL_AREAS) in _hidden(atlas.total_changes):
            said = document.whole_change()
            findings.expect(not said, f"{name} withholds the whole's change with the atlas", said)
    if scene.is_public:
        told = (
            f"{layer} {place};"
            for part in ("areas", "totals")
            for layer in layers(getattr(scene.published, part))
            for place, row in of_layer(getattr(scene.published, part), layer).items()
            if row["estimate"] is not None and place in _hidden(atlas_layer(scene, layer, part))
        )
        findings.none("public files withhold what the atlas does", told)
