"""A request that is sent again acts once."""

import errno
import io
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from werkzeug.exceptions import ServiceUnavailable

from sae_dash.project.state import write_archive
from sae_dash.web import receipts
from sae_dash.web.receipts import Receipts
from tests.walk.projects import opened
from tests.walk.tab import Site
from tests.web.callbacks import page_call


class Counted:
    calls = 0

    def __call__(self):
        self.calls += 1
        return {"call": self.calls}


def test_each_users_tab_has_its_own_serials_which_outlast_a_restart(tmp_path):
    work, sent = (
        Counted(),
        [("ann", "a", 1), ("ann", "a", 1), ("ann", "b", 1), ("bo", "a", 1), ("ann", "a", 2)],
    )
    assert [Receipts(tmp_path).once(*each, work)["call"] for each in sent] == [1, 1, 2, 3, 4]
    assert Receipts(tmp_path).once("ann", "a", 1, work) == {} and work.calls == 4


@pytest.mark.parametrize("servers", [1, 2])
def test_a_second_attempt_waits_for_the_first(tmp_path, monkeypatch, servers):
    first, work, began, may_end = Receipts(tmp_path), Counted(), threading.Event(), threading.Event()
    second = first if servers == 1 else Receipts(tmp_path)

    def slow():
        began.set()
        may_end.wait(60)
        return work()

    with ThreadPoolExecutor() as threads:
        running = threads.submit(first.once, "ann", "a", 1, slow)
        began.wait(60)
        with monkeypatch.context() as patch, pytest.raises(ServiceUnavailable):
            patch.setattr(receipts, "_WAIT_SECONDS", 0.01)
            second.once("ann", "a", 1, work)
        again = threads.submit(second.once, "ann", "a", 1, work)
        may_end.set()
    assert running.result() == again.result() == {"call": 1}


def test_a_full_disk_neither_stops_the_work_nor_repeats_it(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    for name in ("write_atomically", "FileLock"):
        monkeypatch.setattr(receipts, name, full)
    kept, work = Receipts(tmp_path), Counted()
    assert [kept.once("ann", "a", serial, work)["call"] for serial in (1, 1, 2)] == [1, 1, 2]


def test_only_old_receipts_are_tidied_away(tmp_path):
    kept, work = Receipts(tmp_path), Counted()
    kept.once("ann", "old", 1, work)
    old = list((tmp_path / "receipts").iterdir())
    for path in old:
        os.utime(path, (0, 0))
    kept.once("ann", "new", 1, work)
    kept.tidy()
    assert not any(path.exists() for path in old)
    assert kept.once("ann", "new", 1, work) == {"call": 2}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with closing(Site(tmp_path_factory.mktemp("site"))) as site:
        yield site


class Session:
    def __init__(self, site):
        self.post = lambda url, json, allow_redirects: site.client.post(url, json=json)


def sent(site, path, **command):
    return page_call(Session(site), "", path, **command).json


def test_a_start_page_command_leads_to_the_same_project_after_a_restart(site):
    before, command = len(site.store.ids()), {"action": "new-project", "editor": "one", "serial": 1}
    with closing(Site(site.store.root)) as restarted:
        first, again = (sent(each, "/", **command)["response"]["url"] for each in (site, restarted))
    assert first == again and len(site.store.ids()) == before + 1


def test_a_repeated_command_brings_the_view_and_the_refusal_that_it_led_to(site):
    id = opened(site, "plain").project
    tab = {"path": f"/p/{id}/models", "project": id, "editor": "two", "views": {id: {}}}
    first, again = (sent(site, **tab, serial=1, action="add-model")["response"]["rendered"] for _ in range(2))
    assert first == again and first["data"]["view"] and len(site.store.load(id).analysis.models) == 2
    first, again = (sent(site, **tab, serial=2, action="start")["response"]["rendered"] for _ in range(2))
    assert first == again and first["data"]["refusal"] == "There is no such task."


def test_after_a_crash_a_setting_is_made_again_but_an_action_is_left_to_the_user(site):
    id = opened(site, "plain").project
    tab = {"path": f"/p/{id}/models", "project": id, "editor": "three"}

    def crash(serial):
        with pytest.raises(SystemExit):
            site.services.receipts.once("local", "three", serial, sys.exit)

    crash(1)
    said = sent(site, **tab, serial=1, action="add-model")["response"]["rendered"]["data"]["refusal"]
    assert "The server stopped" in said and len(site.store.load(id).analysis.models) == 1
    crash(2)
    sent(site, **tab, serial=2, changes=[{"path": "model.seed", "value": 7}])
    assert site.store.load(id).analysis.model.seed == 7


def test_a_project_file_and_the_last_part_of_a_census_are_taken_once(site):
    id, archive = site.new_tab().project, io.BytesIO()
    write_archive(site.store, id, archive)
    before = len(site.store.ids())

    def twice(url, data):
        first, again = (site.client.post(url, data=data, headers={"X-Upload": "ab"}).json for _ in range(2))
        assert first == again
        return first

    assert twice("/open?name=a.zip", archive.getvalue())["open"] and len(site.store.ids()) == before + 1
    url = f"/p/{id}/census/upload?name=a.csv&size=4&token=ab&offset="
    assert twice(f"{url}0", b"a\n")["digest"] is None
    assert site.store.folder(id).file(twice(f"{url}2", b"1\n")["digest"]).read_bytes() == b"a\n1\n"
