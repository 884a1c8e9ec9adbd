"""The workbook for Excel. Text is written as text, so it is never a formula."""

import io
import re
import zipfile
from collections.abc import Iterable
from functools import cache
from typing import Any

from .cells import FONT, Sheet, Style, printable
from .publication import Publication
from .sheets import workbook

# Excel would read a typed "_x0041_" as the letter A.
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def xlsx_bytes(publication: Publication) -> bytes:
    return sheets_as_xlsx(workbook(publication))


def sheets_as_xlsx(sheets: Iterable[Sheet]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.writer.excel import ExcelWriter

    book, file = Workbook(write_only=True), io.BytesIO()
    book.properties.creator = "sae-dash"
    for sheet in sheets:
        page = book.create_sheet(sheet.name)
        _set_up(page, sheet)
        _keep_in_memory(page)
        _fill(page, sheet)
    ExcelWriter(book, _Archive(file, "w", zipfile.ZIP_DEFLATED)).save()
    return file.getvalue()


def _keep_in_memory(page: Any) -> None:
    """openpyxl would write each sheet to a temporary file, for which a full disk has no room."""
    from openpyxl.worksheet._writer import WorksheetWriter

    page._writer = writer = WorksheetWriter(page, io.BytesIO())
    writer.cleanup = writer.out.close
    writer.write_top()


class _Archive(zipfile.ZipFile):
    def write(self, sheet: Any, name: Any = None, *_: Any, **__: Any) -> None:  # type: ignore[override]
        self.writestr(name, sheet.getvalue())


def _set_up(page: Any, sheet: Sheet) -> None:
    from openpyxl.utils import get_column_letter

    for place, width in enumerate(sheet.widths, 1):
        page.column_dimensions[get_column_letter(place)].width = width
    page.sheet_view.showGridLines = sheet.is_table
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.paperSize, page.page_setup.fitToHeight = 9, 0  # A4, as many pages long as it takes
    page.page_setup.orientation = "landscape" if sheet.is_table else "portrait"
    if sheet.is_table:
        page.freeze_panes, page.print_title_rows = "A2", "1:1"


def _fill(page: Any, sheet: Sheet) -> None:
    from openpyxl.worksheet.cell_range import CellRange

    # Styling a cell is slow, and a row is written out at once, so each column reuses its cells.
    styled = cache(lambda column, style: _styled_cell(page, style))
    for line, row in enumerate(sheet.rows, 1):
        if height := sheet.height(row):
            page.row_dimensions[line].height = height
        if row and row[-1][1].wide:
            page.merged_cells.add(CellRange(None, len(row), line, len(sheet.widths), line))
        cells = [styled(column, style) for column, (_, style) in enumerate(row)]
        for cell, (value, _) in zip(cells, row, strict=True):
            if isinstance(value, str):
                cell.value = _LOOKS_ESCAPED.sub("_x005F_", printable(value))
                cell.data_type = "s"
            else:  # handed over as digits, since openpyxl would round a float to 16 of them
                cell.value = None if value is None else repr(value)
                cell.data_type = "n"
        page.append(cells)


def _styled_cell(page: Any, style: Style) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill

    cell = WriteOnlyCell(page)
    cell.font = Font(name=FONT, size=style.size, bold=style.bold, color=f"FF{style.colour[1:].upper()}")
    side = {"horizontal": "right"} if style.right else {"horizontal": "left", "indent": 1}
    cell.alignment = Alignment(vertical="top", wrap_text=style.wrap, **side)
    if style.fill:
        cell.fill = PatternFill("solid", fgColor=f"FF{style.fill[1:].upper()}")
    if style.number:
        cell.number_format = _number_code(style)
    else:
        cell.quotePrefix = True  # text stays text even after a user edits the cell
    return cell


def _number_code(style: Style) -> str:
    decimals = "." + "0" * style.decimals if style.decimals else ""
    return {"f": f"#,##0{decimals}", "%": f"0{decimals}%", "e": f"0{decimals}E+00"}[style.number[-1]]
