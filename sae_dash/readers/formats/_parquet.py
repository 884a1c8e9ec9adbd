"""Parquet files."""

from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_dash.core.inputs import listed
from sae_dash.readers.cells import ColumnCells, Grid, TableOptions, cells_from_series, quoted, trimmed
from sae_dash.readers.files import Limits, Source, for_library, reading

PARQUET = b"PAR1"
_BATCH_CELLS = 1_000_000


def read_parquet(path: Source, name: str, options: TableOptions, limits: Limits) -> Grid:
    import pyarrow.parquet

    with reading(name, "a Parquet file"), pyarrow.parquet.ParquetFile(for_library(path)) as file:
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns, name, cell_bytes=8)
        limits.check_unpacked(
            sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)), name
        )
        batches, size = [], 0
        # Repeated text is stored once, so only reading tells how large it is.
        for batch in file.iter_batches(min(10_000, _BATCH_CELLS // max(about.num_columns, 1))):
            limits.check_unpacked(size := size + _expanded_size(batch), name)
            batches.append(batch)
        return parquet_grid(pa.Table.from_batches(batches, file.schema_arrow), options)


def parquet_grid(table: pa.Table, options: TableOptions) -> Grid:
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    used = replace(options, sheet=None, encoding=None, delimiter=None, header_row=None)
    names, columns, skipped = [], [], []
    for title, column in zip(table.column_names, table.columns, strict=True):
        if (cells := _cells(column)) is None:
            skipped.append(quoted(title))
        # pandas saves its row numbers under this name.
        elif not (title.startswith("__index_level_") and pa.types.is_integer(column.type)):
            names.append(title)
            columns.append(cells)
    notes = [f"Left out {listed(skipped)}: lists and binary data are not values."] if skipped else []
    return Grid(columns, table.num_rows, used, names=names, notes=notes)


def _expanded_size(batch: pa.RecordBatch) -> int:
    size = batch.nbytes
    for column in batch.columns:
        if pa.types.is_dictionary(column.type) and pa.types.is_string(column.type.value_type):
            size += pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
    return int(size)


def _cells(column: pa.ChunkedArray) -> ColumnCells | None:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    form = column.type
    if pa.types.is_nested(form):
        return None
    if pa.types.is_integer(form) or (pa.types.is_decimal(form) and form.scale == 0):
        extremes = pc.min_max(column).as_py().values()
        if any(value is not None and abs(value) > 2**53 for value in extremes):  # a float would lose digits
            return ColumnCells(column.cast(pa.string()).fill_null(""))
        return ColumnCells(values=column.cast(pa.float64()).to_numpy())
    if pa.types.is_decimal(form):
        return ColumnCells(values=column.cast(pa.string()).cast(pa.float64()).to_numpy())
    if pa.types.is_floating(form):
        return ColumnCells(values=column.cast(pa.float64()).to_numpy(), single=pa.types.is_float32(form))
    if pa.types.is_boolean(form):
        return ColumnCells(pc.utf8_upper(column.cast(pa.string())).fill_null(""))
    if pa.types.is_timestamp(form) or pa.types.is_duration(form):
        return cells_from_series(pd.Series(column.to_pandas()))
    try:
        return ColumnCells(trimmed(column.cast(pa.string()).fill_null("")))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
