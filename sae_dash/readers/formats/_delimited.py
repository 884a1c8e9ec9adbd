"""CSV, TSV and other delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sae_dash.core import InputError
from sae_dash.readers.cells import (
    READING_OPTION,
    ColumnCells,
    Grid,
    TableOptions,
    as_utf8,
    flags,
    is_number,
    quoted,
    trimmed,
)
from sae_dash.readers.files import MEGABYTE, SPARE_ROWS, Limits, reading

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas", " ": "spaces"}
_DECLARATION = re.compile(rb'"?sep=([^\r\n])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_SAMPLE_ROWS = 200


def read_delimited(
    data: bytes, name: str, options: TableOptions, limits: Limits, *, rows_before: int = 0
) -> Grid:
    """`rows_before` is for data that do not start their file."""
    if options.delimiter is not None and not re.fullmatch(r"[\t !#-~]", options.delimiter):
        raise InputError(
            f"The delimiter must be one character, such as a comma, not {quoted(options.delimiter)}.",
            code=READING_OPTION,
        )
    data, encoding, doubts = as_utf8(data, name, options.encoding, rows_before)
    if len(re.findall(rb"[\x00-\x08]", data[:4096])) > 2:
        raise not_a_table(name)
    if (zero := data.find(b"\x00")) >= 0:
        row = data.count(b"\n", 0, zero) + 1 + rows_before
        raise InputError(
            f"Row {row} of {name} has a zero byte, which is a sign of damage. Export the file again."
        )
    if b"\r\r\n" in data[:MEGABYTE]:
        data = data.replace(b"\r\r\n", b"\n")
    lines = max(data.count(b"\n"), data.count(b"\r") if b"\r" in data else 0)
    limits.check_shape(lines - SPARE_ROWS, 0, name)

    delimiter = options.delimiter
    if declared := _DECLARATION.match(data):
        delimiter = delimiter or declared[1].decode()
        data = data[declared.end() :]
    if not data.strip():
        raise InputError(f"{name} is empty. Check that it was saved completely.")
    with reading(name, "a text table"):
        sample = data[:MEGABYTE].decode(errors="ignore")
        if re.match(r"\w+(?:,\w+)+\\\w+ *\t", sample):  # Eurostat has commas within its first column
            delimiter = delimiter or "\t"
        delimiter = delimiter or _detect_delimiter(sample)
        width = _usual_width(_sample_rows(sample, delimiter or "\t"))
        limits.check_shape(lines - SPARE_ROWS, width, name, cell_bytes=4)
        columns, fields = _split(data, delimiter or "\t", width, name, limits)
    first_row = rows_before + (2 if declared else 1)
    if not data.rstrip().endswith(b'"') and any(
        column[-1].as_py().endswith(("\r", "\n")) for column in columns
    ):
        raise _open_quote(name, len(fields) - 1 + first_row)
    if len(fields) < lines + (data[-1:] not in b"\r\n"):  # some cell spans several lines
        _check_quotes(columns, delimiter or "\t", first_row, name)
    if b'"' in data and b'="' in data:  # how Excel is made to keep the zero of 01001
        columns = [pc.replace_substring_regex(column, '^="([^"]*)"$', r"\1") for column in columns]

    cells = []
    is_bare = data.isascii() and not any(mark in data for mark in b' \t\v\f\x1a"')  # nothing to trim
    while columns:  # one at a time, so that the file is never held twice
        cells.append(ColumnCells(columns.pop(0) if is_bare else trimmed(columns.pop(0))))
    used = replace(options, sheet=None, encoding=encoding, delimiter=delimiter)
    grid = Grid(cells, len(fields), used, first_row=first_row, fields=fields, doubts=doubts)
    if delimiter not in (",", None):
        grid.notes.append(f"Columns are separated by {_DELIMITERS.get(delimiter, quoted(delimiter))}.")
    return grid


def not_a_table(name: str) -> InputError:
    return InputError(
        f"{name} is not a table in a format that can be read. Use CSV or other delimited text, xlsx, xls, "
        "ods, Parquet, or a Stata, SPSS, SAS or R data file."
    )


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sample_rows(sample: str, delimiter: str) -> list[list[str]]:
    rows = []
    try:
        for row in islice(_records(io.StringIO(sample, newline=""), delimiter), _SAMPLE_ROWS):
            if any(row):
                rows.append(row)
    except csv.Error:  # a field too long for this to be the delimiter
        pass
    return rows


def _usual_width(rows: list[list[str]]) -> int:
    """The commonest number of fields, leaving aside titles and notes, which have one."""
    counts = Counter(len(row) for row in rows if len(row) > 1)
    return max(counts, key=lambda width: (counts[width], width), default=1)


def _detect_delimiter(sample: str) -> str | None:
    """The delimiter that gives the most even rows and the most whole numbers; None for a single column."""
    lines = [line.strip() for line in sample.splitlines()[:_SAMPLE_ROWS] if line.strip()]
    if len(lines) > 1 and not re.search("[,;|\t ]", lines[0]) and all(map(is_number, lines[1:])):
        return None
    scores = {}
    for delimiter in _DELIMITERS:
        rows = _sample_rows(sample, delimiter)
        width = _usual_width(rows)
        even = [row for row in rows if len(row) == width]
        split = sum(len(row) > 1 for row in rows)
        if width == 1 or (split < min(2, len(rows))) or split < len(rows) / 5:
            continue
        cells = [cell.strip() for row in even[:30] for cell in row[:30]]
        numbers = sum(map(is_number, cells)) / len(cells)
        unsplit = sum(bool(re.search('[;\t|"]', cell)) for cell in cells) / len(cells)
        if delimiter == " " and (len(even) < 0.6 * len(rows) or not (numbers or '" "' in sample)):
            continue
        scores[delimiter] = len(even) / len(rows) + numbers - unsplit - 0.3 * (delimiter == " ")
    return max(scores, key=scores.__getitem__, default=None)


def _split(
    data: bytes, delimiter: str, width: int, name: str, limits: Limits
) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    """Every row's cells, padded to one width, and how many fields each row had."""
    is_padded = b'"' in data and (
        f'{delimiter} "'.encode() in data or re.search(rb'(?m)^ +"', data[:MEGABYTE])
    )
    if delimiter == " " or is_padded:
        # Arrow knows neither runs of spaces nor spaces before a quotation mark.
        lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
        return _padded(_records(lines, delimiter), name, limits)

    uneven: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    even = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        # Rows are numbered only when one thread reads them.
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=8 * MEGABYTE),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    ).columns
    height = len(even[0]) + len(uneven)
    fields = np.full(height, width, dtype=np.int32)
    if not uneven:
        return even, fields

    positions = np.fromiter(uneven, dtype=int)
    records = (next(_records([text + "\n"], delimiter), []) for text in uneven.values())
    others, fields[positions] = _padded(records, name, limits)
    limits.check_shape(height - SPARE_ROWS, len(others), name, cell_bytes=4)
    order = np.argsort(np.concatenate([np.delete(np.arange(height), positions), positions]), kind="stable")
    columns = []
    for position in range(max(width, len(others))):
        top = even.pop(0) if even else _blank(height - len(uneven))
        bottom = others[position] if position < len(others) else _blank(len(uneven))
        columns.append(pa.chunked_array(top.chunks + bottom.chunks, pa.string()).take(order))
    return columns, fields


def _padded(
    records: Iterator[list[str]], name: str, limits: Limits
) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    columns: list[list[pa.Array]] = []
    fields: list[int] = []
    while batch := list(islice(records, 20_000)):
        width = max(len(columns), *map(len, batch), 1)
        limits.check_shape(len(fields) + len(batch) - SPARE_ROWS, width, name, cell_bytes=4)
        columns += [_blank(len(fields)).chunks for _ in range(width - len(columns))]
        for chunks, words in zip_longest(columns, zip_longest(*batch, fillvalue="")):
            chunks.append(pa.array(words or [""] * len(batch), pa.string()))
        fields += map(len, batch)
    return [pa.chunked_array(chunks) for chunks in columns], np.array(fields, dtype=np.int32)


def _blank(length: int) -> pa.ChunkedArray:
    return pa.chunked_array([pa.repeat("", length)])


def _check_quotes(columns: list[pa.ChunkedArray], delimiter: str, first_row: int, name: str) -> None:
    """Refuse a cell that has swallowed whole rows, which would otherwise vanish from the data."""
    whole_row = f"[\r\n](?:[^\r\n]*?\\x{ord(delimiter):02x}){{{min(len(columns) - 1, 900)}}}"
    for column in columns if len(columns) > 1 else []:
        broken = np.flatnonzero(
            flags(pc.or_(pc.match_substring(column, "\n"), pc.match_substring(column, "\r")))
        )
        if not len(broken):
            continue
        words = column.take(broken)
        swallowing = flags(pc.match_substring_regex(words, whole_row))
        if len(columns) == 2 or delimiter == " ":  # here one delimiter in a sentence proves little
            swallowing = swallowing & flags(pc.match_substring_regex(words, f"\\x{ord(delimiter):02x}[0-9]"))
        if swallowing.any():
            raise _open_quote(name, broken[swallowing][0] + first_row)


def _open_quote(name: str, row: int) -> InputError:
    return InputError(
        f"In {name}, a quotation mark opens in row {row} and is not closed on that row, so what follows "
        "runs together. Close or remove it."
    )
