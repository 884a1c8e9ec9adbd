"""The data files, and the files that the script writes."""

import csv
import io
import runpy
import sqlite3
import tempfile
import zipfile
from contextlib import closing, redirect_stdout
from pathlib import Path

import orjson
from python_calamine import CalamineWorkbook

from .. import controls as c
from .figures import NUMBERS, Figures, columns_of, finite
from .text import code_of, translated


def _typed(row):
    return {
        name: finite(cell) if name in (*NUMBERS, "direct") else cell or None for name, cell in row.items()
    }


def csv_rows(content):
    return [_typed(row) for row in csv.DictReader(io.StringIO(content.decode("utf-8-sig")))]


def geojson_rows(content):
    return [_typed(feature["properties"]) for feature in orjson.loads(content)["features"]]


def gpkg_rows(content):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "layers.gpkg").write_bytes(content)
        with closing(sqlite3.connect(path)) as database:
            database.row_factory = sqlite3.Row
            return [_typed(dict(row)) for row in database.execute("select * from estimates")]


def by_indicator(rows):
    found = {}
    for row in rows:
        found.setdefault(row["indicator"], Figures()).add([row])
    return found


def sheets(content):
    """Without the comparison with a release."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        name: book.get_sheet_by_name(name).to_python()
        for name in book.sheet_names
        if not name.startswith("Revis")
    }


def labelled_rows(headings, lines):
    """From a table for people: its headings, flags and verdicts are words."""
    names = columns_of(headings)
    if not ({"id", "name", "region"} & {*names} and {"estimate", "change"} & {*names}):
        return []
    rows = [{name: cell for name, cell in zip(names, line, strict=True) if name} for line in lines]
    for row in rows:
        for name, codes in (("flag", c.FLAGS), ("verdict", c.VERDICTS)):
            if name in row:
                row[name] = code_of(row[name], codes) or None
    return rows


def workbook(named_sheets):
    figures = Figures()
    for headings, *lines in named_sheets.values():
        figures.add(map(_typed, labelled_rows(headings, lines)))
    return figures


def workbook_of_all(named_sheets):
    """An indicator's sheets start with its number."""
    parts = {}
    for name, rows in list(named_sheets.items())[1:]:
        parts.setdefault(name.split()[0], {})[name] = rows
    return [workbook(own) for own in parts.values()]


def summary_whole(named_sheets):
    rows = next(iter(named_sheets.values()))
    return next((finite(row[1]) for row in rows if row[0] in translated(*c.WHOLE_FIGURE)), None)


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def script_rows(content):
    """By the name of each file that it writes."""
    with tempfile.TemporaryDirectory() as folder:
        for name, member in (given := members(content)).items():
            (Path(folder) / name).write_bytes(member)
        with redirect_stdout(io.StringIO()):
            runpy.run_path(str(Path(folder) / c.SCRIPT), run_name="__main__")
        written = {
            p.name: csv_rows(p.read_bytes()) for p in Path(folder).glob("*.csv") if p.name not in given
        }
    return {name: [row | {"id": row.get(c.SCRIPT_ID)} for row in rows] for name, rows in written.items()}
