"""The atlas's data."""

from dataclasses import dataclass

import orjson

from .. import controls as c
from .figures import Figures
from .text import Rounded

_VERDICTS = {1: "rise", 0: "none", -1: "fall", None: None}


@dataclass
class Indicator:
    title: str
    figures: Figures
    breaks: list


def received(script):
    return orjson.loads(script[script.index(b"{") : script.rindex(b"}") + 1])


def indicators(read):
    """`read` gives a file of the atlas by its path."""
    contents = received(read("data/contents.js"))
    return [
        _indicator(contents, about, received(read(f"data/indicator-{place}.js")))
        for place, about in enumerate(contents["indicators"], 1)
    ]


def _indicator(contents, about, held):
    places = {
        "areas": contents["areas"]["ids"],
        "regions": contents["regions"]["ids"],
        "whole": [c.ALL_AREAS],
    }

    def rounded(value, decimals):
        return None if value is None else Rounded(value, 10.0**-decimals) / (100 if about["isShare"] else 1)

    def rows(part, decimals, main):
        for level in filter(part.__contains__, places):
            columns = part[level]
            for at, place in enumerate(places[level]):
                if columns["flag"][at] < 0:
                    continue
                row = {"id": place, "flag": contents["flags"][columns["flag"][at]]}
                for name, key in {main: "value", "lower": "lower", "upper": "upper"}.items():
                    row[name] = rounded(columns[key][at], decimals[level])
                if "direction" in columns:
                    row["verdict"] = _VERDICTS[columns["direction"][at]]
                if "againstWhole" in columns:
                    row["against"] = columns["againstWhole"][at]
                if "count" in columns:
                    row["people"] = columns["count"][at]
                yield row

    figures = Figures()
    for layer in held["layers"]:
        label = {about["across"]: layer["label"]} if about["across"] else {}
        figures.add(row | label for row in rows(layer, held["decimals"], "estimate"))
    if change := held["change"]:
        figures.add(rows(change, change["decimals"], "change"))
    breaks = [rounded(edge, held["decimals"]["areas"]) for edge in held["breaks"]["areas"]]
    return Indicator(about["title"], figures, breaks)
