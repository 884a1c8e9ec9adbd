import os
import re
import signal
from contextlib import closing

import pytest

from sae_dash.project.state import Store
from sae_dash.web.access import NotFound
from sae_dash.web.job_records import JobRecords
from sae_dash.web.jobs import Jobs
from sae_dash.web.settings import Settings
from tests.servers import until
from tests.web.clients import gate_pids, has_ended
from tests.web.site import TASKS
from tests.web.tasks import SECRET


class Work:
    def __init__(self, store, jobs):
        self.store, self.jobs = store, jobs
        self.id = store.create("Incomes", "local").id
        self.folder = store.folder(self.id)

    def submit(self, task, key, **arguments):
        return self.jobs.submit(self.id, task, {"key": key, **arguments}, key=key, label="Work")

    def wait(self, key):
        return self.jobs.wait(self.id, key, 90)

    def hold(self, key, **arguments):
        job = self.submit("gate", key, **arguments)
        until(lambda: self.jobs.get(self.id, key).done == 3)
        return job


def pool(root, **settings):
    return closing(Jobs(Store(root), Settings(data_dir=root, workers=1, **settings), TASKS))


@pytest.fixture(scope="module")
def shared_pool(tmp_path_factory):
    root = tmp_path_factory.mktemp("jobs")
    with pool(root) as jobs:
        yield Store(root), jobs


@pytest.fixture
def work(shared_pool):
    work = Work(*shared_pool)
    yield work
    if work.folder.path.exists():
        work.store.delete(work.id)


def test_jobs_queue_show_progress_and_share_a_warm_worker(work):
    first = work.hold("a1")
    work.submit("quick", "b2")
    assert work.submit("gate", "a1").attempt == first.attempt
    waiting = [(job.key, job.state, job.done, job.total) for job in work.jobs.active(work.id)]
    assert waiting == [("a1", "running", 3, 10), ("b2", "queued", 0, 0)]
    assert work.jobs.wait(work.id, "a1", 0.05).active
    (pid,) = gate_pids(work.folder)
    assert os.getpriority(os.PRIO_PROCESS, pid) > os.getpriority(os.PRIO_PROCESS, 0) or os.nice(0) == 19

    (work.folder.path / "open").touch()
    assert [work.wait(key).state for key in ("a1", "b2")] == ["done", "done"]
    assert work.folder.result("b2").read_text() == f"quick by {pid}"
    assert work.jobs.active(work.id) == []
    assert work.store.load(work.id).revision == 1


def test_finished_work_is_repeated_only_if_its_result_is_gone(work):
    first = work.submit("quick", "a1")
    work.wait("a1")
    assert work.submit("quick", "a1").attempt == first.attempt
    work.folder.result("a1").unlink()
    assert work.submit("quick", "a1").attempt != first.attempt
    assert work.wait("a1").state == "done"
    assert work.folder.result("a1")


def test_bad_input_is_the_jobs_message(work):
    work.submit("refuse", "a1")
    job = work.wait("a1")
    assert (job.state, job.error) == ("failed", "Too few areas.")


def test_a_crash_gives_a_reference_and_logs_no_data(tmp_path, capfd):
    with pool(tmp_path) as jobs:
        work = Work(Store(tmp_path), jobs)
        work.submit("crash", "a1")
        job = work.wait("a1")
    logged = capfd.readouterr().err
    assert re.search(r"\d{4}-\d{4}", job.error)[0] in logged
    assert "KeyError" in logged and "in run_task" in logged
    assert SECRET not in logged + job.error


def test_cancel_ends_a_silent_task_and_its_children_and_skips_a_queued_one(work):
    work.hold("a1", child=True)
    work.submit("quick", "b2")
    pids = gate_pids(work.folder)
    work.jobs.cancel(work.id, "b2")
    work.jobs.cancel(work.id, "a1")
    assert [work.jobs.get(work.id, key).state for key in ("a1", "b2")] == ["cancelled", "cancelled"]
    until(lambda: all(map(has_ended, pids)))

    work.submit("quick", "c3")
    assert work.wait("c3").state == "done"
    assert work.folder.result("a1") is None and work.folder.result("b2") is None
    work.submit("quick", "b2")
    assert work.wait("b2").state == "done"
    work.jobs.cancel(work.id, "b2")
    assert work.jobs.get(work.id, "b2").state == "done"


def test_a_killed_worker_fails_its_job_and_a_retry_works(work):
    work.hold("a1")
    os.kill(gate_pids(work.folder)[0], signal.SIGKILL)
    job = work.wait("a1")
    assert job.state == "failed" and "worker stopped" in job.error
    (work.folder.path / "open").touch()
    work.submit("gate", "a1")
    assert work.wait("a1").state == "done"


def test_deleting_a_project_ends_its_job(work):
    work.hold("a1")
    (pid,) = gate_pids(work.folder)
    work.store.delete(work.id)
    until(lambda: has_ended(pid))
    assert not work.folder.path.exists()
    assert work.jobs.get(work.id, "a1") is None


def test_the_time_limit_stops_a_silent_task(tmp_path):
    with pool(tmp_path, job_minutes=0.005) as jobs:
        work = Work(Store(tmp_path), jobs)
        work.submit("gate", "a1")
        job = work.wait("a1")
    assert job.state == "failed" and "time limit of 0.005 minutes" in job.error


def test_a_job_that_nobody_takes_up_fails(work):
    work.hold("a1")
    queued = work.submit("quick", "b2")
    JobRecords(work.store).advance(queued, deadline=0)
    assert "No worker took" in work.jobs.get(work.id, "b2").error


def test_odd_keys_and_torn_records(work):
    with pytest.raises(NotFound):
        work.submit("quick", "../project.json")
    (work.folder.part("jobs") / "a1").write_text('{"key": ')
    assert work.jobs.get(work.id, "a1") is None
    work.jobs.tidy()
    assert not (work.folder.path / "jobs" / "a1").exists()


def test_two_servers_see_each_others_jobs_and_each_has_its_own_queue(tmp_path):
    with pool(tmp_path) as here, pool(tmp_path) as there:
        one, two = Work(Store(tmp_path), here), Work(Store(tmp_path), there)
        running = [work.hold("a1") for work in (one, two)]
        queued = [work.submit("quick", key) for work, key in ((one, "b2"), (two, "b2"), (one, "c3"))]
        assert [job.attempt for job in there.everyones()] == [job.attempt for job in running + queued]
        assert list(there.places(there.everyones()).values()) == [1, 1, 2]
        there.cancel(one.id, "b2")
        assert here.places(here.everyones()) == {job.attempt: 1 for job in queued[1:]}
    with pool(tmp_path) as later:
        assert later.everyones() == [] and not list((tmp_path / "active").iterdir())
