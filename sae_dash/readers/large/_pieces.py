"""A file that is too large for memory, as one grid of cells after another."""

import codecs
import re
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from sae_dash.core import InputError
from sae_dash.readers.cells import (
    ColumnCells,
    Grid,
    TableOptions,
    find_table,
    refuse_long_rows,
    short_rows,
    unicode_form,
    without_footnotes,
)
from sae_dash.readers.files import (
    MEGABYTE,
    SPARE_ROWS,
    ZIP,
    Limits,
    Source,
    decompress,
    first_bytes,
    for_library,
    reading,
    size_of,
)
from sae_dash.readers.formats import (
    PARQUET,
    parquet_grid,
    read_delimited,
    statistical_format,
    statistical_grid,
)
from sae_dash.readers.tables import from_archive, is_delimited, is_workbook, unzipped_table

PIECE_BYTES = 24 * MEGABYTE
PIECE_CELLS = 6_000_000
_HEAD_LINES = 10 * SPARE_ROWS


@dataclass(frozen=True)
class Piece:
    grid: Grid
    rows: np.ndarray  # their numbers in the file
    share: float  # of the file that has been read


def read_pieces(
    path: Path, name: str, options: TableOptions, limits: Limits, scratch: Path
) -> Iterator[Piece]:
    """All have the same columns. A packed file is first unpacked under `scratch`."""
    limits.check_file(path, name)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        source, chosen = decompress(path, name, limits, Path(folder, "unpacked")), None
        if first_bytes(source).startswith(ZIP):
            with reading(name, "a zip archive"), zipfile.ZipFile(for_library(source)) as archive:
                if is_workbook(archive, name, limits):
                    raise _wrong_format(name)
                source, chosen, tables = unzipped_table(
                    archive, Path(folder, "member"), name, options, limits
                )
        count = 0
        for piece in _pieces(source, name, options, limits):
            limits.check_shape(count := count + len(piece.rows), len(piece.grid.columns), name)
            yield replace(piece, grid=from_archive(piece.grid, chosen, tables)) if chosen else piece
    if not count:
        raise InputError(f"{name} has no rows of data. Check that it was saved completely.")


def _wrong_format(name: str) -> InputError:
    return InputError(
        f"{name} is too large to be read whole, and its format cannot be read in pieces. Save it as CSV or "
        "Parquet, or as a Stata, SPSS or SAS file."
    )


def _pieces(path: Source, name: str, options: TableOptions, limits: Limits) -> Iterator[Piece]:
    start = first_bytes(path)
    if start.startswith(PARQUET + b"\x15"):
        return _parquet(path, name, options, limits)
    if (form := statistical_format(start)) and form != "r":
        return _statistical(path, form, name, options, limits)
    if not is_delimited(start):
        raise _wrong_format(name)
    return _delimited(path, name, options, limits)


def _parquet(path: Source, name: str, options: TableOptions, limits: Limits) -> Iterator[Piece]:
    import pyarrow.parquet

    with reading(name, "a Parquet file"):
        file = pyarrow.parquet.ParquetFile(for_library(path), buffer_size=MEGABYTE, pre_buffer=False)
    with file:
        about, done = file.metadata, 0
        limits.check_shape(about.num_rows, about.num_columns, name)
        batches = file.iter_batches(max(PIECE_CELLS // max(about.num_columns, 1), 1))
        while done < about.num_rows:
            with reading(name, "a Parquet file"):
                grid = parquet_grid(pa.Table.from_batches([next(batches)]), options)
            done += grid.height
            yield Piece(grid, np.arange(done - grid.height, done) + 1, done / about.num_rows)


def _statistical(
    path: Source, form: str, name: str, options: TableOptions, limits: Limits
) -> Iterator[Piece]:
    # Larger pieces than elsewhere, because some of these formats are read from their start each time.
    done, size = 0, 1
    while True:
        grid, total = statistical_grid(path, form, name, options, limits, (done, size))
        if grid.height:
            options, done = grid.options, done + grid.height
            yield Piece(grid, np.arange(done - grid.height, done) + 1, done / (total or 2 * done))
        if grid.height < size or done == total:
            return
        size = max(2 * PIECE_CELLS // len(grid.columns), 1)


def _delimited(path: Source, name: str, options: TableOptions, limits: Limits) -> Iterator[Piece]:
    with path.open("rb") as file:
        found = options.encoding or unicode_form(first_bytes(path, 2000))
        wide = found if found and re.match(r"utf[-_]?(16|32)", found, re.IGNORECASE) else None
        blocks, size = _blocks(file, name, wide), size_of(path)
        block: bytes | None = next(blocks, b"")
        options, row, layout = replace(options, encoding="utf-8") if wide else options, 0, None
        while block is not None:
            following = next(blocks, None)
            grid = read_delimited(block, name, options, limits, rows_before=row)
            row = grid.first_row + grid.height - 1
            layout = layout or _TextLayout.of(grid, name)
            options = replace(options, delimiter=grid.options.delimiter or "\t")
            if grid.options.encoding != "utf-8":  # plain letters at first prove nothing about the rest
                options = replace(options, encoding=grid.options.encoding)
            grid, rows = layout.cut(grid, name, is_last=following is None)
            grid.options = replace(grid.options, encoding=wide or grid.options.encoding)
            if len(rows):
                yield Piece(grid, rows, file.tell() / size)
            block = following


def _blocks(file: BinaryIO, name: str, wide: str | None) -> Iterator[bytes]:
    """Whole rows. The first and the last block hold enough of them to tell titles and notes from data."""
    with reading(name, "a text table"):
        decoder = codecs.getincrementaldecoder(wide)() if wide else None
    rest, is_first = b"", True
    while data := file.read(PIECE_BYTES):
        with reading(name, "a text table"):
            rest += decoder.decode(data).encode() if decoder else data
        mark = b"\n" if b"\n" in rest else b"\r"
        if len(data) < PIECE_BYTES or (is_first and rest.count(mark) < 20):
            continue
        if end := _last_row_end(rest, mark):
            yield rest[:end]
            rest, is_first = rest[end:], False
        elif len(rest) > max(4 * PIECE_BYTES, MEGABYTE):
            raise InputError(f"{name} has a row that never ends, which is a sign of damage. Export it again.")
    if rest.strip() or is_first:
        yield rest


def _last_row_end(data: bytes, mark: bytes) -> int:
    """After a line break outside quotation marks, with a filled row on each side of it."""
    latest = end = data.rfind(mark, 0, len(data.rstrip())) + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(SPARE_ROWS):
        if quotes % 2 == 0:
            return end
        earlier = data.rfind(mark, 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', earlier, end), earlier
        if not end:
            break
    # A lone mark, as in 5" pipe. Were it an open one, reading the block would say so.
    return latest


@dataclass(frozen=True)
class _TextLayout:
    """What the first rows of a text file say about all of them."""

    head: Grid
    first_row: int  # of data
    names: list[str]  # of every field, "" where it has none
    kept: list[int]

    @classmethod
    def of(cls, grid: Grid, name: str) -> "_TextLayout":
        first = np.arange(min(grid.height, _HEAD_LINES))
        fields = None if grid.fields is None else grid.fields[first]
        part = Grid([cells.take(first) for cells in grid.columns], len(first), grid.options)
        head, rows = find_table(replace(part, first_row=grid.first_row, fields=fields), name, is_whole=False)
        if not head.options.header_row:
            width = len(grid.columns)
            return cls(head, int(rows[0]), [""] * width, list(range(width)))
        assert fields is not None
        header = head.options.header_row - grid.first_row
        names = grid.text_rows(np.array([header]))[0][: fields[header]]
        if fields[rows[0] - grid.first_row] > len(names) and len(head.columns) >= len(names):
            # R's write.table gives its row names no field in the header.
            names = [""] * bool(grid.columns[len(names)].take(rows - grid.first_row).filled().any()) + names
        unnamed = (head.names or []).count("")
        kept = [
            i for i, title in enumerate(names) if title or (unnamed and (i or not (head.names or " ")[0]))
        ]
        return cls(head, int(rows[0]), names, kept)

    def cut(self, grid: Grid, name: str, *, is_last: bool) -> tuple[Grid, np.ndarray]:
        body = np.flatnonzero(_has_data(grid))
        body = body[body + grid.first_row >= self.first_row]
        grid.notes = [*grid.notes, *self.head.notes]
        grid.doubts = [*grid.doubts, *self.head.doubts]
        body = without_footnotes(grid, body) if is_last else body
        blank = ColumnCells(pa.chunked_array([pa.repeat("", grid.height)]))
        columns = [
            cells.take(body) for cells in grid.columns + [blank] * (len(self.names) - len(grid.columns))
        ]
        header_row = self.head.options.header_row or 0
        refuse_long_rows(grid, columns, len(self.names), header_row, body, name)
        if header_row:
            grid.doubts += short_rows(grid, self.names, body)
        cut = replace(
            grid,
            columns=[columns[i] for i in self.kept],
            names=[self.names[i] for i in self.kept],
            height=len(body),
            options=replace(grid.options, header_row=header_row),
        )
        return cut, body + grid.first_row


def _has_data(grid: Grid) -> np.ndarray:
    first = grid.columns[0].filled()
    return first if first.all() else grid.filled_counts() > 0
