"""A machine that lacks room, and stored files that go bad."""

import tempfile
from contextlib import contextmanager
from unittest import mock

import pytest


@contextmanager
def room_for(size):
    """No file can grow past `size` bytes. With none, there is no temporary folder either."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        with mock.patch.object(tempfile, "tempdir", None):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def spoil(path):
    """Eight other bytes in the middle, which leaves its size."""
    content = bytearray(path.read_bytes())
    middle = slice(len(content) // 2, len(content) // 2 + 8)
    content[middle] = bytes(8) if any(content[middle]) else b"\xff" * 8
    path.write_bytes(content)


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
