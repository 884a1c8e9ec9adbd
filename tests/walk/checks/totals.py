"""Regions and the whole, worked out afresh from the areas and the uploaded populations."""

from .. import controls as c
from .. import data
from ..readers.documents import grids
from ..readers.figures import layers, of_layer, same, value_of
from .findings import atlas_layer


def _uploaded_name(column):
    """Before any step of the walk renamed it."""
    return column.rpartition("new ")[2]


def _people(scene, group):
    """By area, or None where the pages name no population."""
    kind, areas = scene.kind, data.areas().set_index("area")
    if group == c.ALL_GROUPS:
        parts = [_people(scene, each) for each in kind.groups]
        return None if any(part is None for part in parts) else sum(parts)
    if kind.at_risk:
        return data.table(kind.survey).set_index("area")[kind.at_risk]
    column = scene.setting(c.GROUP_POPULATION + group if group else c.POPULATION)
    if column is None and kind.census and not group:
        return data.table(kind.census).groupby("area").size()
    return areas.get(column and _uploaded_name(column))


def _means(scene, layer, column="estimate"):
    """Of each total whose areas all have a figure."""
    people, rows = _people(scene, layer[1]), of_layer(scene.published.areas, layer)
    if people is None:
        return {}
    members, people = {c.ALL_AREAS: list(rows)}, people.to_dict()
    if region := scene.setting(c.REGION):
        for id, name in zip(data.IDS, data.areas()[_uploaded_name(region)], strict=True):
            members.setdefault(name, []).append(id)
    return {
        name: sum(rows[id][column] * people[id] for id in ids) / sum(people[id] for id in ids)
        for name, ids in members.items()
        if all(rows.get(id, {}).get(column) is not None for id in ids)
    }


def _adds_up(scene):
    page = scene.pages["benchmark"]
    return scene.shows_chosen and bool(page.offers(c.APPLY) or page.offers(c.STOP))


def are_weighted_means(scene, findings):
    areas = scene.published.areas
    for layer in layers(areas) if _adds_up(scene) else ():
        means = _means(scene, layer)
        for totals in (of_layer(scene.published.totals, layer), atlas_layer(scene, layer, "totals")):
            for name, row in totals.items():
                mean = means.get(name.rpartition(": ")[2])
                findings.equal("a total is its areas' weighted mean", row["estimate"], mean)
        if layer[1] == c.ALL_GROUPS and (everybody := _people(scene, c.ALL_GROUPS)) is not None:
            people = {group: _people(scene, group) / everybody for group in scene.kind.groups}
            for id, row in of_layer(areas, layer).items():
                values = {group: areas[layer[0], group, id]["estimate"] for group in people}
                if None not in values.values():
                    mean = sum(value * people[group][id] for group, value in values.items())
                    findings.equal("an area is its groups' weighted mean", row["estimate"], mean)


def meet_their_targets(scene, findings):
    page, layer = scene.pages["benchmark"], scene.layer_on_screen
    if not (scene.shows_chosen and page.offers(c.STOP)):
        return
    means, by_region = _means(scene, layer), page.value(c.BY_REGION)
    if page.value(c.SOURCE) != "typed":
        # Microdata's own average is the survey's, which the areas' direct estimates need not give.
        for name, mean in () if scene.kind.units else _means(scene, layer, "direct").items():
            if (name != c.ALL_AREAS) == bool(by_region):
                findings.equal("the areas meet the direct estimates' mean", means.get(name), mean)
        return
    boxes = page.find(c.TARGETS) if by_region else [page.control(c.TARGET)]
    totals = of_layer(grids(page).totals, ("", "")) | of_layer(scene.published.totals, layer)
    for box in filter(lambda box: box and box.value, boxes):
        name, target = box.path.partition("|")[2] or c.ALL_AREAS, float(box.value)
        row = totals.get(name, {})
        for value in filter(None, (means.get(name), row.get("estimate"))):
            met = same(value, target) or same(value, target / 100)
            findings.expect(met, "a total meets its target", name, value, "against", target)
        if page.value(c.ORIGIN) == "known" and row.get("estimate") is not None:
            exact = same(value_of(row["lower"]), value_of(row["upper"])) and row["flag"] == "publish"
            findings.expect(exact, "a known total is exact and published", name, row)
