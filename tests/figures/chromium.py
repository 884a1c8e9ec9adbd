"""A browser page that can reach nothing."""

from contextlib import contextmanager

from tests.browser.driver import chromium


@contextmanager
def offline_page(**options):
    """Yields the page, and a list that gathers its errors and every request it tries."""
    with chromium() as browser:
        page, faults = browser.new_page(offline=True, **options), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))
        yield page, faults
