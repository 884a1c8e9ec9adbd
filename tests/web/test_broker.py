"""Jobs on a real Celery worker and a real redis-server."""

import json
import os
import shutil
import signal
from contextlib import contextmanager
from importlib.util import find_spec

import pytest

from sae_dash.project.state import Store
from tests.servers import environment, free_port, running, running_server, until
from tests.web.clients import RemoteProject, gate_pids, has_ended, state_of
from tests.web.site import SERVE, WORK
from tests.web.tasks import SHARED

pytestmark = [
    pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed"),
    pytest.mark.skipif(not find_spec("celery"), reason='Celery is not installed: pip install ".[celery]"'),
]


@contextmanager
def running_redis(port, folder):
    with running(
        ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder]
    ) as redis:
        redis.until_logged("Ready to accept")
        yield redis


@contextmanager
def running_worker(data_dir, broker_url):
    with running(WORK, environment(data_dir, broker_url=broker_url, workers=1)) as worker:
        worker.until_logged("Worker ready")
        yield worker


@pytest.fixture
def hosted(tmp_path):
    port = free_port()
    url = f"redis://127.0.0.1:{port}/0"
    with (
        running_redis(port, tmp_path) as redis,
        running_server(tmp_path, command=SERVE, broker_url=url) as server,
    ):
        project = RemoteProject(server.url)
        yield project, Store(tmp_path).folder(project.id), url, redis


def test_jobs_run_are_cancelled_and_outlive_no_worker(hosted, tmp_path):
    project, folder, url, _ = hosted
    assert "No worker is running" in project.job("a1", "quick")["error"]

    with running_worker(tmp_path, url) as worker:
        project.job("a1", "quick")
        assert project.job_when("a1", state="done")["runner"].startswith("celery")
        assert folder.result("a1").read_text().startswith("quick")

        project.job("b2", "gate")
        project.job_when("b2", state="running", done=3, total=10)
        assert project.job("c3", "refuse")["state"] == "queued"
        assert project.job("b2", "cancel")["state"] == "cancelled"
        until(lambda: has_ended(gate_pids(folder)[0]))
        assert project.job_when("c3", state="failed")["error"] == "Too few areas."
        assert folder.result("b2") is None

        project.job("b2", "gate")
        project.job_when("b2", state="running", done=3)
        project.job("d4", "quick")
        worker.kill()
        assert "interrupted" in project.job_when("b2", state="failed")["error"]
        until(lambda: has_ended(gate_pids(folder)[0]))
        assert project.places() == {}
        assert "No worker is running" in project.job("d4")["error"]

    with running_worker(tmp_path, url) as worker:
        project.job("b2", "gate")
        project.job_when("b2", state="running", done=3)
    assert worker.process.returncode == 0
    assert project.job("b2")["state"] == "failed"


def test_a_broker_that_is_down_gives_a_message_and_work_resumes_when_it_is_back(hosted, tmp_path):
    project, _, url, redis = hosted
    with running_worker(tmp_path, url):
        redis.kill()
        assert "queue cannot be reached" in project.job("a1", "quick")["error"]
        with running_redis(url.rpartition(":")[2].removesuffix("/0"), tmp_path):
            project.job("a1", "quick")
            assert project.job_when("a1", state="done")["error"] == ""


def test_queued_and_running_jobs_outlive_the_server_and_can_still_be_cancelled(tmp_path):
    port = free_port()
    url = f"redis://127.0.0.1:{port}/0"
    with running_redis(port, tmp_path), running_worker(tmp_path, url):
        with running_server(tmp_path, command=SERVE, broker_url=url) as server:
            project = RemoteProject(server.url)
            project.job("a1", "gate")
            project.job_when("a1", state="running", done=3)
            for key in ("b2", "c3"):
                project.job(key, "quick")
            server.kill()
        with running_server(tmp_path, command=SERVE, broker_url=url) as server:
            project, folder = RemoteProject(server.url, project.id), Store(tmp_path).folder(project.id)
            assert project.places() == {"a1": None, "b2": 1, "c3": 2}
            project.job("b2", "cancel")
            assert project.places() == {"a1": None, "c3": 1}
            project.job("a1", "cancel")
            project.job_when("c3", state="done")
            assert has_ended(gate_pids(folder)[0]) and project.places() == {}
            assert project.job("b2")["state"] == "cancelled"
            assert folder.result("a1") is None and folder.result("b2") is None


def test_a_job_that_the_broker_forgot_stays_listed_and_can_be_cancelled_and_started_again(hosted, tmp_path):
    project, folder, url, redis = hosted
    with running_worker(tmp_path, url):
        project.job("a1", "gate")
        project.job_when("a1", state="running", done=3)
        project.job("b2", "quick")
        redis.kill()
        assert project.places() == {"a1": None, "b2": 1}
        assert project.job("b2", "cancel")["state"] == "cancelled"
        with running_redis(url.rpartition(":")[2].removesuffix("/0"), tmp_path):
            project.job("b2", "quick")
            (folder.path / "open").touch()
            for key in ("a1", "b2"):
                project.job_when(key, state="done")
            assert project.places() == {}


def both_computing(folder, but=()):
    """The process ids of the owner and its helper, once each has begun a piece."""

    def pids():
        marks = sorted(folder.path.glob("computing-*"), key=lambda path: path.stat().st_mtime_ns)
        found = [int(path.name.partition("-")[2]) for path in marks]
        return len(living := [pid for pid in found if pid not in but]) == 2 and living

    return until(pids)


def finished(project, folder, key, task):
    """Who computed its pieces. The numbers must be those of one process."""
    (folder.path / "open").touch()
    job = project.job_when(key, state="done")
    assert job["done"] == job["total"] > 0
    found = json.loads(folder.result(key).read_text())
    assert found["numbers"] == SHARED[task](lambda done, total: None)
    until(lambda: not list(folder.path.glob("jobs/*.pieces")))
    for path in [folder.path / "open", *folder.path.glob("computing-*")]:
        path.unlink()
    return set(found["by"])


def test_two_workers_share_a_bootstrap_which_needs_no_helper_and_starves_nobody(hosted, tmp_path):
    project, folder, url, _ = hosted
    with running_worker(tmp_path, url), running_worker(tmp_path, url):
        project.job("a1", "poverty")
        pids = both_computing(folder)
        assert finished(project, folder, "a1", "poverty") == set(pids)

        project.job("b2", "bootstrap")
        owner, helper = both_computing(folder)
        other = RemoteProject(project.url)
        other.job("c3", "quick")
        other.job_when("c3", state="done")
        assert has_ended(helper)
        _, returned = both_computing(folder, but=[helper])
        os.kill(returned, signal.SIGSTOP)
        until(lambda: state_of(returned) == "T")  # its other threads run on until the signal is taken
        assert finished(project, folder, "b2", "bootstrap") == {owner}
        until(lambda: has_ended(returned))

        project.job("d4", "bootstrap")
        pids = both_computing(folder)
        project.job("d4", "cancel")
        until(lambda: all(map(has_ended, pids)) and not list(folder.path.glob("jobs/*.pieces")))
        assert folder.result("d4") is None

        project.job("e5", "bootstrap")
        pids = both_computing(folder, but=pids)
        project.post("delete")
        until(lambda: all(map(has_ended, pids)))
        assert not folder.path.exists()
