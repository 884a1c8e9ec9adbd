"""A large table's cells as Arrow files, and reading them as its excerpt is read."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_dash.readers.cells import ColumnCells, Grid, TableOptions, unique_names
from sae_dash.readers.files import Limits
from sae_dash.readers.tables import SourceColumn, Table, columns_of, rebuilt

from ._excerpt import ExcerptRows, keys_of
from ._pieces import read_pieces

_ABOUT, _EXCERPT = "about.json", "telling.arrow"  # as existing caches name it
_MOST_REMARKS = 12


@dataclass(frozen=True)
class Rows:
    """Some rows of a table. Words that repeat may be dictionary-encoded."""

    numbers: np.ndarray  # in the file
    cells: Mapping[str, ColumnCells]


def convert(
    path: Path,
    name: str,
    options: TableOptions,
    limits: Limits,
    into: Path,
    progress: Callable[[float], None],
) -> None:
    """Fill the folder `into` with what `Stored` reads."""
    excerpt, about = ExcerptRows(), dict[str, Any](pieces=0, notes=[], doubts=[])
    for piece in read_pieces(path, name, options, limits, into):
        grid = piece.grid
        columns = dict(zip(unique_names(grid.names or [])[0], grid.columns, strict=True))
        for column, words in excerpt.add(columns, piece.rows).items():
            columns[column] = ColumnCells(pa.chunked_array([_narrow(words)]))
        _write(_arrow(Rows(piece.rows, columns)), into / f"{about['pieces']}.arrow")
        about |= {
            kind: list(dict.fromkeys(about[kind] + getattr(grid, kind))) for kind in ("notes", "doubts")
        }
        about |= {"pieces": about["pieces"] + 1, "names": grid.names, "sheets": grid.sheets}
        about["options"] = {
            key: getattr(grid.options, key) for key in ("sheet", "encoding", "delimiter", "header_row")
        }
        about["columns"] = [
            {"labels": dict(c.labels), "title": c.title, "single": c.single} for c in grid.columns
        ]
        progress(0.9 * piece.share)
    (into / _ABOUT).write_text(json.dumps(about), encoding="utf-8")
    Stored(into, into).save_excerpt(excerpt.rows(), excerpt.count, excerpt.varied, into)


class Stored:
    """The cells in the folder `pieces`, with the excerpt that was saved in the folder `excerpt`."""

    def __init__(self, pieces: Path, excerpt: Path) -> None:
        self._pieces, self._telling = pieces, excerpt
        self._about = json.loads((pieces / _ABOUT).read_text(encoding="utf-8"))
        self.columns = unique_names(self._about["names"])[0]

    def __len__(self) -> int:
        """The number of pieces."""
        return int(self._about["pieces"])

    def rows(self, columns: Collection[str] | None = None) -> Iterator[Rows]:
        for number in range(len(self)):
            yield self._read(self._pieces / f"{number}.arrow", columns)

    def extent(self) -> tuple[int, frozenset[str]]:
        """The number of rows in all, and the columns whose values are not all in the excerpt."""
        found = json.loads((self._telling / f"{_EXCERPT}.json").read_text(encoding="utf-8"))
        return found["count"], frozenset(found["varied"])

    def table(self, name: str, options: TableOptions) -> Table:
        about, rows = self._about, self._read(self._telling / _EXCERPT, None)
        columns = [
            replace(_decoded(rows.cells[column]), **described)
            for column, described in zip(self.columns, about["columns"], strict=True)
        ]
        grid = Grid(columns, len(rows.numbers), replace(options, **about["options"]), about["names"])
        grid.sheets = tuple(about["sheets"])
        grid.notes, grid.doubts = about["notes"][:_MOST_REMARKS], about["doubts"][:_MOST_REMARKS]
        return Table(name, grid, rows.numbers.copy())

    def save_excerpt(self, numbers: np.ndarray, count: int, varied: Collection[str], into: Path) -> None:
        parts = []
        for rows in self.rows():
            places = np.minimum(np.searchsorted(rows.numbers, numbers), len(rows.numbers) - 1)
            places = places[rows.numbers[places] == numbers]
            cells = {name: _decoded(_at(cells, places)) for name, cells in rows.cells.items()}
            parts.append(_arrow(Rows(rows.numbers[places], cells)))
        _write(pa.concat_tables(parts, promote_options="default"), into / _EXCERPT)
        (into / f"{_EXCERPT}.json").write_text(json.dumps({"count": count, "varied": sorted(varied)}))

    def _read(self, path: Path, columns: Collection[str] | None) -> Rows:
        wanted = {name: i for i, name in enumerate(self.columns) if columns is None or name in columns}
        fields = {"row", *(f"{kind}{i}" for i in wanted.values() for kind in ("words", "values"))}
        with pa.OSFile(str(path)) as file:
            held = pa.ipc.open_file(file).schema.names
            chosen = [place for place, field in enumerate(held) if field in fields]
            options = pa.ipc.IpcReadOptions(included_fields=chosen, use_threads=False)
            table = pa.ipc.open_file(file, options=options).read_all()
        cells = {}
        for name, i in wanted.items():
            words = table[f"words{i}"] if f"words{i}" in held else None
            values = table[f"values{i}"].to_numpy() if f"values{i}" in held else None
            words = words.fill_null("") if words is not None and words.null_count else words
            cells[name] = ColumnCells(words, values, single=self._about["columns"][i]["single"])
        return Rows(table["row"].to_numpy(), cells)


def under(excerpt: Table, rows: Rows) -> Table:
    """The rows below the excerpt, whose numbers are made negative. So all are read alike."""
    columns = {}
    for name, column in columns_of(excerpt).items():
        top, bottom = column.cells, _decoded(rows.cells[name])
        parts = ((top, len(excerpt)), (bottom, len(rows.numbers)))
        words = values = None
        if top.words is not None or bottom.words is not None:
            chunks = [pa.repeat("", n) if c.words is None else c.words.combine_chunks() for c, n in parts]
            words = pa.chunked_array(chunks, pa.string())
        if top.values is not None or bottom.values is not None:
            values = np.concatenate([np.full(n, np.nan) if c.values is None else c.values for c, n in parts])
        columns[name] = replace(column, cells=replace(top, words=words, values=values, per_cent=None))
    return rebuilt(excerpt, columns, np.concatenate([-excerpt.rows, rows.numbers]))


def places_in(excerpt: SourceColumn, cells: ColumnCells) -> np.ndarray:
    """For each cell, a row of the excerpt with the same value. The column must not be one of the varied."""
    if cells.words is not None and pa.types.is_dictionary(cells.words.type):
        encoded = cells.words.combine_chunks()
        return np.asarray(
            places_in(excerpt, ColumnCells(pa.chunked_array([encoded.dictionary])))[
                encoded.indices.to_numpy()
            ]
        )
    is_numeric = cells.words is None and excerpt.cells.words is None
    keys, known = (keys_of(each) if is_numeric else each.text for each in (cells, excerpt.cells))
    places = pc.index_in(keys, known.combine_chunks())
    assert not places.null_count
    return np.asarray(places.to_numpy())


def numbers_in(excerpt: SourceColumn, cells: ColumnCells) -> tuple[np.ndarray, np.ndarray]:
    """The cells as numbers, read as the excerpt's are, and the positions of any that are none."""
    cells = _decoded(cells)
    if cells.values is None and not excerpt.missing_marks and excerpt.mark == ".":
        try:
            cells.words[:100].cast(pa.float64())  # type: ignore[index]
            cells = ColumnCells(values=cells.words.cast(pa.float64()).to_numpy())  # type: ignore[union-attr]
        except pa.ArrowInvalid:
            pass
    parsed = replace(excerpt, cells=replace(excerpt.cells, words=cells.words, values=cells.values)).parsed()
    return parsed.values, np.concatenate([parsed.strays, parsed.ambiguous])


def words_in(excerpt: Table, column: str, rows: Rows) -> pd.Series:
    """The cells as categories, read as the excerpt's are."""
    alone = rebuilt(excerpt, {column: columns_of(excerpt)[column]})
    return under(alone, rows).labelled(column).iloc[len(excerpt) :]


def _decoded(cells: ColumnCells) -> ColumnCells:
    if cells.words is None or pa.types.is_string(cells.words.type):
        return cells
    return replace(cells, words=cells.words.cast(pa.string()))


def _at(cells: ColumnCells, places: np.ndarray) -> ColumnCells:
    words = None if cells.words is None else cells.words.take(places)
    return ColumnCells(words, None if cells.values is None else cells.values[places])


def _arrow(rows: Rows) -> pa.Table:
    fields: dict[str, Any] = {"row": rows.numbers}
    for i, cells in enumerate(rows.cells.values()):
        fields |= {f"words{i}": cells.words, f"values{i}": cells.values}
    return pa.table({name: field for name, field in fields.items() if field is not None})


def _narrow(words: pa.DictionaryArray) -> pa.DictionaryArray:
    form = np.min_scalar_type(-len(words.dictionary) - 1)
    return pa.DictionaryArray.from_arrays(words.indices.to_numpy().astype(form), words.dictionary, safe=False)


def _write(table: pa.Table, path: Path) -> None:
    """Not as Parquet, which takes several times as long to write and to read again."""
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.OSFile(str(path), "wb") as file, pa.ipc.new_file(file, table.schema, options=options) as writer:
        writer.write_table(table.combine_chunks())
