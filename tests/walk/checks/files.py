"""The data files, the atlas and the script say the same."""

import re
from dataclasses import replace

from .. import controls as c
from ..readers import files
from ..readers.documents import Document
from ..readers.figures import SHOWN, Figures, layers, of_layer, same
from .findings import in_atlas, nearest, with_withheld

_READERS = {
    "estimates.ods": lambda content: files.workbook(files.sheets(content)),
    "estimates.gpkg": lambda content: Figures().add(files.gpkg_rows(content)),
    "estimates.geojson": lambda content: Figures().add(files.geojson_rows(content)),
}


def downloads_work(scene, findings):
    for name in filter(scene.has, scene.offered):
        status, content = scene.fetch(scene.offered[name])
        said = "" if status == 200 else re.findall(r"<p.*?</p>", content.decode(errors="replace"))[:1]
        # The link may show another indicator than the one that is ready.
        may_wait = name.startswith("shared") and status == 503 and scene.setting(c.VIEW_SUBJECT)
        findings.expect(status == 200 or may_wait, "what is ready can be downloaded", name, status, said)


def agree(scene, findings):
    readings = {name: read(scene.content(name)) for name, read in _READERS.items() if scene.has(name)}
    for name, found in ({"estimates.xlsx": scene.workbook} | readings).items():
        findings.expect(found.areas.keys() == scene.published.areas.keys(), f"{name} has every row")
        findings.agree(name, found, scene.published)
    if scene.has("all-indicators.csv"):
        own = nearest(_every(scene).values(), scene.published)
        findings.expect(own.areas.keys() == scene.published.areas.keys(), "all-indicators.csv has every row")
        findings.agree("all-indicators.csv", own, scene.published)


def _every(scene):
    return files.by_indicator(files.csv_rows(scene.content("all-indicators.csv")))


def of_all_indicators(scene, findings):
    if not scene.has("all-indicators.csv"):
        return
    every = _every(scene)
    others = {"the atlas": [each.figures for each in scene.atlas]}
    if scene.has("all-indicators.gpkg"):
        rows = files.gpkg_rows(scene.content("all-indicators.gpkg"))
        others["all-indicators.gpkg"] = files.by_indicator(rows).values()
    if scene.has("all-indicators.xlsx"):
        others["all-indicators.xlsx"] = files.workbook_of_all(
            files.sheets(scene.content("all-indicators.xlsx"))
        )
    for name, found in others.items():
        sizes = [[len(each.areas) for each in side] for side in (found, every.values())]
        findings.expect(sizes[0] == sizes[1], f"{name} has every indicator", *sizes)
        for own, right in zip(found, every.values(), strict=False):
            findings.agree(f"{name}, of all indicators,", own, right, hides=name == "the atlas")
    if scene.has("all-indicators.html"):
        printed = Document(scene.content("all-indicators.html")).beside_names()
        for title, each in every.items():
            latest = max(period for period, _ in layers(each.areas))
            absent = (
                f"{title} {key};"
                for key, row in each.areas.items()
                if key[0] == latest and row["flag"] in SHOWN
                if not any(same(figure, row["estimate"]) for figure in printed.get(key[2], ()))
            )
            findings.none("the report of all prints every group's figures", absent)


def follow_the_rule(scene, findings):
    rule, limits = scene.setting(*c.RULE), [scene.setting(*paths) for paths in (c.CAUTION, c.SUPPRESS)]
    if rule == "nchs" or None in limits or not scene.shows_chosen:
        return
    caution, suppress = (float(limit) / 100 for limit in limits)
    tables = {"the indicator": [scene.published.areas, scene.published.totals]}
    if scene.has("all-indicators.csv") and not any(c.OWN_RULE[0] in move for move in scene.tab.moves):
        tables["every indicator"] = [each.areas for each in _every(scene).values()]
    for name, own in tables.items():
        rows = [(key, row) for table in own for key, row in table.items() if row["flag"] in SHOWN]
        allowed = {"publish": min(caution, suppress), "caution": suppress}
        lax = (
            f"{key} {row['flag']} at {row['cv']};"
            for key, row in rows
            if abs(row["cv"] or 0) > allowed[row["flag"]]
        )
        findings.none(f"the limits on the CV hold for {name}", lax)


def changes_are_differences(scene, findings):
    areas = scene.published.areas
    for (_, _, place), row in scene.published.changes.items():
        if row["change"] is None:
            continue
        findings.equal("a change is its end less its start", row["change"], row["end"] - row["start"])
        for end in ("start", "end"):
            label = row.get(f"{end}_period") or row.get(f"{end}_group")
            level = next(of_layer(areas, layer)[place] for layer in layers(areas) if label in layer)
            findings.expect(same(row[end], level["estimate"]), "a change's ends are published", place, label)


def _with_main_regions(scene):
    """Where a workbook has a further level, it puts each region after its level's name."""
    main, totals = f"{scene.setting(c.REGION)}: ", scene.published.totals
    if not any(": " in key[2] for key in totals):
        return scene.published
    own = {(*key[:2], key[2].removeprefix(main)): row for key, row in totals.items()}
    return replace(scene.published, totals={key: row for key, row in own.items() if ": " not in key[2]})


def atlas_agrees(scene, findings):
    findings.agree("the atlas", in_atlas(scene).figures, _with_main_regions(scene), hides=True)


def _with_its_level(row):
    return row["region"] if row["level"] == c.ALL_AREAS else f"{row['level']}: {row['region']}"


def script_agrees(scene, findings):
    if not scene.has("script.zip"):
        return
    written, right = files.script_rows(scene.content("script.zip")), with_withheld(scene)
    periods, groups = ({layer[side] for layer in layers(right.areas)} - {c.ALL_GROUPS} for side in (0, 1))
    due = {"estimates.csv": True, "all-periods.csv": len(periods) > 1, "all-groups.csv": len(groups) > 1}
    due |= {"change.csv": right.changes, "regions.csv": len({key[2] for key in right.totals}) > 1}
    for name in filter(due.get, due):
        findings.expect(name in written, f"the script writes {name}")
        if rows := written.get(name):
            needed = {"flag", *["verdict"] * (name == "change.csv")}
            findings.expect(needed <= rows[0].keys(), "the script's files have flags and verdicts", name)
            across = name.removeprefix("all-").removesuffix("s.csv")
            if {row.get("level") for row in rows} - {c.ALL_AREAS, None, scene.setting(c.REGION)}:
                rows = [row | {"region": _with_its_level(row)} for row in rows]
            found = Figures().add({across: row.get("time")} | row for row in rows)
            findings.agree(f"the script's {name}", found, right, reveals=True)
