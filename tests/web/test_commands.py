import argparse
import io
import re
import socket

import pytest

from sae_dash.core import InputError
from sae_dash.project.state import Store
from sae_dash.web.accounts import Accounts
from sae_dash.web.commands import add_commands
from sae_dash.web.settings import VARIABLES, Settings
from tests.project.stored import linked
from tests.servers import ROOT, running_server
from tests.web.clients import PASSWORD, visitor
from tests.web.site import SERVE, install


@pytest.fixture
def run(tmp_path, monkeypatch):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("SAE_DASH_DATA_DIR", str(tmp_path))
    parser = argparse.ArgumentParser()
    add_commands(parser.add_subparsers(), install)

    def run(*words, typed=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed + "\n"))
        args = parser.parse_args(words)
        return args.run(args)

    return run


def test_accounts_are_added_changed_and_removed(run, tmp_path, capsys):
    accounts, store = Accounts(tmp_path), Store(tmp_path)
    assert run("user", "add", "First") == run("user", "add", "second") == 0
    assert accounts.verified("first", PASSWORD) and PASSWORD not in (tmp_path / "accounts.json").read_text()
    run("user", "password", "first", typed="another long password")
    assert accounts.verified("first", "another long password") and not accounts.verified("first", PASSWORD)

    project = store.create("Kept", "second")
    linked(store, project.id)
    other = store.create("Another's", "first")
    store.grant(other.id, "second", "edit")
    run("user", "remove", "second")
    assert not store.load(project.id).links and not store.colleagues(other.id)
    capsys.readouterr()
    run("user", "list")
    assert capsys.readouterr().out == "first\n"


def test_mistakes_are_explained(run, tmp_path, monkeypatch):
    run("user", "add", "first")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for words, message in (
            (["user", "add", "first"], "already a user"),
            (["user", "add", "two words"], "no spaces"),
            (["user", "remove", "nobody"], "no user nobody"),
            (["user", "password", "first"], "at least 10 characters"),
            (["worker"], "SAE_DASH_BROKER_URL"),
            (["serve", "--port", str(taken.getsockname()[1])], "Choose another with --host or --port"),
        ):
            with pytest.raises(InputError, match=message):
                run(*words, typed="short")
    monkeypatch.setenv("SAE_DASH_DATA_DIR", str(tmp_path / "accounts.json"))
    with pytest.raises(InputError, match="Cannot write"):
        run("user", "list")


def test_the_printed_link_signs_in(tmp_path):
    with running_server(tmp_path, command=SERVE, auth="token", workers=1) as server:
        session = visitor()
        assert session.get(f"{server.url}/healthz").json()["status"] == "ok"
        assert session.get(f"{server.url}/whoami").status_code == 401
        assert session.get(server.link).url == f"{server.url}/"
        assert session.get(f"{server.url}/whoami").text == "local"


def test_settings_are_read_from_the_environment(run, monkeypatch):
    given = {"URL_PREFIX": "sae/", "HTTPS": "Yes", "TRUSTED_PROXIES": "10.0.0.0/8, ::1", "WORKERS": " "}
    for name, value in given.items():
        monkeypatch.setenv(f"SAE_DASH_{name}", value)
    settings = Settings.from_environment()
    assert (settings.url_prefix, settings.https, settings.workers) == ("/sae", True, Settings().workers)
    assert list(map(str, settings.trusted_proxies)) == ["10.0.0.0/8", "::1/128"]


@pytest.mark.parametrize(
    "setting",
    [
        "AUTH=none",
        "AUTH=proxy",
        "PORT=http",
        "WORKERS=0",
        "JOB_MINUTES=nan",
        "HTTPS=maybe",
        "TOKEN=short",
        "URL_PREFIX=/a?b",
        "TRUSTED_PROXIES=nginx",
        "ALLOWED_HOSTS=a.example:80",
    ],
)
def test_a_bad_setting_is_named(run, monkeypatch, setting):
    name, value = f"SAE_DASH_{setting}".split("=")
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=name):
        Settings.from_environment()


def test_the_docs_list_every_setting_and_no_other():
    def names(text):
        return set(re.findall(r"SAE_DASH_[A-Z_]*[A-Z]\b", text))

    sources = [path for folder in ("sae_dash", "layouts", "tests") for path in (ROOT / folder).rglob("*.py")]
    sources += [path for path in (ROOT / "scripts").glob("*") if path.is_file()]
    used = names("".join(path.read_text(encoding="utf-8") for path in sources))
    rows = re.findall(r"(?m)^\| `\w+`", (ROOT / "docs" / "settings.md").read_text(encoding="utf-8"))
    assert names("".join(rows)) == used
