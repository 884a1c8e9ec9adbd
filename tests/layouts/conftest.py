import pytest

from tests.walk.tab import Site


@pytest.fixture(scope="module")
def _site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"))
    yield site
    site.close()


@pytest.fixture
def site(_site):
    """The real app, in which no page or job may crash."""
    _site.crashes.clear()
    yield _site
    assert not _site.crashes
