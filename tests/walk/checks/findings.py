"""Faults are gathered, not raised, so that one does not hide the next."""

from collections import Counter

from ..data import IDS
from ..readers.figures import COMPARED, NUMBERS, SHOWN, Figures, layers, of_layer, same


class Findings:
    """`faults` has the first example of each claim that failed; `tried` counts all claims."""

    def __init__(self):
        self.faults, self.tried = {}, Counter()

    def expect(self, holds, claim, *detail):
        self.tried[claim] += 1
        if not holds:
            self.faults.setdefault(claim, " ".join(map(str, detail)))

    def equal(self, claim, found, expected):
        """Where both are given."""
        if found is not None and expected is not None:
            self.expect(same(found, expected), claim, found, "against", expected)

    def none(self, claim, faults):
        faults = list(faults)
        self.expect(not faults, claim, *faults[:3])

    def agree(self, name, found, expected, *, layer=None, **options):
        """Every part that both have. `layer` is the one that an output without labels is about."""
        for part, table in found.parts().items():
            if table and (right := expected.parts()[part]):
                own = None if "changes" in part else layer
                self.none(f"{name} agrees on the {part}", table_differences(table, right, own, **options))


def differences(rows, right, *, hides=False, reveals=False):
    """Of rows by place. One that `hides` blanks what it does not publish; one that `reveals` need not."""
    for place, row in rows.items():
        if place not in right:
            yield f"{place} is extra;"
            continue
        other = right[place]
        if row.get("flag") == "withheld" and hides:
            continue
        for name in filter(lambda name: name in row and name in other, COMPARED):
            is_secret = name in (*NUMBERS, "verdict") and other.get("flag") not in SHOWN
            if is_secret and ((hides and row[name] is None) or (reveals and other[name] is None)):
                continue
            if name == "flag" and reveals and other[name] == "withheld":
                continue
            if not same(row[name], other[name]):
                yield f"{place} {name}: {row[name]} against {other[name]};"


def table_differences(table, right, layer=None, **options):
    """Labels that a table leaves out may be any that fit."""
    for own in layers(table):
        fitting = [
            other
            for other in ([layer] if layer and not any(own) else layers(right))
            if all(mine in ("", theirs) for mine, theirs in zip(own, other, strict=True))
        ]
        rows = of_layer(table, own)
        tries = [
            [
                *differences(rows, each, **options),
                *(f"{place} is missing;" for place in each.keys() - rows.keys()),
            ]
            for each in (of_layer(right, other) for other in fitting)
            if each
        ]
        label = " ".join(filter(None, own))
        if tries:
            yield from (f"{label} {fault}" for fault in min(tries, key=len))
        elif rows.keys() & set(IDS):  # totals may be known for some layers only
            yield f"'{label}' is not among {layers(right)};"


def nearest(candidates, right, figures=lambda each: each, **options):
    """Of several indicators, the one that is most like `right`."""

    def distance(candidate):
        areas = figures(candidate).areas
        return len(areas) != len(right.areas), len([*table_differences(areas, right.areas, **options)])

    return min(candidates, key=distance)


def in_atlas(scene):
    """The atlas's part for the indicator on screen."""
    return nearest(scene.atlas, scene.published, lambda each: each.figures, hides=True)


def atlas_layer(scene, layer, part="areas"):
    table = getattr(in_atlas(scene).figures, part)
    own = [each for each in layers(table) if all(a in ("", b) for a, b in zip(each, layer, strict=True))]
    return of_layer(table, own[0]) if own else {}


def clearly(scene, layer):
    """The atlas's numbers of areas above and below the whole, if it compares any."""
    sides = [row.get("against") for row in atlas_layer(scene, layer).values()]
    return (sides.count(1), sides.count(-1)) if any(side is not None for side in sides) else None


def with_withheld(scene):
    """Public files flag a withheld figure "suppress". The atlas tells them apart, as the analyst's do."""
    atlas, marked = in_atlas(scene).figures.parts(), {}
    for part, table in scene.published.parts().items():
        marked[part] = dict(table)
        for layer in layers(table) if scene.is_public else ():
            own = of_layer(atlas[part], ("", "")) if "changes" in part else atlas_layer(scene, layer, part)
            for place, row in of_layer(table, layer).items():
                if own.get(place, {}).get("flag") == "withheld":
                    marked[part][*layer, place] = row | {"flag": "withheld"}
    return Figures(**marked)
