"""The pages and downloads on a full disk, and when a stored file has gone bad."""

import errno
import zipfile
from io import BytesIO

from sae_dash.layouts import routes
from sae_dash.project.tables import forget_all
from tests.layouts.visits import fetched, fit, press, publish, rows
from tests.machine import cut_short, room_for, spoil
from tests.walk.projects import opened


def test_pages_and_downloads_work_on_a_full_disk(site):
    tab = publish(opened(site, "indicators"))
    links = [link for link in tab.page("export").links if "/download/" in link]
    assert all(name in str(links) for name in ("all-indicators.gpkg", "project.saedash", "script.zip"))
    before = {slug: page.lead for slug, page in tab.pages().items()}
    forget_all()
    tab.reload()
    with room_for(0):
        after = {slug: page.lead for slug, page in tab.pages().items()}
        files = [fetched(tab, path) for path in (*links, "briefing", "atlas/", "releases/1/estimates.xlsx")]
    assert after == before and all(files)
    assert all(zipfile.ZipFile(BytesIO(file)).testzip() is None for file in files if file[:2] == b"PK")


def test_a_damaged_upload_is_named_and_repaired_by_sending_it_again(site):
    tab = opened(site, "plain")
    before, survey = rows(tab), site.store.load(tab.project).analysis.data.survey.file
    cut_short(site.store.folder(tab.project).file(survey.digest))
    forget_all()
    tab.reload()
    for name in ("estimates.csv", "project.saedash"):
        status, said = tab.get(f"/p/{tab.project}/download/{name}")
        assert status == 400 and b"estimates.csv has been damaged" in said
    assert "estimates.csv has been damaged" in tab.page("data").text
    assert tab.upload("data", "survey", survey.name), tab.refusal
    assert rows(tab).equals(before)


def test_a_damaged_result_or_preview_is_made_again(site):
    tab = press(opened(site, "plain"), "prepare")
    before = rows(tab)
    for path in site.store.folder(tab.project).path.glob("results/*"):
        spoil(path)
    assert rows(publish(fit(tab))).equals(before)


def test_a_damaged_release_is_not_served(site):
    tab = publish(opened(site, "plain"))
    spoil(site.store.folder(tab.project).release(site.store.load(tab.project).releases[0].digest))
    for path in ("releases/1/", "releases/1/estimates.csv", "download/project.saedash"):
        status, said = tab.get(f"/p/{tab.project}/{path}")
        assert status == 400 and b"files are damaged" in said


def test_a_download_says_what_the_machine_lacks(site, monkeypatch):
    def fail(*_):
        raise OSError(errno.EMFILE, "Too many open files")

    tab = opened(site, "plain")
    monkeypatch.setattr(routes, "_output", fail)
    status, said = tab.get(f"/p/{tab.project}/download/estimates.csv")
    assert status == 503 and b"too many files open" in said and site.crashes.pop()
