"""Excel and OpenDocument workbooks."""

import io
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.readers.cells import READING_OPTION, Grid, TableOptions, cells_from_objects, find_name, quoted
from sae_dash.readers.files import Limits, Source, for_library, reading

from ._sheet_scan import SheetScan, is_per_cent_format, scan_ods, scan_xlsx

Sheet = tuple[list[list[Any]], SheetScan]


def read_zipped_workbook(path: Source, name: str, options: TableOptions, limits: Limits) -> Grid:
    """An xlsx or ods file."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with reading(name, "a workbook"), zipfile.ZipFile(for_library(path)) as archive, path.open("rb") as file:
        scans = scan_ods(archive, name, limits) if "content.xml" in archive.namelist() else None
        workbook = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}

        def load(sheet: str) -> Sheet:
            where = f"The sheet {quoted(sheet)} of {name}"
            scan = scan_xlsx(archive, sheet, where, limits) if scans is None else scans[sheet]
            if not scan.height:
                return [], scan
            return workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False), scan

        return _read_sheet([sheet.name for sheet in sheets], hidden, load, name, options)


def read_xls(path: Source, name: str, options: TableOptions, limits: Limits) -> Grid:
    """A workbook of Excel 97–2003. Unlike calamine, xlrd tells which cells have a per cent format."""
    import xlrd

    with reading(name, "an Excel workbook"):
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        per_cent = {key for key, form in book.format_map.items() if is_per_cent_format(form.format_str or "")}

        def load(title: str) -> Sheet:
            sheet, scan = book.sheet_by_name(title), SheetScan()
            rows: list[list[Any]] = [[] for _ in range(sheet.nrows)]
            for row, values in enumerate(rows):
                for column, cell in enumerate(sheet.row(row)):
                    value = cell.value
                    if value != "":
                        scan.reach(row + 1, column + 1, f"The sheet {quoted(title)} of {name}", limits)
                    if cell.ctype == xlrd.XL_CELL_ERROR:
                        value = xlrd.error_text_from_code[value]
                    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                        value = bool(value)
                    elif cell.ctype == xlrd.XL_CELL_DATE:
                        with suppress(OverflowError):  # past the year 9999 it stays a number
                            value = xlrd.xldate_as_datetime(value, book.datemode)
                    elif (
                        cell.ctype == xlrd.XL_CELL_NUMBER
                        and book.xf_list[cell.xf_index].format_key in per_cent
                    ):
                        scan.per_cent[column].append(row)
                    values.append(value)
            book.unload_sheet(title)
            return rows, scan

        # The public way to ask loads each sheet, before the limits could be checked.
        hidden = {
            sheet for sheet, state in zip(book.sheet_names(), book._sheet_visibility, strict=False) if state
        }
        return _read_sheet(book.sheet_names(), hidden, load, name, options)


def _read_sheet(
    sheets: Sequence[str], hidden: set[str], load: Callable[[str], Sheet], name: str, options: TableOptions
) -> Grid:
    """The chosen sheet, else the first that holds a table rather than a cover page or notes."""
    if options.sheet is not None:
        candidates = [find_name(options.sheet, sheets, name, "sheet")]
    else:
        candidates = [sheet for sheet in sheets if sheet not in hidden] or list(sheets)
    best: tuple[int, Grid] | None = None
    for sheet in candidates:
        grid = _grid(*load(sheet), replace(options, sheet=sheet, encoding=None, delimiter=None))
        counts = grid.filled_counts()
        wide = int((counts >= 2).sum())
        figures = sum(
            int((~np.isnan(cells.values)).sum()) for cells in grid.columns if cells.values is not None
        )
        score = int(counts.any()) + wide
        if wide >= 3 and figures >= wide / 2:
            best = score, grid
            break
        if score and (best is None or score > best[0]):
            best = score, grid
    if best is None:
        if options.sheet is not None:
            raise InputError(
                f"The sheet {quoted(options.sheet)} of {name} is empty. Choose another sheet.",
                code=READING_OPTION,
            )
        raise InputError(f"{name} has no data on any sheet. Check that it was saved completely.")
    grid = best[1]
    grid.sheets = tuple(sheets)
    if others := [quoted(sheet) for sheet in sheets if sheet != grid.options.sheet]:
        grid.notes.append(
            f"Read the sheet {quoted(grid.options.sheet or '')}; the workbook also has {listed(others)}."
        )
    return grid


def _grid(rows: list[list[Any]], scan: SheetScan, options: TableOptions) -> Grid:
    rows = rows[: scan.height] + [[] for _ in range(scan.height - len(rows))]
    for values in rows:
        values.extend([""] * (scan.width - len(values)))
    for (row, column), word in scan.words.items():
        rows[row][column] = word
    columns = []
    for column in range(scan.width):
        cells = cells_from_objects(float(v) if type(v := values[column]) is int else v for values in rows)
        if column in scan.per_cent and cells.values is not None:
            marked = np.zeros(len(rows), dtype=bool)
            marked[np.asarray(scan.per_cent[column])] = True
            cells = replace(cells, per_cent=marked & ~np.isnan(cells.values))
        columns.append(cells)
    grid = Grid(columns, len(rows), options)
    if "#UNCALCULATED" in scan.words.values():
        grid.doubts.append(
            "Some formulas were saved without their results, and show as #UNCALCULATED. "
            "Open the workbook in a spreadsheet program and save it again."
        )
    return grid
