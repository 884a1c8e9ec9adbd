"""Publishing: the preview, what is stored, links, and the project file."""

import hashlib
import io
import json
import zipfile

import pandas as pd
import pytest

from sae_dash import cli
from sae_dash.export.atlas import _files
from sae_dash.project.state import read_archive
from sae_dash.web.access import LOCAL_USER
from tests.layouts.visits import benchmark, choose, document, fetched, fit, press, publish, rows
from tests.walk.projects import opened
from tests.walk.tab import Tab

FILES = ("", "atlas/", "atlas/atlas.js", "atlas/data/indicator-1.js", "estimates.xlsx", "report.html")


def held(tab, home):
    return {name: fetched(tab, f"{home}/{name}") for name in FILES}


def link_to(tab, number=1):
    press(tab, "link", str(number))
    return f"/shared/{tab.site.store.load(tab.project).links[-1].token}"


def reopened(site, content, tmp_path):
    (tmp_path / "p.saedash").write_bytes(content)
    return Tab(site, read_archive(tmp_path / "p.saedash", site.store, LOCAL_USER).id)


@pytest.mark.parametrize("kind", ["periods", "groups", "indicators", "poverty-map"])
def test_readers_get_the_preview_whatever_happens_next(site, kind):
    tab = press(opened(site, kind), "prepare")
    ((_, key),) = tab.page("publish").offers(("publish",))
    previewed = held(tab, f"preview/{key}")
    link = link_to(press(tab, "publish", key))
    assert held(tab, link) == previewed
    choose(tab, {"indicator.title": "DRAFT", "model.terms": [], "publisher.language": "fr"})
    assert held(tab, link) == held(fit(tab), link) == held(tab, "releases/1") == previewed


def test_a_preview_that_the_draft_has_left_cannot_be_published(site):
    tab = press(opened(site, "plain"), "prepare")
    (button,) = tab.page("publish").offers(("publish",))
    press(choose(tab, {"view.map.layer": "cv"}), "go-on", "map export")
    assert button in tab.page("publish").buttons
    choose(tab, {"release.caution": 11})
    assert not tab.press("publish", *button) and "Prepare it again" in tab.refusal
    assert not site.store.load(tab.project).releases


def test_publishing_twice_makes_one_release(site):
    tab = press(opened(site, "plain"), "prepare")
    (button,) = tab.page("publish").offers(("publish",))
    assert tab.press("publish", *button) and not tab.press("publish", *button)
    assert len(site.store.load(tab.project).releases) == 1


def test_a_release_records_its_name_date_settings_data_and_doubts(site):
    tab = choose(
        opened(site, "plain"), {"next_release.name": "Incomes 2024", "next_release.date": "2025-03-01"}
    )
    assert any("Readers are not told" in notice for notice in tab.page("publish").notices)
    text = publish(tab).page("publish").text
    assert site.store.load(tab.project).analysis.data.survey.file.digest in text
    assert "Dated 1 March 2025" in text and "Made with sae-dash 1." in text
    assert "Incomes 2024, released on 1 March 2025" in document(tab, "releases/1/").text
    choose(tab, {"next_release.name": "incomes 2024"})
    assert not tab.press("publish", "prepare") and "already a release" in tab.refusal
    assert not tab.set("publish", "next_release.date", "1 March") and "2025-03-31" in tab.refusal


def test_an_indicator_that_is_out_of_date_must_be_refitted_or_left_out(site):
    tab = choose(opened(site, "indicators"), {"view.subject": "2", "model.terms": []})
    page = tab.page("publish")
    assert "out of date" in page.notices[0] and not page.offers(("prepare",))
    assert not tab.press("publish", "prepare")
    tab.tick("publish", "next_release.left_out", "2", True)
    contents = fetched(publish(tab), "releases/1/atlas/data/contents.js").decode("utf-8-sig")
    found = json.loads(contents[contents.index("{") : contents.rindex("}") + 1])
    assert (len(found["indicators"]), found["missing"]) == (1, [])


def test_readers_get_no_suppressed_value_though_the_draft_is_not_for_the_public(site):
    tab = publish(opened(site, "plain"))
    public, full = (
        pd.read_csv(io.BytesIO(fetched(tab, path)), index_col="id")
        for path in (f"{link_to(tab)}/estimates.csv", "releases/1/confidential/estimates.csv")
    )
    pd.testing.assert_frame_equal(full, rows(tab))
    assert public["estimate"].isna().equals(full["flag"] == "suppress") and public["estimate"].hasnans
    assert "direct" not in public


def test_a_link_moves_only_when_its_owner_moves_it(site):
    tab = publish(opened(site, "plain"))
    link = link_to(tab)
    first = fetched(tab, link)
    publish(benchmark(tab, target=330, origin="known"))
    assert fetched(tab, link) == first and "Readers still see “Release 1”" in tab.page("publish").lead
    press(tab, "link", f"2 {link.rpartition('/')[2]}")
    assert held(tab, link) == held(tab, "releases/2")
    assert not tab.press("publish", "discard-release", "1") and "has been public" in tab.refusal
    assert press(tab, "unlink", link.rpartition("/")[2]).get(link)[0] == 404


def test_a_discarded_releases_address_is_not_given_again(site):
    tab = publish(press(publish(opened(site, "plain")), "discard-release", "1"))
    assert [each.number for each in site.store.load(tab.project).releases] == [2]


def test_a_laptop_shows_no_review_and_no_colleagues(site):
    text = publish(opened(site, "plain")).page("publish").text
    assert not any(words in text for words in ("Colleagues", "Review", "approv", LOCAL_USER))


def test_the_full_workbook_and_a_page_compare_the_draft_with_the_release(site):
    tab = benchmark(publish(opened(site, "plain")), target=330, origin="known")

    def sheets(path):
        return list(pd.read_excel(io.BytesIO(fetched(tab, path)), None, engine="calamine"))

    assert "Revisions" in sheets("download/estimates.xlsx") and "Revisions" in sheets("revisions/1.xlsx")
    assert "Release 1" in tab.page("revisions").lead and "330" in tab.page("revisions").text
    publish(tab)
    assert "Revisions" in sheets("releases/2/confidential/estimates.xlsx")
    assert "Revisions" not in sheets("releases/2/estimates.xlsx")
    choose(tab, {"release.public": True})
    assert "Revisions" not in sheets("download/estimates.xlsx")


def test_releases_travel_in_the_project_file_and_a_copy_but_links_do_not(site, tmp_path):
    tab = publish(opened(site, "plain"))
    link_to(tab)
    site.store.amend(tab.project, lambda own: own.reviewed(1, "second", "approved", "Sound"))
    there, copy = (
        reopened(site, fetched(tab, "download/project.saedash"), tmp_path),
        site.new_tab(tab.project),
    )
    assert held(there, "releases/1") == held(copy, "releases/1") == held(tab, "releases/1")
    project = site.store.load(there.project)
    assert not project.links and not site.store.load(copy.project).links
    assert (project.releases[0].reviews[0].text, project.releases[0].verdict) == ("Sound", None)


@pytest.mark.parametrize("script", ["atlas/atlas.js", "atlas/data/contents.js"])
def test_a_strangers_script_in_a_project_file_is_not_served(site, tmp_path, script):
    tab = publish(opened(site, "plain"))
    (release,) = site.store.load(tab.project).releases

    def rezipped(content, change):
        buffer = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
            for name in old.namelist():
                new.writestr(*change(name, old.read(name)))
        return buffer.getvalue()

    bundle = site.store.folder(tab.project).release(release.digest).read_bytes()
    forged = rezipped(bundle, lambda name, data: (name, data + b"alert(1);\n" * name.endswith(script)))
    digest = hashlib.sha256(forged).hexdigest()
    archive = rezipped(
        fetched(tab, "download/project.saedash"),
        lambda name, data: (
            name.replace(release.digest, digest),
            forged if data == bundle else data.replace(release.digest.encode(), digest.encode()),
        ),
    )
    there = reopened(site, archive, tmp_path)
    assert there.get(f"/p/{there.project}/releases/1/{script}")[0] == 400


def test_a_release_outlasts_a_new_version_of_the_atlas(site, monkeypatch):
    tab = publish(opened(site, "plain"))
    link = link_to(tab)
    before = held(tab, link)
    monkeypatch.setattr(_files, "_SCRIPTS", _files._SCRIPTS[1:])
    assert held(tab, link) == before


def test_the_command_writes_a_stored_release_and_the_comparison(site, tmp_path, capsys):
    tab = benchmark(publish(opened(site, "plain")), target=330, origin="known")
    project, out = tmp_path / "p.saedash", tmp_path / "out"
    project.write_bytes(fetched(tab, "download/project.saedash"))

    def run(*flags):
        status = cli.main(["run", str(project), "--output", str(out), *flags])
        return status, capsys.readouterr().err

    status, said = run("--release", "release 1")
    assert status == 0 and "confidential" not in said
    assert (out / "estimates.xlsx").read_bytes() == fetched(tab, "releases/1/estimates.xlsx")
    assert (out / "index.html").read_bytes() == fetched(tab, "releases/1/")
    assert run("--release", "1", "--confidential")[0] == 0 and (out / "confidential" / "report.html").exists()
    assert "Release 1" in run("--compare", "1")[1] and (out / "revisions.xlsx").exists()
    assert "holds confidential, project.saedash, revisions.xlsx and script.zip" in run("--release", "1")[1]
    assert "It has “Release 1”" in run("--release", "Final")[1]
    assert "never changes" in run("--release", "1", "--target", "3")[1]
    project.write_bytes(fetched(choose(tab, {"release.public": True}), "download/project.saedash"))
    assert "script.zip, which may be confidential" in run()[1]


def test_a_source_and_a_period_can_be_typed_once_for_all(site):
    shared = {"publisher.source": "The Budget Survey", "publisher.reference_period": "Spring 2024"}
    tab = choose(opened(site, "indicators"), shared | {"view.subject": "2", "indicator.source": "A register"})
    first, second = (document(tab, f"briefing?indicator={key}").text for key in "12")
    assert "The Budget Survey" in first and "A register" in second and "The Budget Survey" not in second
    assert "Spring 2024" in first and "Spring 2024" in second
