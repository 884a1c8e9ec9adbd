import io
import json
import random
import zipfile

import pytest

from sae_dash.core import InputError
from sae_dash.project.state import Store, read_archive, write_archive
from sae_dash.readers import Limits
from tests.project.stored import filled_project, linked


@pytest.fixture
def saved(tmp_path):
    source = Store(tmp_path / "source")
    project = filled_project(source, owner="the-owner")
    token = linked(source, project.id)
    source.folder(project.id).add_file(io.BytesIO(b"a replaced upload"))
    path = tmp_path / "incomes.saedash"
    with path.open("wb") as stream:
        write_archive(source, project.id, stream)
    return path, project, token


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "target")


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repack(path, changes):
    contents = {**members(path), **changes}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in contents.items():
            if data is not None:
                archive.writestr(name, data)


def assert_refused(path, store, message, **options):
    with pytest.raises(InputError, match=message):
        read_archive(path, store, "second", **options)
    assert list((store.root / "projects").iterdir()) == []


def test_a_project_moves_to_another_server(saved, store):
    path, project, _ = saved
    opened = read_archive(path, store, "second")
    assert store.list("second") == [opened]
    assert (opened.name, opened.analysis, opened.links) == (project.name, project.analysis, ())
    assert store.folder(opened.id).file(*project.analysis.digests()).read_bytes().startswith(b"area")
    assert store.folder(opened.id).result("a1").read_bytes() == b"estimates"


def test_the_file_holds_no_owner_token_or_unused_upload(saved):
    path, project, token = saved
    assert set(members(path)) == {"project.json", f"files/{min(project.analysis.digests())}", "results/a1"}
    text = members(path)["project.json"].decode()
    assert token not in text and "the-owner" not in text


def test_members_that_the_analysis_does_not_name_are_ignored(saved, store, tmp_path):
    repack(saved[0], {"../../stray": b"x", "files/../stray": b"x", "owner": b"first"})
    assert read_archive(saved[0], store, "second").owner == "second"
    assert list(tmp_path.rglob("stray")) == []


@pytest.mark.parametrize(("data", "message"), [(b"edited", "altered"), (None, "lacks")])
def test_a_changed_or_missing_data_file_is_refused(saved, store, data, message):
    path, project, _ = saved
    repack(path, {f"files/{min(project.analysis.digests())}": data})
    assert_refused(path, store, message)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"format": 99}, "newer release"),
        (
            {"format": 1, "name": "A", "analysis": {"results": {"fit:1": "../owner"}}},
            "not a sae-dash project",
        ),
        ({"format": 1, "name": "A", "analysis": {"models": 3}}, "not a sae-dash project"),
        ({"format": 1}, "not a sae-dash project"),
        ([], "not a sae-dash project"),
    ],
)
def test_a_document_that_cannot_be_used_is_refused(saved, store, document, message):
    repack(saved[0], {"project.json": json.dumps(document)})
    assert_refused(saved[0], store, message)


def test_a_file_that_unpacks_beyond_the_limit_is_refused(saved, store):
    repack(saved[0], {"results/a1": bytes(2**21)})
    assert_refused(saved[0], store, "unpacks to more than", limits=Limits(unpacked_bytes=2**20))


def test_damage_anywhere_gives_a_message_or_the_right_project(saved, store):
    path, project, _ = saved
    good, generator = path.read_bytes(), random.Random(1)
    for data in (b"", b"area,income\n", good[: len(good) // 2]):
        path.write_bytes(data)
        assert_refused(path, store, "not a sae-dash project")
    for position in range(0, len(good), 7):
        path.write_bytes(good[:position] + generator.randbytes(1) + good[position + 1 :])
        try:
            assert read_archive(path, store, "second").analysis == project.analysis
        except InputError as error:
            assert "project file" in str(error)
