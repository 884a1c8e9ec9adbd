"""The machine's faults are told from a file's, and reading needs no room on the disk."""

import errno
import gzip
import os
import sqlite3
import zipfile
from contextlib import closing

import pandas as pd
import pyarrow as pa
import pyogrio
import pyreadstat
import pytest
from pyogrio.errors import DataSourceError
from python_calamine import CalamineError

from sae_dash.core import InputError
from sae_dash.readers import Busy, DiskFull, MachineFault, read_boundaries, read_table
from sae_dash.readers.files import reading
from tests.machine import room_for
from tests.samples import GEORGIA, areas


def system(number):
    return OSError(number, os.strerror(number))


def behind(error, cause):
    error.__context__ = cause
    return error


def full_database():
    with closing(sqlite3.connect(":memory:")) as database, pytest.raises(sqlite3.Error) as raised:
        database.executescript("PRAGMA max_page_count = 1; CREATE TABLE t (a)")
    return raised.value


@pytest.mark.parametrize(
    ("error", "kind", "lack"),
    [
        (system(errno.ENOSPC), DiskFull, "disk is full"),
        (system(errno.EDQUOT), DiskFull, "quota"),
        (system(errno.EFBIG), DiskFull, "size of a file"),
        (system(errno.EMFILE), Busy, "too many files"),
        (system(errno.EACCES), Busy, "permission"),
        (MemoryError(), Busy, "memory"),
        (pa.ArrowMemoryError("malloc of size 64 failed"), Busy, "memory"),
        (OSError("Error writing bytes to file. Detail: No space left on device"), DiskFull, "disk is full"),
        (behind(zipfile.BadZipFile("File is not a zip file"), system(errno.EIO)), Busy, "did not answer"),
        (full_database(), DiskFull, "disk is full"),
        (DataSourceError("sqlite3_exec failed: database or disk is full"), DiskFull, "disk is full"),
        (pyreadstat.ReadstatError("Unable to allocate memory"), Busy, "memory"),
        (CalamineError("I/O error: Input/output error (os error 5)"), Busy, "did not answer"),
    ],
)
def test_the_user_is_told_what_the_machine_lacks(error, kind, lack):
    with pytest.raises(kind, match=f"a.csv .*{lack}") as raised, reading("a.csv", "a table"):
        raise error
    assert "damaged" not in str(raised.value)


@pytest.mark.parametrize(
    "error",
    [gzip.BadGzipFile("CRC check failed"), system(errno.EINVAL), KeyError("Permission denied"), EOFError()],
)
def test_anything_else_is_the_files(error):
    with pytest.raises(InputError, match="damaged") as raised, reading("a.csv", "a table"):
        raise error
    assert not isinstance(raised.value, MachineFault)


def test_a_library_that_gives_no_reason_for_lack_of_open_files(tmp_path):
    resource = pytest.importorskip("resource")
    pyreadstat.write_dta(areas(), str(tmp_path / "a.dta"))
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    with pytest.raises(Busy, match="too many files"):
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (0, before[1]))
            with reading("a.dta", "a Stata file"):
                pyreadstat.read_dta(str(tmp_path / "a.dta"))
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, before)


@pytest.mark.parametrize("packing", ["gz", "zip"])
@pytest.mark.parametrize("form", ["csv", "parquet", "dta", "sav"])
def test_a_packed_table_is_read_on_a_full_disk(tmp_path, form, packing):
    plain, packed = tmp_path / f"a.{form}", tmp_path / "packed"
    if form in ("dta", "sav"):
        getattr(pyreadstat, f"write_{form}")(areas(), str(plain))
    else:
        getattr(areas(), f"to_{form}")(plain, index=False)
    if packing == "gz":
        packed.write_bytes(gzip.compress(plain.read_bytes()))
    else:
        with zipfile.ZipFile(packed, "w") as archive:
            archive.write(plain, plain.name)
    with room_for(0):
        table = read_table(packed, "packed")
    pd.testing.assert_series_equal(table.text("y"), read_table(plain, "plain").text("y"))


@pytest.mark.parametrize("form", ["zip", "gpkg", "gpkg with a log"])
def test_boundaries_are_read_on_a_full_disk(tmp_path, form):
    path = GEORGIA / "counties.zip"
    if form != "zip":
        pyogrio.write_dataframe(pyogrio.read_dataframe(path), path := tmp_path / "counties.gpkg")
    if "log" in form:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA journal_mode = WAL")
    with room_for(0):
        found = read_boundaries({path.name: path})
    assert len(found) == 159
