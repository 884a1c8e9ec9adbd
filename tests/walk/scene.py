"""All that can be seen after a step: the pages, and the outputs, each fetched when first needed."""

import re
from datetime import date
from functools import cached_property
from urllib.parse import urlsplit

from . import controls as c
from .readers import atlas, documents, files
from .readers.figures import Figures, layers
from .readers.text import translated

# Each step takes the next of these. The other outputs are fetched at every step.
TURNS = (
    ("estimates.ods", "project.saedash"),
    ("script.zip",),
    ("estimates.gpkg", "all-indicators.gpkg"),
    ("cold cache",),
    ("estimates.geojson", "all-indicators.html"),
    ("all-indicators.xlsx", "publish"),
)


class Unavailable(Exception):
    """An output that a check needs is refused. Another check says whether it may be."""


class Scene:
    def __init__(self, tab, kind, turn=None):
        self.tab, self.kind, self.day, self.fetched = tab, kind, date.today(), {}
        self._resting = {name for names in TURNS for name in names} - {*TURNS[(turn or 0) % len(TURNS)]}
        if turn is None:
            self._resting = set()

    def is_due(self, name):
        return name not in self._resting

    @cached_property
    def pages(self):
        return self.tab.pages()

    @cached_property
    def export(self):
        return self.tab.page("export")

    @cached_property
    def change_page(self):
        return next((self.pages[slug] for slug in c.CHANGE_PAGES if slug in self.pages), None)

    def setting(self, *paths):
        """The value of the last of these that any page has a control for."""
        found = [control for path in paths for page in self.pages.values() if (control := page.control(path))]
        return found[-1].value if found else None

    @cached_property
    def is_ready(self):
        return bool(re.search(c.READY, self.export.lead))

    @cached_property
    def is_public(self):
        return bool(self.setting(c.PUBLIC))

    @cached_property
    def shows_chosen(self):
        button = (*c.CHOOSE_MODEL, self.setting(c.VIEW_MODEL))
        return not any(page.offers(button) for page in self.pages.values())

    @cached_property
    def offered(self):
        """The addresses on the Export page, by name."""
        found = {}
        for link in self.export.links:
            parts = urlsplit(link)
            if "/download/" in parts.path or parts.path.endswith("/briefing"):
                found[parts.path.rsplit("/", 1)[-1]] = link
        return found

    def fetch(self, url):
        if url not in self.fetched:
            self.fetched[url] = self.tab.get(url)
        return self.fetched[url]

    def has(self, name):
        return name in self.offered and self.is_due(name)

    def content(self, name, below=""):
        status, content = self.fetch(self.offered[name] + below) if name in self.offered else (404, b"")
        if status != 200:
            raise Unavailable(name)
        return content

    @cached_property
    def sheets(self):
        return files.sheets(self.content("estimates.xlsx"))

    @cached_property
    def workbook(self):
        return files.workbook(self.sheets)

    @cached_property
    def published(self):
        """What the other outputs are held against: the CSV files, and the workbook's totals."""
        found = Figures(totals=self.workbook.totals, total_changes=self.workbook.total_changes)
        for name in filter(self.has, ("estimates.csv", "change.csv")):
            found.add(files.csv_rows(self.content(name)))
        return found

    @cached_property
    def report(self):
        return documents.Document(self.content("report.html"))

    @cached_property
    def briefing(self):
        return documents.Document(self.content("briefing"))

    @cached_property
    def atlas(self):
        packed = files.members(self.content("atlas.zip"))
        return atlas.indicators(lambda path: packed[f"atlas/{path}"])

    def layer_of(self, document):
        """The period and group that its title names."""
        return self._layer(lambda label: any(form in document.title for form in translated(label)))

    @cached_property
    def layer_on_screen(self):
        return self._layer({self.setting(c.VIEW_PERIOD), self.setting(c.VIEW_GROUP)}.__contains__)

    def _layer(self, is_named):
        return max(layers(self.published.areas), key=lambda layer: sum(map(is_named, filter(None, layer))))
