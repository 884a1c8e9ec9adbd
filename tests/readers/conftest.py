import itertools

import pytest

from sae_dash.readers import TableOptions, read_table


@pytest.fixture
def stored(tmp_path):
    """Store content as an upload is stored: under a name that says nothing of its format."""
    numbers = itertools.count()

    def store(content):
        path = tmp_path / f"upload{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return store


@pytest.fixture
def table(stored):
    def read(content, limits=None, **options):
        return read_table(stored(content), "survey.csv", TableOptions(**options), limits)

    return read
