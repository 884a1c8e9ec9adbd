import bz2
import gzip
import lzma

import pytest

from sae_dash.core import InputError
from sae_dash.readers import Limits, read_boundaries, read_table
from tests.readers.samples import CLEAN, ROWS, geojson, ods, ods_cell, ods_row, squares, xlsx, zipped


def test_limits_come_from_the_environment(monkeypatch, table):
    monkeypatch.setenv("SAE_DASH_MAX_UPLOAD_MB", "0.5")
    monkeypatch.setenv("SAE_DASH_MAX_UNPACKED_MB", "2")
    monkeypatch.setenv("SAE_DASH_MAX_ROWS", "3")
    monkeypatch.setenv("SAE_DASH_MAX_COLUMNS", "7")
    assert Limits.from_environment() == Limits(2**19, 2**21, 3, 7)
    with pytest.raises(InputError, match="SAE_DASH_MAX_ROWS"):
        table(CLEAN)
    monkeypatch.setenv("SAE_DASH_MAX_ROWS", "lots")
    with pytest.raises(InputError, match="positive number"):
        Limits.from_environment()


@pytest.mark.parametrize("content", [CLEAN, xlsx({"Data": ROWS})], ids=["csv", "xlsx"])
def test_a_table_at_the_limits_is_read_and_one_past_them_is_not(table, content):
    assert len(table(content, Limits(rows=4, columns=3))) == 4
    for limits, setting in [(Limits(rows=3), "ROWS"), (Limits(columns=2), "COLUMNS"), (Limits(20), "UPLOAD")]:
        with pytest.raises(InputError, match=f"SAE_DASH_MAX_{setting}"):
            table(content, limits)


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a.csv": data})]
)
def test_compressed_files_stop_at_the_unpacked_limit(table, pack):
    with pytest.raises(InputError, match="unpacks to more"):
        table(pack(b"RDX3\n" + bytes(3_000_000)), Limits(unpacked_bytes=1_000_000))


@pytest.mark.parametrize("address", ["XFD1048576", "ALL1000000"])
def test_a_far_away_cell_is_refused_with_its_place(table, address):
    with pytest.raises(InputError, match="There is a value in row 1,0"):
        table(xlsx({"Data": ROWS}, lambda sheet: sheet.__setitem__(address, "x")))


@pytest.mark.parametrize(
    "row",
    [
        ods_row([ods_cell(1)], repeat=900_000_000),
        ods_row([ods_cell(1, attributes='table:number-columns-repeated="1500"')], repeat=1_000_000),
        ods_row([ods_cell("x" * 5000)], repeat=1_000_000),
        ods_row([ods_cell('x<text:s text:c="2000000000"/>')]),
    ],
    ids=["rows", "cells", "text", "spaces"],
)
def test_repeated_ods_cells_are_counted_before_they_are_made(table, row):
    with pytest.raises(InputError, match="more than the limit"):
        table(ods([row]))


def test_boundaries_keep_to_the_limits(stored):
    content = geojson(squares().items())
    with pytest.raises(InputError, match="8 rows"):
        read_boundaries({"a.json": stored(content)}, limits=Limits(rows=8))
    with pytest.raises(InputError, match="unpacks to more"):
        read_boundaries({"a.zip": stored(zipped({"a.json": content}))}, limits=Limits(unpacked_bytes=500))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv cannot be opened"):
        read_table(tmp_path / "gone.csv", "gone.csv")
