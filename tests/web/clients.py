"""What the tests of real servers share."""

import subprocess

import requests

from tests.servers import until

PASSWORD = "a long enough password"


def visitor():
    session = requests.Session()
    session.trust_env = False  # no proxy from the environment
    return session


def signed_in(url, name):
    session = visitor()
    response = session.post(f"{url}/login", data={"name": name, "password": PASSWORD}, allow_redirects=False)
    assert response.status_code == 303
    return session


class RemoteProject:
    """A project on a server that runs tests.web.site."""

    def __init__(self, url, id=None):
        self.url, self.session = url, visitor()
        self.id = id or self.session.post(f"{url}/new?name=Incomes").text

    def post(self, path, **options):
        response = self.session.post(f"{self.url}/p/{self.id}/{path}", **options)
        response.raise_for_status()
        return response

    def job(self, key, action="get"):
        return self.post(f"jobs/{key}/{action}").json()

    def places(self):
        """Of everyone's active jobs. A running one has none."""
        return self.post("places").json()

    def job_when(self, key, **expected):
        return until(lambda: (job := self.job(key)).items() >= expected.items() and job)


def gate_pids(folder):
    return [int(pid) for pid in (folder.path / "pids").read_text().split()]


def state_of(pid):
    return subprocess.run(
        ["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True
    ).stdout.strip()[:1]


def has_ended(pid):
    return state_of(pid) in ("", "Z")
