"""A workbook apart from its file format."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sae_dash.figures.theme import INK

FONT = "Arial"
_LONGEST_TEXT = 32_767
# What XML cannot hold, lone carriage returns, and the halves of broken Unicode pairs.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


class Style(NamedTuple):
    """`number` is a d3 format: ",.2f", ",.1%" or ".3e". A `wide` cell reaches the last column."""

    number: str = ""
    size: int = 10
    bold: bool = False
    colour: str = INK
    fill: str = ""
    right: bool = False
    wrap: bool = False
    wide: bool = False

    @property
    def decimals(self) -> int:
        return int(self.number.strip(",.f%e"))


Cell = tuple[str | float | None, Style]
Row = Sequence[Cell]


@dataclass(frozen=True)
class Sheet:
    """Widths are in characters. A table's first row is a frozen header, and is repeated in print."""

    name: str
    widths: Sequence[float]
    rows: Sequence[Row]
    is_table: bool = False

    def height(self, row: Row) -> float | None:
        """In points, for a header or a row with a wide cell, which spreadsheets do not fit to their text."""
        if self.is_table and row is self.rows[0]:
            return 30
        if not row or not row[-1][1].wide:
            return None
        text, style = row[-1]
        room = sum(self.widths[len(row) - 1 :]) * 10 / style.size
        lines = sum(math.ceil(len(part) / room) or 1 for part in str(text).split("\n"))
        return min(lines * style.size * 1.35 + 3, 409)


def writable(text: str) -> str:
    """The text with a space for each character that a file cannot hold."""
    return _UNWRITABLE.sub(" ", text.replace("\r\n", "\n"))


def printable(text: str) -> str:
    return writable(text[:_LONGEST_TEXT])
