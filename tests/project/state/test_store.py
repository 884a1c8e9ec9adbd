import errno
import hashlib
import io
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sae_dash.core import InputError
from sae_dash.project.models import current_fit
from sae_dash.project.state import (
    FORMAT,
    Analysis,
    Author,
    Conflict,
    NotFound,
    ReleaseSettings,
    Store,
    _migrations,
)
from sae_dash.project.tables import Workspace
from tests.project.stored import analysis_of, filled_project, linked, restored_project, with_credit
from tests.servers import ROOT


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "data")


@pytest.fixture
def project(store):
    return filled_project(store)


def rewrite(store, project, **changes):
    path = store.folder(project.id).path / "project.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))


def test_a_project_comes_back_as_it_was_saved(store, tmp_path):
    (tmp_path / "a.csv").write_bytes(b"a,b\n")
    digest = hashlib.sha256(b"a,b\n").hexdigest()
    made = store.create("  Armut   in Österreich ", "first", analysis_of(digest), [tmp_path / "a.csv"])
    assert Store(store.root).load(made.id) == made
    assert (made.name, made.owner, made.format) == ("Armut in Österreich", "first", 3)
    assert store.folder(made.id).file(digest).read_bytes() == b"a,b\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_project_is_handed_over_by_a_name_typed_in_any_case(store, encoding):
    made = store.create("One", "first")
    (store.folder(made.id).path / "owner").write_text("Second\r\n", encoding)
    assert store.owner(made.id) == "second"
    assert [project.id for project in store.list("second")] == [made.id]
    assert store.list("first") == []


def test_lists_are_by_owner_and_newest_first(store):
    one, two = store.create("One", "first"), store.create("Two", "first")
    store.create("Other", "second")
    assert store.list("first") == [two, one]
    store.update(one.id, with_credit("changed"))
    assert [project.name for project in store.list("first")] == ["One", "Two"]


@pytest.mark.parametrize("id", ["", "..", "../data", "0" * 16, "0" * 16 + "\n", "\0", None, 7])
def test_odd_ids_are_not_found(store, id):
    for action in (store.load, store.folder, store.delete, store.owner):
        with pytest.raises(NotFound):
            action(id)
    assert list((store.root / "locks").iterdir()) == []


@pytest.mark.parametrize("name", ["", " \n", "x" * 121])
def test_bad_names_are_refused(store, project, name):
    with pytest.raises(InputError, match="name"):
        store.rename(project.id, name)


def test_a_tab_conflicts_with_others_but_not_with_itself(store, project):
    def write(text, seen, editor):
        return store.update(project.id, with_credit(text), Author(tab=editor, seen=seen)).revision

    assert (write("a", 1, "tab 1"), write("b", 1, "tab 1")) == (2, 3)
    with pytest.raises(Conflict, match="another tab"):
        write("c", 2, "tab 2")
    assert write("c", 3, "tab 2") == 4
    assert write("d", None, "tab 1") == 5
    # Tab 1 wrote last, but has still not seen what tab 2 wrote before that.
    for seen, editor in ((3, "tab 1"), (4, ""), (9, "tab 1")):
        with pytest.raises(Conflict):
            write("e", seen, editor)
    assert store.load(project.id).analysis.data.credit == "d"


def test_only_a_real_change_to_the_analysis_is_a_revision(store, project):
    assert store.update(project.id, lambda analysis: analysis.model_copy()) == project
    store.rename(project.id, "Renamed")
    linked(store, project.id)
    store.folder(project.id).write_result("ff", b"")
    assert (store.load(project.id).revision, store.load(project.id).name) == (1, "Renamed")


@pytest.mark.parametrize("value", [-1.0, float("nan"), "many"])
def test_a_value_that_could_not_be_read_back_is_not_saved(store, project, value):
    release = ReleaseSettings().model_copy(update={"caution": value})
    with pytest.raises(InputError, match=r"release\.caution"):
        store.update(project.id, lambda analysis: analysis.model_copy(update={"release": release}))
    assert store.load(project.id) == project


def test_a_change_that_raises_loses_nothing(store, project):
    with pytest.raises(ZeroDivisionError):
        store.update(project.id, lambda analysis: 1 / 0)
    assert store.load(project.id) == project
    assert store.update(project.id, with_credit("next")).revision == 2


APPEND = """
import sys
from sae_dash.project.state import Store
from tests.project.stored import with_credit
print(flush=True)
for _ in range(40):
    Store(sys.argv[1]).update(sys.argv[2], lambda a: with_credit(a.data.credit + "p")(a))
"""


def test_threads_and_processes_lose_no_update(store, project):
    def append(_):
        store.update(project.id, lambda analysis: with_credit(analysis.data.credit + "t")(analysis))

    command = [sys.executable, "-c", APPEND, store.root, project.id]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as other, ThreadPoolExecutor(4) as pool:
        other.stdout.readline()
        list(pool.map(append, range(40)))
    assert sorted(store.load(project.id).analysis.data.credit) == ["p"] * 40 + ["t"] * 40


@pytest.mark.parametrize("failing", ["fsync", "replace"])
def test_a_full_disk_gives_a_message_and_keeps_the_last_state(store, project, monkeypatch, failing):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    folder = store.folder(project.id)
    store.update(project.id, lambda analysis: analysis)
    before = set((store.root / "projects").rglob("*"))
    monkeypatch.setattr(os, failing, full)
    for action in (
        lambda: store.update(project.id, with_credit("lost")),
        lambda: store.copy(project.id, "first"),
        lambda: folder.add_file(io.BytesIO(b"more")),
        lambda: folder.write_result("ff", b"more"),
    ):
        with pytest.raises(InputError, match="disk is full"):
            action()
    assert store.list("first") == [project]
    new = set((store.root / "projects").rglob("*")) - before
    assert [path for path in new if "history" not in str(path) or ".unfinished" in path.name] == []
    assert store.history(project).after(1) is None


def test_an_upload_over_the_limit_leaves_nothing(store):
    folder = store.folder(store.create("Empty", "first").id)
    with pytest.raises(InputError, match="limit of 1 MB"):
        folder.add_file(io.BytesIO(bytes(2**20 + 1)), 2**20)
    assert list((folder.path / "files").iterdir()) == []
    assert folder.file(folder.add_file(io.BytesIO(bytes(2**20)), 2**20)).stat().st_size == 2**20


def test_names_of_files_and_results_cannot_leave_the_folder(store, project):
    folder = store.folder(project.id)
    for action in (folder.file, folder.result, lambda key: folder.write_result(key, b"")):
        with pytest.raises(NotFound):
            action("../project.json")


def test_damaged_and_newer_projects_are_reported_and_hide_nothing(store, project):
    damaged, newer = filled_project(store), filled_project(store)
    (store.folder(damaged.id).path / "project.json").write_text('{"format": 1, "na')
    rewrite(store, newer, format=FORMAT + 1)
    assert store.list("first") == [project]
    reasons = store.unreadable("first")
    assert "damaged" in reasons[damaged.id] and "newer release" in reasons[newer.id]
    assert store.unreadable("second") == {}
    with pytest.raises(InputError, match="Upgrade sae-dash"):
        store.rename(newer.id, "Overwritten")
    Store(store.root, grace=0).tidy()
    assert store.folder(newer.id).result("a1")
    store.delete(damaged.id)
    assert list(store.unreadable("first")) == [newer.id]


def test_older_formats_are_migrated(store, project, monkeypatch):
    monkeypatch.setattr(_migrations, "FORMAT", FORMAT + 1)
    monkeypatch.setitem(_migrations.MIGRATIONS, FORMAT, lambda old: {**old, "name": old["name"].upper()})
    assert (store.load(project.id).format, store.load(project.id).name) == (FORMAT + 1, "INCOMES")


def test_a_copy_stands_alone_and_deleting_removes_everything(store, project):
    linked(store, project.id)
    folder = store.folder(project.id)
    copy = store.copy(project.id, "second")
    store.delete(project.id)
    with pytest.raises(NotFound):
        folder.write_result("ff", b"late")
    assert [path for path in store.root.rglob("*") if project.id in str(path)] == []
    assert (copy.name, copy.analysis, copy.links) == ("Incomes (copy)", project.analysis, ())
    assert store.folder(copy.id).file(*copy.analysis.digests()).read_bytes().startswith(b"area")
    assert store.folder(copy.id).result("a1").read_bytes() == b"estimates"


def test_a_share_link_can_be_withdrawn(store, project):
    token = linked(store, project.id)
    assert linked(store, project.id) == token == store.shared(token)[1].token
    for wrong in ("", project.id, token[:-1], token + "é"):
        with pytest.raises(NotFound):
            store.shared(wrong)
    store.amend(project.id, lambda own: own.unlinked(token))
    assert linked(store, project.id) != token
    with pytest.raises(NotFound):
        store.shared(token)


def test_unused_files_go_after_the_grace_period(store, project):
    folder = store.folder(project.id)
    used = [folder.file(*project.analysis.digests()), folder.result("a1")]
    stray, fresh = (folder.file(folder.add_file(io.BytesIO(data))) for data in (b"stray", b"fresh"))
    crashed = store.root / "projects" / ".unfinished-0"
    crashed.mkdir()
    for path in (*used, stray, crashed):
        os.utime(path, (0, 0))
    store.tidy()
    assert [path.exists() for path in (*used, fresh, stray, crashed)] == [True, True, True, False, False]
    # The grace period starts when the analysis lets go of a file, not when it was uploaded.
    store.update(project.id, lambda _: Analysis())
    Store(store.root, grace=0).tidy()
    assert all(path.exists() for path in used)  # the history needs them
    store.forget_history(project.id)
    assert all(path.exists() for path in used)
    Store(store.root, grace=0).tidy()
    assert not any(path.exists() for path in (*used, fresh))


@pytest.mark.skipif(os.name != "posix", reason="POSIX permissions")
def test_everything_is_private_to_the_system_user(store, project):
    store.rename(project.id, "Private")
    assert {path.stat().st_mode & 0o077 for path in (store.root, *store.root.rglob("*"))} == {0}


def test_a_project_stored_in_format_1_still_opens_with_its_fit(store):
    """If this fails, add a migration. Users have projects like this one, so the fixture never changes."""
    project = restored_project(store, "first")
    workspace = Workspace(project.analysis, store.folder(project.id))
    assert (project.name, project.analysis.model.terms) == ("Reference areas", ("x1", "x2"))
    assert "y_var" in workspace.table("survey").columns
    fit = current_fit(workspace)
    assert fit.parameters["sigma2_u"] == pytest.approx(3.142827477, rel=1e-5)
    assert fit.estimates.loc["A0001", "estimate"] == pytest.approx(17.09392018, rel=1e-5)
