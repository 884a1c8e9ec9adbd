"""The one form that all readers give: rows of figures by (period, group, place)."""

import math
import re
from dataclasses import dataclass, field
from functools import cache

from .. import controls as c
from .. import data
from .text import Rounded, translated

NUMBERS = ("estimate", "lower", "upper", "cv", "mse", "count", "start", "end", "change", "p_value")
COMPARED = (*NUMBERS, "flag", "verdict")
SHOWN = ("publish", "caution")
ID_OF = dict(zip(data.NAMES, data.IDS, strict=True))


@dataclass
class Figures:
    """What one output says. A label that it does not give is "", and a blank cell is None."""

    areas: dict = field(default_factory=dict)
    totals: dict = field(default_factory=dict)
    changes: dict = field(default_factory=dict)
    total_changes: dict = field(default_factory=dict)

    def add(self, rows):
        for row in rows:
            place = row.get("id") or ID_OF.get(row.get("name")) or row.get("name") or row["region"]
            place = c.ALL_AREAS if place in translated(c.ALL_AREAS) else place
            group = c.ALL_GROUPS if row.get("group") in translated(c.ALL_GROUPS) else row.get("group")
            if "verdict" in row or "change" in row:
                table, key = self.changes if place in data.IDS else self.total_changes, ("", "", place)
            else:
                table = self.areas if place in data.IDS else self.totals
                key = (row.get("period") or "", group or "", place)
            assert key not in table, f"two rows for {key}"
            table[key] = row
        return self

    def parts(self):
        return {name: getattr(self, name) for name in ("areas", "totals", "changes", "total_changes")}


@cache
def column_of(heading):
    named = next((name for name, labels in c.HEADINGS.items() if heading in translated(*labels)), None)
    is_change = re.split(r"[,(]", heading)[0].strip() in translated(*c.CHANGE_HEADINGS)
    return named or ("change" if is_change else None)


def columns_of(headings):
    """The two ends of a change are headed by their labels, and come just before it."""
    names = [column_of(str(heading)) for heading in headings]
    if "change" in names and "verdict" in names:
        place = names.index("change")
        names[place - 2 : place] = "start", "end"
    # The first that names a place is enough, and in Indonesian "Area" and "Areas" are one word.
    for place in [place for place, name in enumerate(names) if name in ("id", "name", "region")][1:]:
        names[place] = None
    return names


def layers(table):
    return list(dict.fromkeys(key[:2] for key in table))


def of_layer(table, layer):
    return {key[2]: row for key, row in table.items() if key[:2] == layer}


def value_of(figure):
    return figure.value if isinstance(figure, Rounded) else figure


def same(one, other):
    if one is None or other is None or isinstance(one, str) or isinstance(other, str):
        return one == other
    slack = sum(each.step for each in (one, other) if isinstance(each, Rounded)) * 0.500001
    return math.isclose(value_of(one), value_of(other), rel_tol=1e-6, abs_tol=slack + 1e-10)


def finite(cell):
    return None if cell is None or cell == "" or not math.isfinite(float(cell)) else float(cell)
