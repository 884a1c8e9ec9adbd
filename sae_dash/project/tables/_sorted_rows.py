"""Sorting rows by area into a Parquet file with little memory, and reading runs of them back."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

_FILE, _ROW = "sorted.parquet", "\x1frow"
HEAP_CELLS = 24_000_000
_MOST_HEAPS = 200  # each is an open file
_GROUP_ROWS = 32_768


def write_sorted(frames: Iterable[pd.DataFrame], id: str, sizes: pd.Series, into: Path) -> None:
    """Deal the rows onto heaps of neighbouring areas, then sort each heap. Categories are kept as codes."""
    import pyarrow.parquet

    heaps: dict[int, Any] = {}
    starts = np.cumsum(sizes.to_numpy()) - sizes.to_numpy()
    with ExitStack() as files:
        for frame in frames:
            area = sizes.index.get_indexer(frame[id].cat.categories)[frame[id].cat.codes]
            heap = (starts // max(HEAP_CELLS // frame.shape[1], sizes.sum() // _MOST_HEAPS, 1))[area]
            columns = {name: _plain(values) for name, values in frame.drop(columns=id).items()}
            table = pa.table(
                {**columns, _ROW: frame.index.to_numpy(), id: area.astype(np.min_scalar_type(len(sizes)))}
            )
            table, counts = table.take(np.argsort(heap.astype(np.uint16), kind="stable")), np.bincount(heap)
            for number in np.flatnonzero(counts).tolist():
                if number not in heaps:
                    sink = files.enter_context(pa.OSFile(str(into / str(number)), "wb"))
                    heaps[number] = files.enter_context(pa.ipc.new_stream(sink, table.schema))
                heaps[number].write_table(table.slice(counts[:number].sum(), counts[number]))
    schema = table.drop_columns(id).schema
    options = {"use_dictionary": False, "write_statistics": False, "compression": "lz4"}
    with pyarrow.parquet.ParquetWriter(into / _FILE, schema, **options) as writer:
        for number in sorted(heaps):
            with pa.OSFile(str(into / str(number))) as source:
                table = pa.ipc.open_stream(source).read_all()
            order = np.argsort(table[id].to_numpy(), kind="stable")
            writer.write_table(table.drop_columns(id).take(order), _GROUP_ROWS)
            (into / str(number)).unlink()


def _plain(values: pd.Series) -> pa.Array:
    return pa.array(
        values.cat.codes if isinstance(values.dtype, pd.CategoricalDtype) else values.array, from_pandas=False
    )


def sorted_reader(folder: Callable[[], Path]) -> Callable[[int, int, Sequence[str]], pd.DataFrame]:
    """From (first row, row after the last, columns) to those cells. Asking `folder` checks its file."""
    import pyarrow.parquet

    lock, opened = threading.Lock(), list[Any]()

    def read(start: int, stop: int, columns: Sequence[str]) -> pd.DataFrame:
        with lock:
            found = (path := folder() / _FILE).stat()
            if not opened or opened[0] != (found.st_ino, found.st_mtime_ns):
                about = pyarrow.parquet.read_metadata(path)
                lengths = [about.row_group(i).num_rows for i in range(about.num_row_groups)]
                opened[:] = (found.st_ino, found.st_mtime_ns), about, np.cumsum([0, *lengths])
            _, about, edges = opened
        first = min(int(np.searchsorted(edges, start, side="right")), len(edges) - 1) - 1
        groups = range(first, max(int(np.searchsorted(edges, stop)), first + 1))
        with pyarrow.parquet.ParquetFile(path, metadata=about) as file:
            table = file.read_row_groups(groups, [*columns, _ROW], use_threads=False)
        table = table.slice(start - edges[first], stop - start)
        return table.to_pandas(use_threads=False).set_index(_ROW).rename_axis(None)

    return read
