"""Real server processes on free loopback ports, for tests."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
SAE_DASH = (sys.executable, "-c", "import sys; from sae_dash.cli import main; sys.exit(main())")


@dataclass
class Running:
    process: subprocess.Popen
    log_path: Path
    url: str = ""  # with the URL prefix, and no slash at the end
    link: str = ""  # as the server printed it, with any token

    def log(self):
        return self.log_path.read_text(errors="replace")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def until_logged(self, pattern):
        def found():
            assert self.process.poll() is None, f"The process ended:\n{self.log()}"
            return re.search(pattern, self.log())

        return until(found)


def until(condition, seconds=90):
    """The first true value of `condition()`. The limit is only there to end a test that hangs."""
    limit = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < limit, "The condition never came true."
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(data_dir, **env):
    """Ours without its SAE_DASH_* settings. `auth="token"` is short for `SAE_DASH_AUTH="token"`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SAE_DASH_")}
    given = {
        name if name.isupper() else f"SAE_DASH_{name.upper()}": str(value) for name, value in env.items()
    }
    return {**inherited, "SAE_DASH_DATA_DIR": str(data_dir), **given}


@contextmanager
def running(command, env=None):
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("wb") as log:
        process = subprocess.Popen(
            list(map(str, command)), cwd=ROOT, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        started = Running(process, Path(log.name))
        try:
            yield started
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                started.kill()
            print(started.log())  # pytest shows it if the test fails


@contextmanager
def running_server(data_dir, *, command=(*SAE_DASH, "serve"), **env):
    """Run `sae-dash serve` on `data_dir`. Give `port=` to come back at the same address after a restart."""
    with running(command, {"SAE_DASH_PORT": "0", **environment(data_dir, **env)}) as server:
        server.link = server.until_logged(r"running at (http\S+)\n")[1]
        server.url = server.link.partition("?")[0].rstrip("/")
        yield server


def add_user(data_dir, name, password):
    from sae_dash.web.accounts import Accounts

    Accounts(Path(data_dir)).add(name, password)
