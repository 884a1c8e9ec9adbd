"""Telling a table's format from its first bytes, and reading it."""

import re
import zipfile
from pathlib import Path

import numpy as np

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.readers.cells import Grid, TableOptions, find_name, find_table, quoted
from sae_dash.readers.files import (
    ZIP,
    Limits,
    Source,
    base_name,
    decompress,
    extract,
    first_bytes,
    reading,
    zip_members,
)
from sae_dash.readers.formats import (
    PARQUET,
    not_a_table,
    read_delimited,
    read_parquet,
    read_statistical,
    read_xls,
    read_zipped_workbook,
    statistical_format,
)

from ._offices import with_office_layout
from ._table import Table

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_DOCUMENT = re.compile(
    rb'(?:\xef\xbb\xbf)?\s*(?:%PDF|<\?xml|<!doctype|<html|<table|\{\s*"|\[\s*[{\[]|\{\\rtf)', re.IGNORECASE
)
_TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".tab",
    ".dat",
    ".gal",
    ".dta",
    ".sav",
    ".zsav",
    ".sas7bdat",
    ".xpt",
    ".parquet",
)


def read_table(
    path: Path, name: str, options: TableOptions | None = None, limits: Limits | None = None
) -> Table:
    """Read a table in any supported format. `name` is what messages call the file."""
    limits = limits or Limits.from_environment()
    grid = read_grid(path, name, options or TableOptions(), limits)
    if grid.names is None:
        grid, rows = with_office_layout(*find_table(grid, name))
    else:
        rows = np.arange(1, grid.height + 1)
    if not grid.height or not grid.columns:
        raise InputError(f"{name} has no rows of data. Check that it was saved completely.")
    limits.check_shape(grid.height, len(grid.columns), name)
    return Table(name, grid, rows)


def read_grid(path: Path, name: str, options: TableOptions, limits: Limits) -> Grid:
    """All the cells of a file, with no header chosen yet unless the format has its own."""
    if options.decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be a point or a comma, not {quoted(str(options.decimal))}.")
    limits.check_file(path, name)
    source = decompress(Path(path), name, limits)
    if not first_bytes(source).startswith(ZIP):
        return _read_unzipped(source, name, options, limits)
    with (
        reading(name, "a workbook or zip archive"),
        source.open("rb") as file,
        zipfile.ZipFile(file) as archive,
    ):
        if is_workbook(archive, name, limits):
            return read_zipped_workbook(source, name, options, limits)
        source, chosen, tables = unzipped_table(archive, None, name, options, limits)
    return from_archive(_read_unzipped(source, name, options, limits), chosen, tables)


def is_workbook(archive: zipfile.ZipFile, name: str, limits: Limits) -> bool:
    members = {member.filename.replace("\\", "/") for member in zip_members(archive, name, limits)}
    return bool({"xl/workbook.xml", "content.xml"} & members)


def unzipped_table(
    archive: zipfile.ZipFile, target: Path | None, name: str, options: TableOptions, limits: Limits
) -> tuple[Source, str, list[str]]:
    """The chosen table unpacked, its name, and the names of all."""
    members = {member.filename: member for member in zip_members(archive, name, limits)}
    tables = [member for member in members if member.lower().endswith(_TABLE_SUFFIXES)]
    if not tables:
        raise not_a_table(name)
    # In the Census Bureau's archives, the notes can be longer than the data.
    largest = max(tables, key=lambda member: (member.endswith("-Data.csv"), members[member].file_size))
    chosen = find_name(options.sheet, tables, name, "file") if options.sheet else largest
    return extract(archive, members[chosen], target), chosen, tables


def from_archive(grid: Grid, chosen: str, tables: list[str]) -> Grid:
    grid.sheets = tuple(tables)
    grid.options = TableOptions(**{**vars(grid.options), "sheet": chosen})
    others = listed(quoted(base_name(table)) for table in tables if table != chosen)
    grid.notes.insert(
        0, f"Read {quoted(base_name(chosen))} from the archive{others and ', which also has ' + others}."
    )
    return grid


def is_delimited(start: bytes) -> bool:
    """For a file that is in none of the formats with named columns."""
    is_other = start.startswith((_OLD_OFFICE, b"\x89PNG", b"\xff\xd8\xff")) or statistical_format(start)
    return not (is_other or _DOCUMENT.match(start))


def _read_unzipped(path: Source, name: str, options: TableOptions, limits: Limits) -> Grid:
    start = first_bytes(path)
    if start.startswith(_OLD_OFFICE):
        return read_xls(path, name, options, limits)
    if start.startswith(PARQUET + b"\x15"):  # the byte that opens its first page or its footer
        return read_parquet(path, name, options, limits)
    if form := statistical_format(start):
        return read_statistical(path, form, name, options, limits)
    if not is_delimited(start):
        raise not_a_table(name)
    return read_delimited(path.read_bytes(), name, options, limits)
