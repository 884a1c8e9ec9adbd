import pytest

from tests.browser.driver import Analyst, chromium
from tests.servers import running_server


# Not for the whole run: only one Playwright can be open, and other tests start their own.
@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("projects")) as server:
        yield server
        assert "ERROR" not in server.log()


@pytest.fixture
def context(browser):
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    yield context
    context.close()


@pytest.fixture
def analyst(context, server):
    analyst = Analyst(context, server.url)
    yield analyst
    assert analyst.faults == []
