"""A streaming look through xlsx and ods files, before any memory is given to their cells.

A sheet is loaded as a full rectangle, so one far-away or much-repeated cell in a tiny file can ask for
gigabytes. The same pass finds what the loader does not tell: per cent formats, errors and empty formulas.
"""

import posixpath
import re
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from xml.parsers import expat

from sae_dash.core import InputError
from sae_dash.readers.cells import quoted
from sae_dash.readers.files import SPARE_ROWS, Limits

Attributes = dict[str, str]
_CELL_BYTES = 32
_ADDRESS = re.compile(r"\$?([A-Za-z]+)\$?(\d+)")


@dataclass
class SheetScan:
    """What one sheet holds beyond its values. Rows and columns count from 0."""

    height: int = 0
    width: int = 0
    per_cent: dict[int, array] = field(default_factory=lambda: defaultdict(lambda: array("l")))
    words: dict[tuple[int, int], str] = field(default_factory=dict)  # errors and uncalculated formulas

    def reach(self, height: int, width: int, name: str, limits: Limits) -> None:
        if height <= self.height and width <= self.width:
            return
        self.height, self.width = max(height, self.height), max(width, self.width)
        try:
            limits.check_shape(self.height - SPARE_ROWS, self.width, name, cell_bytes=_CELL_BYTES)
        except InputError as error:
            raise InputError(
                f"{error} There is a value in row {height:,}, column {width:,}; delete any stray cells that "
                "lie far from the table."
            ) from None


def is_per_cent_format(code: str) -> bool:
    """Whether a number format multiplies by 100. A quoted or escaped % is only decoration."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code)


def scan_xlsx(archive: zipfile.ZipFile, sheet: str, name: str, limits: Limits) -> SheetScan:
    scan, styles = SheetScan(), _per_cent_styles(archive)
    row = column = -1
    cell: Attributes = {}
    formula = valued = in_value = False

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal row, column, cell, formula, valued, in_value
        if tag == "c":
            cell, formula, valued = attributes, False, False
            if address := _ADDRESS.match(attributes.get("r", "")):
                row, column = int(address[2]) - 1, _column_number(address[1])
            else:
                column += 1
        elif tag in ("v", "is"):
            in_value = True
        elif tag == "f":
            formula = True
        elif tag == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1

    def text(content: str) -> None:
        nonlocal valued
        if in_value:
            valued = True
            if cell.get("t") == "e":
                scan.words[row, column] = content

    def end(tag: str) -> None:
        nonlocal in_value
        if tag in ("v", "is"):
            in_value = False
        elif tag == "c" and (valued or formula or cell.get("t") in ("str", "inlineStr")):
            scan.reach(row + 1, column + 1, name, limits)
            if valued and cell.get("s") in styles:
                scan.per_cent[column].append(row)
            elif not valued and formula and cell.get("t") != "str":
                scan.words[row, column] = "#UNCALCULATED"

    _walk(archive, _sheet_part(archive, sheet), start, end, text)
    return scan


def scan_ods(archive: zipfile.ZipFile, name: str, limits: Limits) -> dict[str, SheetScan]:
    """Every sheet, because all of them are loaded at once."""
    scans: dict[str, SheetScan] = {}
    scan, where = SheetScan(), name
    row = column = size = 0
    rows = columns = 1
    error = False

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal scan, where, row, column, rows, columns, error
        if tag in ("table-cell", "covered-table-cell"):
            columns = int(attributes.get("table:number-columns-repeated", 1))
            error = attributes.get("calcext:value-type") == "error"
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                scan.reach(row + rows, column + columns, where, limits)
            if attributes.get("office:value-type") == "percentage":
                for position in range(column, column + columns):
                    scan.per_cent[position].extend(range(row, row + rows))
            text(attributes.get("office:string-value", ""))
        elif tag == "table-row":
            rows, column = int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag == "s":
            spend(int(attributes.get("text:c", 1)))
        elif tag == "table":
            title = attributes.get("table:name", "")
            scan = scans[title] = SheetScan()
            row, where = 0, f"The sheet {quoted(title)} of {name}"

    def spend(letters: int) -> None:
        nonlocal size
        size += letters * rows * columns
        limits.check_unpacked(size, name)

    def text(content: str) -> None:
        if content := content.strip():
            spend(len(content))
            if error:
                scan.reach(row + rows, column + columns, where, limits)
                spend(200)
                for down in range(row, row + rows):
                    scan.words.update({(down, across): content for across in range(column, column + columns)})

    def end(tag: str) -> None:
        nonlocal row, column, rows, columns, error
        if tag in ("table-cell", "covered-table-cell"):
            column, columns, error = column + columns, 1, False
        elif tag == "table-row":
            row, rows = row + rows, 1
        elif tag == "table":
            spend(scan.height * scan.width * _CELL_BYTES)

    _walk(archive, "content.xml", start, end, text)
    return scans


def _walk(
    archive: zipfile.ZipFile,
    part: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse_doctype(*_: object) -> None:
        raise ValueError("a spreadsheet has no document type declaration")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
    if end:
        parser.EndElementHandler = lambda tag: end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = text
    actual = next(
        member for member in archive.namelist() if member.replace("\\", "/").lower() == part.lower()
    )
    with archive.open(actual) as file:
        while block := file.read(1 << 20):
            parser.Parse(block)


def _elements(archive: zipfile.ZipFile, part: str, *wanted: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    _walk(archive, part, lambda tag, attributes: found.append((tag, attributes)) if tag in wanted else None)
    return found


def _sheet_part(archive: zipfile.ZipFile, sheet: str) -> str:
    entry = next(item for _, item in _elements(archive, "xl/workbook.xml", "sheet") if item["name"] == sheet)
    link = next(value for key, value in entry.items() if key.endswith(":id"))
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    target = next(item["Target"] for _, item in links if item["Id"] == link)
    return target if target.startswith("xl/") else posixpath.normpath(posixpath.join("/xl", target))[1:]


def _per_cent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    formats = {"9", "10"}  # built in: 0% and 0.00%
    styles: list[str] = []
    in_cell_styles = False
    for tag, item in _elements(archive, "xl/styles.xml", "numFmt", "cellStyleXfs", "cellXfs", "xf"):
        if tag == "numFmt":
            if not in_cell_styles and is_per_cent_format(item.get("formatCode", "")):
                formats.add(item["numFmtId"])
        elif tag != "xf":
            in_cell_styles = tag == "cellXfs"
        elif in_cell_styles:
            styles.append(item.get("numFmtId", "0"))
    return {str(position) for position, style in enumerate(styles) if style in formats}


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1
