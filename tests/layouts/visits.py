"""What a user does in a tab, and reads from its downloads."""

import io
import runpy
import zipfile

import pandas as pd

from tests.walk import data
from tests.walk.readers import atlas
from tests.walk.readers.documents import Document

AREAS = data.areas().set_index("area")


def choose(tab, changes):
    """One at a time. Models is quick to draw, and any page takes any command."""
    for path, value in changes.items():
        assert tab.set("models", path, value), tab.refusal
    return tab


def press(tab, *action):
    assert tab.press("models", *action), tab.refusal
    return tab


def fit(tab):
    return press(tab, "start", "fit")


def benchmark(tab, **settings):
    changes = {f"indicator.benchmark.{name}": value for name, value in settings.items()}
    return press(choose(tab, changes), "benchmark")


def publish(tab):
    (button,) = press(tab, "prepare").page("publish").offers(("publish",))
    return press(tab, *button)


def fetched(tab, path):
    status, content = tab.get(path if path.startswith("/") else f"/p/{tab.project}/{path}")
    assert status == 200, (path, Document(content).text)
    return content


def rows(tab, name="estimates.csv", index="id"):
    content = io.BytesIO(fetched(tab, f"download/{name}"))
    return pd.read_csv(content, dtype={"period": str}).set_index(index)


def regions(tab, query=""):
    sheet = pd.read_excel(
        io.BytesIO(fetched(tab, f"download/estimates.xlsx{query}")), "Regions", engine="calamine"
    )
    names = {"Estimate": "estimate", "Lower 95% limit": "lower", "Upper 95% limit": "upper"}
    return sheet.set_index("Region").rename(columns=names | {"Release flag": "flag"})


def document(tab, path):
    return Document(fetched(tab, path))


def in_the_atlas(tab, name="indicator-1"):
    return atlas.received(fetched(tab, f"atlas/data/{name}.js"))


def run_script(tab, folder):
    zipfile.ZipFile(io.BytesIO(fetched(tab, "download/script.zip"))).extractall(folder)
    runpy.run_path(str(folder / "reproduce.py"))
    return folder


def every_download_works(tab):
    page = tab.page("export")
    links = [link for link in page.links if "/download/" in link or "/briefing" in link]
    return "ready" in page.lead and len(links) > 5 and all(fetched(tab, link) for link in links)


def weighted(values, people=AREAS["population"]):
    people = people[values.index]
    return (values * people).sum() / people.sum()
