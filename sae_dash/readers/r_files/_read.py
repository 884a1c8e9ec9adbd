"""The data files of R: finding the objects in one, and reading its tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.readers.cells import ColumnCells, Grid, TableOptions, counts_rows, find_name, quoted, trimmed
from sae_dash.readers.files import Limits, Source, decompress, first_bytes, reading

from ._columns import RColumns, dimension_names, height_of, parts_of
from ._objects import SIGNATURE, RObject, RParser

ROW_NAMES = "Row name"
R_FILE = "an R data file"
_DESIGNS = ("survey.design", "svyrep.design")
_DEEPEST = 4


@dataclass(frozen=True)
class RFile:
    content: RObject
    doubts: list[str]

    def find(self, wanted: Callable[[RObject], bool]) -> dict[str, RObject]:
        """The wanted objects by the names that R would give them, the outermost first."""
        found: dict[str, RObject] = {}
        level = [("", self.content)]
        for _ in range(_DEEPEST + 1):
            deeper = []
            for path, item in level:
                if wanted(item):
                    found[f"{path} ({len(found) + 1})" if path in found else path] = item
                elif not item.is_a("data.frame", "sfc"):
                    deeper += [
                        (f"{path}${key}".removeprefix("$") if key else f"{path}[[{position}]]", member)
                        for position, (key, member) in enumerate(item.items(), start=1)
                        # The matrices in a fitted model are its workings, not data.
                        if "class" in member.attributes or member.kind == "list" or not item.words("class")
                    ]
            level = deeper
        return found


def open_r(path: Source, name: str, encoding: str | None, limits: Limits) -> RFile | None:
    """The content of a file saved by R, compressed or not; None for any other file."""
    path = decompress(path, name, limits)
    if not SIGNATURE.match(first_bytes(path)):
        return None
    with reading(name, R_FILE):
        parser = RParser(path.read_bytes(), name, encoding, limits)
        content = parser.read()
    doubt = (
        f"Some text in {name} is not in the encoding that the file states, and was read as Western European. "
        "If letters look wrong, choose another encoding."
    )
    return RFile(content, [doubt] if parser.guessed_encoding else [])


def choose(objects: dict[str, RObject], wanted: str | None, name: str) -> tuple[str, list[str]]:
    """The object asked for, or else the first, with a note if there are others."""
    named = tuple(key for key in objects if key)
    chosen = find_name(wanted, named, name, "object") if wanted and named else next(iter(objects))
    others = [quoted(key) for key in named if key != chosen]
    return chosen, [f"Read the object {quoted(chosen)}; the file also has {listed(others)}."] * bool(others)


def read_r(path: Source, name: str, options: TableOptions, limits: Limits) -> Grid:
    file = open_r(path, name, options.encoding, limits)
    with reading(name, R_FILE):
        tables = file.find(_is_table) if file else {}
        if not file or not tables:
            raise InputError(
                f"{name} holds no data frame or matrix. In R, make one with as.data.frame(), and save it "
                "with saveRDS() or write.csv()."
            )
        # A plain table is likelier to be the data than the attributes of a map saved beside it.
        tables = dict(sorted(tables.items(), key=lambda pair: ("$" in pair[0], pair[1].kind == "slots")))
        chosen, notes = choose(tables, options.sheet, name)
        table = _data_of(tables[chosen])
        columns = columns_of(table, name, limits)
        _add_extras(columns, tables[chosen])
        rows = row_names(table)
    if rows and len(rows) == columns.height and not counts_rows(cells := ColumnCells(trimmed(rows))):
        columns.names.insert(0, ROW_NAMES)
        columns.cells.insert(0, cells)
    return Grid(
        columns.cells,
        columns.height,
        # Stored projects and scripts know the labelled areas of R files by their codes.
        replace(options, sheet=chosen or None, coded_values="codes"),
        names=columns.names,
        sheets=tuple(key for key in tables if key),
        notes=notes + columns.notes,
        doubts=file.doubts + columns.doubts,
    )


def columns_of(table: RObject, name: str, limits: Limits, *, shapes: bool = True) -> RColumns:
    columns = RColumns(name, height_of(table), limits)
    limits.check_shape(columns.height, 0, name)
    for position, (key, part) in enumerate(parts_of(table, name, limits), start=1):
        if shapes or not part.is_a("sfc"):
            columns.add(key or f"V{position}", part)
    return columns


def row_names(table: RObject) -> list[str]:
    """The names of the rows, unless they are only the numbers that R gave them."""
    if not table.is_a("data.frame"):
        return dimension_names(table.attribute("dimnames"), 0)
    return table.words("row.names") if table.attribute("row.names").kind == "character" else []


def _data_of(item: RObject) -> RObject:
    if item.kind == "slots":  # as the classes of sp are
        return item.attribute("data")
    return item.member("variables") if item.is_a(*_DESIGNS) else item


def _is_table(item: RObject) -> bool:
    if item.kind != "list" and len(item.attribute("dim").value) == 2:
        return True
    return _data_of(item).kind == "list" and _data_of(item).is_a("data.frame")


def _add_extras(columns: RColumns, item: RObject) -> None:
    """What an object keeps beside its data: the coordinates of points, or a survey's design."""
    if "coords" in item.attributes:
        for position, (key, part) in enumerate(
            parts_of(item.attribute("coords"), columns.file, columns.limits)
        ):
            if key not in columns.names:
                columns.add(key or f"coords.x{position + 1}", part)
    if not item.is_a(*_DESIGNS):
        return
    before = len(columns.names)
    if item.is_a("svyrep.design"):
        columns.add("Design weight", item.member("pweights"))
    else:
        with np.errstate(divide="ignore"):
            columns.add("Design weight", RObject("double", 1 / item.member("prob").numbers()))
        for title, key in (("Design stratum", "strata"), ("Design cluster", "cluster")):
            for _, first_stage in list(item.member(key).items())[:1]:
                columns.add(title, first_stage)
    columns.notes.append(
        f"Read the data of a survey design, and added {listed(map(quoted, columns.names[before:]))}."
    )
    unread = {
        "replicate weights": item.member("repweights"),
        "calibration": item.member("postStrata"),
        "population sizes": item.member("fpc").member("popsize"),
    }
    if parts := [part for part, held in unread.items() if len(held.value)]:
        columns.doubts.append(
            f"The design's {listed(parts)} did not come with its data, so standard errors may differ from "
            "R's. Choose the columns that hold the design, where the data has them."
        )
