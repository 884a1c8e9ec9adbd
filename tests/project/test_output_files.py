"""A command's files are written together or not at all."""

import errno
import os
import stat
import subprocess
import sys

import pytest

from sae_dash.cli import main
from sae_dash.core import InputError
from sae_dash.project.output_files import write_together
from sae_dash.project.output_folder import refuse_a_mixture
from sae_dash.project.state import Store, write_archive
from tests.machine import room_for
from tests.project.stored import restored_project
from tests.samples import OWN

posix = pytest.mark.skipif(os.name != "posix", reason="links, pipes and permissions")


def held(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_failed_write_leaves_everything_as_it_was(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    before, files = held(tmp_path), {tmp_path / "a": b"new", tmp_path / "more" / "b": [bytes(80), bytes(80)]}
    with room_for(100), pytest.raises(OSError) as raised:
        write_together(files, make_folders=True)
    assert held(tmp_path) == before and raised.value.filename == str(tmp_path / "more" / "b")


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_cannot_be_replaced_brings_the_others_back(tmp_path, monkeypatch, has_links):
    def replace(source, target, real=os.replace):
        if target.name == "c" and source.read_bytes() == b"new":
            raise PermissionError(errno.EACCES, "It is open in another program")
        real(source, target)

    def link(*_):
        raise OSError(errno.EPERM, "No links")

    for name in "ac":
        (tmp_path / name).write_bytes(b"old")
    before = held(tmp_path)
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(os, "link", os.link if has_links else link)
    with pytest.raises(PermissionError):
        write_together({tmp_path / name: b"new" for name in "abc"})
    assert held(tmp_path) == before


@posix
def test_permissions_links_and_pipes_stay(tmp_path):
    usual, private, link, pipe, new = (
        tmp_path / name for name in ("usual", "private", "link", "pipe", "new")
    )
    usual.write_bytes(b"")
    private.touch(0o640)
    link.symlink_to("private")
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_together({link: b"linked", pipe: b"piped", new: b"new"})
        assert reader.read() == b"piped"
    assert link.is_symlink() and private.read_bytes() == b"linked" and pipe.is_fifo()
    assert stat.S_IMODE(private.stat().st_mode) == 0o640 and new.stat().st_mode == usual.stat().st_mode
    assert len(list(tmp_path.iterdir())) == 5


@posix
def test_standard_output_by_name_is_written_where_it_leads(tmp_path):
    words = ["direct", OWN / "households.csv", "--y", "income", "--domains", "district"]
    with (tmp_path / "log").open("w+b") as log:
        subprocess.run([sys.executable, "-m", "sae_dash", *words, "--output", "/dev/stdout"], stdout=log)
        assert b"estimate" in log.readline()


def test_a_failed_fit_writes_none_of_its_files(tmp_path, capsys):
    words = ["fit", OWN / "areas.csv", "--formula", "y ~ x1", "--vardir", "y_var", "--domains", "area"]
    (output := tmp_path / "out.html").write_bytes(b"old")
    with room_for(2**20):
        assert main([*map(str, words), "--output", str(output)]) == 2
    assert f"{output}: {os.strerror(errno.EFBIG)}" in capsys.readouterr().err
    assert list(held(tmp_path).values()) == [b"old"]


def test_a_failed_run_leaves_the_earlier_run(tmp_path):
    store, output = Store(tmp_path / "store"), tmp_path / "out"
    with (tmp_path / "p.saedash").open("wb") as stream:
        write_archive(store, restored_project(store, "me").id, stream)
    output.mkdir()
    for name in ("estimates.csv", "report.html", "project.saedash"):
        (output / name).write_bytes(b"old")
    before = held(output)
    with room_for(2**20):
        assert main(["run", str(tmp_path / "p.saedash"), "--output", str(output)]) == 2
    assert held(output) == before


def test_a_run_without_its_main_indicator_is_not_mixed_with_an_earlier_one(tmp_path):
    refuse_a_mixture(tmp_path, ["all-indicators.csv"], "Income failed.")
    (tmp_path / "estimates.csv").write_bytes(b"old")
    with pytest.raises(InputError, match=r"Income failed\. Nothing was written.*estimates\.csv"):
        refuse_a_mixture(tmp_path, ["all-indicators.csv"], "Income failed.")
