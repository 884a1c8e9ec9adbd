"""kill -9 at each moment of Publish at which the disk changes."""

import shutil
import signal
import subprocess
import sys

import pytest

from sae_dash.project.releases import PUBLIC, make_preview, preview_of, publish, stored_bundle
from sae_dash.project.state import Store
from tests.project.stored import restored_project
from tests.samples import ROOT

# Each child of the program dies at another of the calls by which a file is flushed or takes its name.
DYING = """
import os, signal, sys
from sae_dash.project.releases import publish
from sae_dash.project.state import Store

def dying(call):
    def wrapped(*arguments):
        global left
        if (left := left - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return call(*arguments)
    return wrapped

id, key, *roots = sys.argv[1:]
for left, root in enumerate(roots):
    if not (child := os.fork()):
        os.fsync, os.replace = dying(os.fsync), dying(os.replace)
        publish(Store(root), id, key, "me")
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It forks.")
def test_a_kill_leaves_a_whole_release_or_none(tmp_path):
    store = Store(tmp_path / "before")
    project = restored_project(store, "me")
    preview = preview_of(project, store.folder(project.id))
    make_preview(store.folder(project.id), preview.arguments, lambda done, total: None)
    whole = store.folder(project.id).result(preview.key).read_bytes()
    roots = [shutil.copytree(store.root, tmp_path / str(moment)) for moment in range(7)]
    command = [sys.executable, "-c", DYING, project.id, preview.key, *roots]
    endings = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout.split()
    assert endings == [str(-signal.SIGKILL)] * 6 + ["0"]

    made = []
    for after in map(Store, roots):
        made.append(len(after.load(project.id).releases))
        if not made[-1]:
            publish(after, project.id, preview.key, "me")
        Store(after.root, grace=0).tidy()
        (release,) = after.load(project.id).releases
        bundle = stored_bundle(after.folder(project.id), release)
        assert bundle.path.read_bytes() == whole and bundle.read(PUBLIC, "estimates.csv")
        assert list(bundle.path.parent.iterdir()) == [bundle.path]
    assert made == [0] * 5 + [1] * 2
