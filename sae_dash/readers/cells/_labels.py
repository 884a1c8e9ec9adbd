"""Coded values. The code is what a value is; its label is how it is shown."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from ._cells import ColumnCells
from ._numbers import MISSING_MARKS


@dataclass(frozen=True)
class Coding:
    """The codes that occur in a labelled column."""

    shown: dict[str, str]  # a different text for each code: its label, else the code itself
    namesakes: tuple[str, ...]  # the codes whose label alone would not tell them apart

    def missing(self, labels: Mapping[str, str], declared: Iterable[str]) -> list[str]:
        """The codes that are declared missing, by code or by label, or whose label is a mark such as N/A."""
        marks = {mark.strip().lower() for mark in declared}
        # Among two-letter labels, NA is a name like the others.
        if not all(len(text) == 2 and text.isupper() for text in self.shown.values()):
            marks |= MISSING_MARKS
        return [
            code
            for code, text in self.shown.items()
            if marks & {code.lower(), text.lower(), labels.get(code, code).lower()}
        ]

    def labelled(self, codes: pa.ChunkedArray) -> pa.ChunkedArray:
        positions = pc.index_in(codes, pa.array(list(self.shown), pa.string()))
        return pc.take(pa.array(list(self.shown.values()), pa.string()), positions).fill_null("")


def coding_of(cells: ColumnCells) -> Coding | None:
    """None if no value in the column has a label."""
    if not cells.labels:
        return None
    codes = cells.distinct
    if not any(code in cells.labels for code in codes):
        return None
    plain = {code: cells.labels.get(code, code) for code in codes}
    counts = Counter(plain.values())
    namesakes = tuple(code for code in codes if code in cells.labels and counts[plain[code]] > 1)
    shown = dict(plain)
    for code in namesakes:
        text = f"{plain[code]} ({code})"
        while text in counts:
            text += f" ({code})"
        shown[code] = text
    return Coding(shown, namesakes)


class LabelledIds(tuple[str, ...]):
    """Area ids that another file may give either by code or by label."""

    codes: tuple[str, ...]
    labels: tuple[str, ...]

    @classmethod
    def of(cls, shown: Mapping[str, str], *, by_code: bool) -> "LabelledIds":
        ids = cls(shown if by_code else shown.values())
        ids.codes, ids.labels = tuple(shown), tuple(shown.values())
        return ids
