import pytest

from tests.samples import Bench


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
