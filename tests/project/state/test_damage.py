"""Stored files that go bad are refused, repaired or made again. The machine's faults harm none."""

import errno
import io
import random
from pathlib import Path

import pandas as pd
import pytest

from sae_dash.core import InputError
from sae_dash.project.state import (
    Busy,
    Folder,
    Spoilt,
    Store,
    _digests,
    archive_pieces,
    packed,
    read_archive,
    unpacked,
)
from tests.machine import cut_short, room_for, spoil
from tests.project.stored import filled_project

TABLE = pd.DataFrame({"estimate": [1.5, 2.5]})
PARTS = {"edition": 2, "estimates": TABLE, "levels": 2 * TABLE}
DATA = b"area,income\nNorth,1\nSouth,2\n"


def flipped_results():
    """Most of the bits are in the zip's directory, which no CRC covers."""
    whole, sample = packed(PARTS), random.Random(1).sample
    directory = 8 * whole.index(b"PK\x01\x02")
    for bit in sample(range(directory), 150) + sample(range(directory, 8 * len(whole)), 450):
        content = bytearray(whole)
        content[bit // 8] ^= 1 << bit % 8
        yield content
    yield from (whole[:size] for size in (0, 1, 100, len(whole) - 1))


def test_a_damaged_result_is_read_correctly_or_dropped(tmp_path):
    folder, outcomes = Folder(tmp_path), set()
    path = folder.part("results") / "a1"
    for content in flipped_results():
        path.write_bytes(content)
        try:
            parts = unpacked(path)
        except Spoilt:
            assert not path.exists()
        else:
            assert parts.keys() == PARTS.keys() and parts["edition"] == 2
            assert parts["estimates"].equals(TABLE) and parts["levels"].equals(2 * TABLE)
        outcomes.add(path.exists())
    assert outcomes == {True, False}


@pytest.mark.parametrize("harm", [spoil, cut_short, lambda path: path.write_bytes(b"")])
def test_a_damaged_result_does_not_count_as_done(tmp_path, harm):
    folder = Folder(tmp_path)
    folder.write_result("a1", packed(PARTS))
    harm(folder.result("a1"))
    assert folder.result("a1") is None


@pytest.mark.parametrize("fault", [MemoryError(), OSError(errno.EIO, ""), OSError(errno.EMFILE, "")])
@pytest.mark.parametrize("failing", [(Path, "read_bytes"), (pd, "read_parquet")])
def test_the_machines_fault_deletes_no_result(tmp_path, monkeypatch, failing, fault):
    def fail(*_):
        raise fault

    folder = Folder(tmp_path)
    folder.write_result("a1", packed(PARTS))
    path = folder.result("a1")
    with monkeypatch.context() as patch, pytest.raises(Busy):
        patch.setattr(*failing, fail)
        unpacked(path)
    assert unpacked(path).keys() == PARTS.keys()


def test_the_machines_fault_is_not_a_damaged_project(tmp_path, monkeypatch):
    def read(path):
        if path.name == "project.json":
            raise OSError(errno.EMFILE, "Too many open files")
        return b"first"

    project = filled_project(store := Store(tmp_path))
    monkeypatch.setattr(Path, "read_bytes", read)
    with pytest.raises(Busy, match="too many files"):
        store.load(project.id)


@pytest.mark.parametrize("harm", [spoil, cut_short])
def test_a_damaged_upload_goes_into_no_copy_until_it_is_sent_again(tmp_path, harm):
    project = filled_project(store := Store(tmp_path), data=DATA)
    folder = store.folder(project.id)
    harm(folder.file(*project.analysis.digests()))
    with pytest.raises(InputError, match=r"survey\.csv has been damaged"):
        archive_pieces(store, project.id)
    with pytest.raises(InputError, match=r"survey\.csv has been damaged"):
        store.copy(project.id, "first")
    assert len(store.ids()) == 1
    folder.add_file(io.BytesIO(DATA))
    assert store.copy(project.id, "first").analysis == project.analysis


def test_an_upload_is_hashed_once(tmp_path, monkeypatch):
    folder, hashed, real = Folder(tmp_path), [], _digests._hashed
    digest = folder.add_file(io.BytesIO(DATA))
    monkeypatch.setattr(_digests, "_SETTLED_NANOSECONDS", -1)
    monkeypatch.setattr(_digests, "_hashed", lambda path: hashed.append(path) or real(path))
    assert [folder.file(digest), folder.file(digest)] == 2 * hashed


def test_a_project_file_streams_on_a_full_disk(tmp_path):
    project = filled_project(store := Store(tmp_path), data=random.Random(1).randbytes(5 * 2**20))
    with room_for(0):
        pieces = list(archive_pieces(store, project.id))
    assert max(map(len, pieces)) < 2 * 2**20
    (tmp_path / "saved").write_bytes(b"".join(pieces))
    assert read_archive(tmp_path / "saved", store, "second").analysis == project.analysis
