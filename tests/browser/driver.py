"""Using the dashboard as a person would, in Chromium."""

import os
import re
import shutil
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from playwright.sync_api import Error, expect, sync_playwright

PATIENCE = 60_000
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=30_000)

IDLE = """() => document.body.dataset.page && !document.body.hasAttribute('data-busy')
    && !document.querySelector('[data-dash-is-loading], .chart:not([data-drawn])')"""


@contextmanager
def chromium():
    """The one named by SAE_DASH_CHROMIUM, else the one on PATH, else Playwright's own."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    path = os.environ.get("SAE_DASH_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


class Analyst:
    """A tab that records every console error and every request to another origin in `faults`."""

    def __init__(self, context, url, guarded=True):
        self.page, self.url, self.faults = context.new_page(), url, []
        self.page.set_default_timeout(30_000)
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        if guarded:  # this turns off the browser's cache, so benchmarks do without
            self.page.route(self._is_foreign, self._refuse)

    def _is_foreign(self, url):
        return urlsplit(url).scheme in ("http", "https") and urlsplit(url).netloc != urlsplit(self.url).netloc

    def _refuse(self, route):
        self.faults.append(f"A request to {route.request.url}")
        route.abort()

    def settle(self):
        # Polled from here: the page's content security policy forbids Playwright's own polling by eval.
        for _ in range(PATIENCE // 25):
            with suppress(Error):  # a new document is loading
                if self.page.evaluate(IDLE):
                    return self
            self.page.wait_for_timeout(25)
        raise AssertionError("The page never came to rest.")

    def open(self, url=None):
        self.page.goto(url or self.url + "/")
        return self.settle()

    def reload(self):
        self.page.reload()
        return self.settle()

    def step(self, slug):
        self.page.click(f"#step-{slug}")
        return self.arrive(slug)

    def arrive(self, slug):
        expect(self.page.locator("body")).to_have_attribute("data-page", slug, timeout=PATIENCE)
        return self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()
        return self.settle()

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).select_option(label=option)
        return self.settle()

    def type(self, label, text):
        box = self.page.get_by_label(label, exact=True)
        box.fill(text)
        box.press("Enter")
        return self.settle()

    def tick(self, label):
        self.page.get_by_label(label, exact=True).first.click()
        return self.settle()

    def covariates(self, *wanted):
        group = self.page.get_by_role("group", name="Covariates")
        for name in group.locator("label").all_inner_texts():
            if group.get_by_label(name, exact=True).is_checked() != (name in wanted):
                group.get_by_label(name, exact=True).click()
                self.settle()
        return self

    def textbook(self):
        return self.choose("Kind of model", "Fay-Herriot (area level)")

    def unfold(self, title):
        summary = self.page.locator("details:not([open]) > summary", has_text=title)
        if summary.count():
            summary.first.click()
        return self

    def upload(self, slot, *paths):
        with self.page.expect_file_chooser() as chooser:
            self.page.locator(f"[data-upload='{slot}']").click()
        with self.page.expect_response(re.compile(r"/(upload|open)\?")):
            chooser.value.set_files(paths)
        return self.settle()

    def download(self, name, folder, role="link"):
        with self.page.expect_download() as download:
            self.page.get_by_role(role, name=name, exact=True).click()
        path = folder / download.value.suggested_filename
        download.value.save_as(path)
        return path

    def example(self, key):
        self.open().page.click(f"#do-example-{key}")
        return self.arrive("map")

    def new_project(self):
        return self.open().press("New project").arrive("data")

    def confirm(self, name):
        self.page.once("dialog", lambda dialog: dialog.accept())
        return self.press(name)

    def to_publish(self):
        self.step("export").page.get_by_role("link", name="Go to Publish").click()
        return self.arrive("publish")

    def publish(self):
        self.to_publish().unfold("Make another release").press("Prepare the preview").finish_jobs()
        return self.confirm("Publish this release")

    def public_link(self):
        return self.press("Create a public link").page.locator(".share-link").first.inner_text()

    def finish_jobs(self):
        expect(self.page.locator("progress")).to_have_count(0, timeout=PATIENCE)
        return self.settle()

    def fit(self):
        self.press("Fit the model").finish_jobs()
        self.sees("Estimates", "h2")
        return self

    def sees(self, text, within="#page"):
        expect(self.page.locator(within).filter(has_text=text).first).to_be_visible()
        return self

    def lead(self):
        return self.page.locator(".lead-in").inner_text()

    def drawn_areas(self):
        """How many shapes each map has."""
        expect(self.page.locator("#map .choroplethlocation").first).to_be_attached()
        return [geo.locator(".choroplethlocation").count() for geo in self.page.locator("#map g.geo").all()]
