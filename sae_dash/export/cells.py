"""A workbook apart from its file format.

The two writers make their XML themselves: openpyxl rounds numbers to 16 digits, and odfpy is too
slow for 30,000 rows.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.sax.saxutils import escape

from sae_dash.figures.theme import INK

from .delimited import writable

FONT = "Arial"
XML_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_LONGEST_TEXT = 32_767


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


def styles_of(sheets: Iterable[Sheet]) -> dict[Style, int]:
    """The styles in use, numbered from 1."""
    used = dict.fromkeys(style for sheet in sheets for row in sheet.rows for _, style in row)
    return {style: place for place, style in enumerate(used, 1)}


def xml_text(text: str) -> str:
    return escape(writable(text[:_LONGEST_TEXT]))
