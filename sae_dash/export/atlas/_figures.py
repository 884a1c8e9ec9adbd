"""One indicator's public figures, rounded, as the atlas's script reads them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core.totals import ALL_AREAS, ALL_GROUPS
from sae_dash.figures.precision import Digits
from sae_dash.figures.release import COUNTS, has_values
from sae_dash.language import gettext as _

from ..publication import Publication
from ..results import LEVELS, Level, Results, Slice
from ..words import order_in_words

FLAGS = ("publish", "caution", "suppress", "withheld")
_DIRECTIONS = {"rise": 1, "none": 0, "fall": -1}


@dataclass(frozen=True, eq=False)
class Places:
    """The order of every column of figures. `areas` has name and region, by id."""

    areas: pd.DataFrame
    regions: pd.Index

    @classmethod
    def of(cls, publications: Sequence[Publication]) -> "Places":
        tables = (view.table for each in publications for view in reversed(each.views()))
        areas = pd.concat(table.reindex(columns=["name", "region"]) for table in tables)
        areas = areas[~areas.index.duplicated()]
        return cls(areas, pd.Index(sorted(set(areas["region"].dropna()) - {ALL_AREAS})))

    def at(self, level: str) -> pd.Index:
        return {"areas": self.areas.index, "regions": self.regions, "whole": pd.Index([ALL_AREAS])}[level]


def indicator_figures(publication: Publication, places: Places) -> dict[str, Any]:
    results = publication.results.public
    # The areas, and each other level that has a figure or a reason for having none.
    levels = [
        level
        for level in LEVELS
        if any(has_values(each.at(level), "flag") for each in results.slices.values())
    ]
    return {
        "decimals": {level: results.digits[level].decimals for level in levels},
        "breaks": {level: results.edges.get(level, ()) for level in levels},
        "evenClasses": results.even_classes,
        "isSummed": results.across == "group" and results.foremost == ALL_GROUPS,
        "layers": [
            {"label": _("All groups") if label == ALL_GROUPS else label}
            | {level: _columns(each, level, results.digits[level], places) for level in levels}
            for label, each in results.slices.items()
        ],
        "change": _change(results, places),
    }


def _columns(layer: Slice, level: Level, digits: Digits, places: Places) -> dict[str, Any]:
    table = layer.at(level).reindex(places.at(level))
    columns = _rounded(table, "estimate", digits)
    if has_values(table, "count"):
        columns |= dict(zip(("count", "countLower", "countUpper"), _counts(table), strict=True))
    if level != "whole":
        columns["againstWhole"] = table["against_whole"].to_numpy(float)
        for end in ("highest", "lowest"):
            found = layer.rankings[level, end]
            columns[end] = {
                "places": table.index.get_indexer(found.ids),
                "words": order_in_words(found, of_regions=level == "regions"),
            }
    if level == "areas":
        columns["againstRegion"] = table["against_region"].to_numpy(float)
    return columns


def _rounded(table: pd.DataFrame, name: str, digits: Digits) -> dict[str, Any]:
    sources = {"value": name, "lower": "lower", "upper": "upper"}
    flags = pd.Index(FLAGS).get_indexer(
        table["flag"].astype(object).mask(table["withheld"].eq(True), "withheld")
    )
    return {key: digits.rounded(table[source]) for key, source in sources.items()} | {"flag": flags}


def _counts(table: pd.DataFrame) -> list[np.ndarray]:
    """Each to the first digit of its own error, since counts differ so much in size."""
    error = (table["count_upper"] - table["count_lower"]).to_numpy() / 3.92
    step = 10 ** np.floor(np.log10(np.fmax(error, 1)))
    return [np.round(table[name].to_numpy() / step) * step + 0.0 for name in COUNTS]


def _change(results: Results, places: Places) -> dict[str, Any] | None:
    if (change := results.change) is None:
        return None
    levels = [level for level in LEVELS if level == "areas" or len(change.at(level))]
    tables = {level: change.at(level).reindex(places.at(level)) for level in levels}
    return {
        "heading": change.heading,
        "start": list(results.slices).index(change.start),
        "end": list(results.slices).index(change.end),
        "about": " ".join([change.about, *change.notes]),
        "decimals": {level: change.digits[level].decimals for level in levels},
    } | {
        level: _rounded(table, "change", change.digits[level])
        | {"direction": table["verdict"].map(_DIRECTIONS).to_numpy(float)}
        for level, table in tables.items()
    }
