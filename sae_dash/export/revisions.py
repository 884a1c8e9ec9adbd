"""How figures differ from an earlier release's. A working document: confidential, and in English."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any, Literal

import pandas as pd

from sae_dash.core.inputs import counted, listed
from sae_dash.figures import FLAG_LABELS, Measure
from sae_dash.figures.precision import Digits
from sae_dash.figures.revisions import FAR
from sae_dash.figures.theme import MUTED
from sae_dash.language import date_in_words, speaking

from .cells import Cell, Row, Sheet, Style
from .digits import cell_format
from .sheets import HEADER
from .xlsx import sheets_as_xlsx

YARDSTICK = (
    "A move is measured in standard errors of the earlier figure, or of the later one where the earlier is "
    "exact or has none. That shows its size, and is no test of a change over time."
)
COUNT_HEADINGS = {
    "compared": "Compared",
    "moved": "Moved",
    "far": "Beyond 2 standard errors",
    "flags": "Flags changed",
    "new": "New",
    "gone": "Gone",
}
_STATUSES = ("moved", "new", "gone", "unchanged")
_LEVELS = {"areas": "Area", "regions": "Region", "whole": "Whole"}
_MOST_ROWS = 1_000_000  # a sheet holds little more


@dataclass(frozen=True, eq=False)
class RevisedIndicator:
    """Attributes:
    table: A row for each figure: `period`, `group`, `level`, `division`, `place` and `name`; its
        `estimate`, standard `error`, `flag` and `decimals`, each after `old_` and `new_`; `status`
        (unchanged, moved, new or gone), `difference`, that `in_errors`, `error_of` (earlier or later),
        `flag_changed` and `error_changed`.
    obstacle: Why it is not compared with the earlier one of its key. It is then new, and that one gone.
    cautions: On how to read the differences.
    came_and_went: The periods, groups, areas and regions, in sentences.
    """

    key: str
    measure: Measure
    table: pd.DataFrame
    status: Literal["compared", "new", "gone"]
    obstacle: str = ""
    cautions: Sequence[str] = ()
    came_and_went: Sequence[str] = ()

    @property
    def counts(self) -> dict[str, int]:
        table, status = self.table, self.table["status"]
        holds = {
            "compared": table["difference"].notna(),
            **{name: status == name for name in ("moved", "new", "gone")},
            "far": table["in_errors"].abs() > FAR,
            "flags": table["flag_changed"],
            "errors": table["error_changed"],
        }
        return {name: int(each.sum()) for name, each in holds.items()}


@dataclass(frozen=True, eq=False)
class Revisions:
    """Against the release of this `name` and `date`. `differences` are those of the data and the settings."""

    name: str
    date: datetime.date
    indicators: Sequence[RevisedIndicator]
    differences: Sequence[str]

    def only(self, key: str) -> "Revisions":
        return replace(self, indicators=[each for each in self.indicators if each.key == key])

    @property
    def finding(self) -> str:
        counts = [each.counts for each in self.indicators]
        total = {name: sum(each[name] for each in counts) for name in (*COUNT_HEADINGS, "errors")}
        since = f"“{self.name}”"
        if not total["compared"]:
            return f"No figure can be compared with {since}."
        if not any(count for name, count in total.items() if name != "compared"):
            return f"No figure or flag has changed since {since}."
        parts = [f"none of the {counted(total['compared'], 'figure')} moved"]
        if total["moved"]:
            far = f"{total['far']:,}" if total["far"] else "none"
            parts = [
                f"{total['moved']:,} of {counted(total['compared'], 'figure')} moved, "
                f"{far} by more than two standard errors"
            ]
        elif total["errors"]:
            parts.append(f"{counted(total['errors'], 'standard error')} changed")
        parts.append(f"{counted(total['flags'], 'flag') if total['flags'] else 'no flag'} changed")
        parts += [
            f"{counted(total[name], 'figure is', 'figures are')} {name}"
            for name in ("new", "gone")
            if total[name]
        ]
        return f"Since {since}, {'; '.join(parts)}."

    @property
    def cautions(self) -> list[str]:
        """What must be read before the differences are."""
        refused = [
            f"{each.measure.title} is not compared: {each.obstacle}."
            for each in self.indicators
            if each.obstacle
        ]
        return [*refused, *self._of_each("cautions")]

    @property
    def changes(self) -> list[str]:
        """What came and went, and what changed in the data and the settings."""
        found = []
        for status, words in (("new", "No earlier figures for"), ("gone", "No figures now for")):
            if titles := [each.measure.title for each in self.indicators if each.status == status]:
                found.append(f"{words} {listed(titles)}")
        return [*self.differences, *found, *self._of_each("came_and_went")]

    def _of_each(self, name: str) -> list[str]:
        """A sentence names its indicators, unless it holds for all."""
        titles: dict[str, list[str]] = {}
        for each in self.indicators:
            for sentence in getattr(each, name):
                titles.setdefault(sentence, []).append(each.measure.title)
        return [
            f"{listed(own, 3)}: " * (len(own) < len(self.indicators)) + sentence
            for sentence, own in titles.items()
        ]


def largest_first(table: pd.DataFrame) -> pd.DataFrame:
    """The moves by their size in standard errors; then what is new, gone and unchanged."""
    order = table.assign(
        kind=table["status"].map(_STATUSES.index), size=-table["in_errors"].abs(), same=~table["flag_changed"]
    )
    return order.sort_values(["kind", "size", "same"], kind="stable")[table.columns]


def revisions_xlsx(revisions: Revisions) -> bytes:
    return sheets_as_xlsx(revision_sheets(revisions))


@speaking("en")
def revision_sheets(revisions: Revisions) -> list[Sheet]:
    """The finding with what changed, and the figures."""
    summary = Sheet("Revisions", (44, 12, 12, 16, 12, 12, 12), list(_summary(revisions)))
    return [summary, _figures(revisions)] if revisions.indicators else [summary]


def _summary(revisions: Revisions) -> Iterator[Row]:
    words = Style(wrap=True, wide=True)
    heading, aside = words._replace(bold=True, size=12), words._replace(colour=MUTED)
    yield [
        (f"Revisions since “{revisions.name}”, of {date_in_words(revisions.date)}", heading._replace(size=14))
    ]
    yield [("Confidential: it holds suppressed figures, and names files and columns.", aside)]
    yield []
    yield [(revisions.finding, heading)]
    yield from ([(caution, words._replace(bold=True))] for caution in revisions.cautions)
    yield [(YARDSTICK, aside)]
    if sum(len(each.table) for each in revisions.indicators) > _MOST_ROWS:
        yield [(f"The table lists the first {_MOST_ROWS:,} figures, from the largest move down.", words)]
    yield []
    yield [("What changed", heading)]
    yield from ([(change, words)] for change in revisions.changes or ["Nothing in the data or the settings"])
    yield []
    yield [("Indicator", HEADER), *((each, HEADER._replace(right=True)) for each in COUNT_HEADINGS.values())]
    for each in revisions.indicators:
        counts = each.counts
        numbers = [_number(counts[name], ",.0f") for name in COUNT_HEADINGS]
        yield [(each.measure.title, Style(wrap=True)), *numbers]


def _number(value: float, spec: str) -> Cell:
    return (value if isfinite(value) else None, Style(number=spec, right=True))


def _figures(revisions: Revisions) -> Sheet:
    parts = [each.table.assign(owner=place) for place, each in enumerate(revisions.indicators)]
    table = largest_first(pd.concat(parts, ignore_index=True))[:_MOST_ROWS]
    layers = [name for name in ("period", "group") if (table[name] != "").any()]
    widths = {
        "Indicator": 30,
        **dict.fromkeys(map(str.capitalize, layers), 12),
        "Level": 16,
        "Id": 12,
        "Name": 24,
    }
    widths |= {"Status": 12, "Earlier": 13, "Now": 13, "Difference": 13, "Unit of the difference": 18}
    widths |= {"In standard errors": 12, "Standard error of": 12}
    widths |= {"Earlier standard error": 15, "Standard error now": 15, "Earlier flag": 17, "Flag now": 17}
    rows = [_row(row, revisions.indicators[row.owner].measure, layers) for row in table.itertuples()]
    header = [(heading, HEADER) for heading in widths]
    return Sheet("Revised figures", list(widths.values()), [header, *rows], is_table=True)


def _row(row: Any, measure: Measure, layers: list[str]) -> Row:
    def texts(*values: str) -> list[Cell]:
        return [(value or None, Style()) for value in values]

    decimals = int(max(filter(isfinite, (row.old_decimals, row.new_decimals))))
    spec, finer = (cell_format(Digits(measure, decimals + more)) for more in (0, 1))
    level = f"Region ({row.division})" if row.division else _LEVELS[row.level]
    return [
        *texts(measure.title, *(getattr(row, name) for name in layers), level, row.place, row.name),
        *texts(row.status.capitalize()),
        _number(row.old_estimate, spec),
        _number(row.new_estimate, spec),
        _number(row.difference * measure.scale, finer.replace("%", "f")),
        *texts(measure.difference_unit),
        _number(row.in_errors, ",.1f"),
        *texts(row.error_of.capitalize()),
        _number(row.old_error, finer),
        _number(row.new_error, finer),
        *texts(FLAG_LABELS.get(row.old_flag, ""), FLAG_LABELS.get(row.new_flag, "")),
    ]
