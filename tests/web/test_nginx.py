"""The nginx configuration in docs/hosting.md, in front of a real server."""

import re
import shutil
import socket
from urllib.parse import urlsplit

import pytest

from tests.servers import ROOT, add_user, free_port, running, running_server, until
from tests.web.clients import PASSWORD, visitor
from tests.web.site import SERVE, name_callback

NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
pytestmark = pytest.mark.skipif(not NGINX, reason="nginx is not installed")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def origin(tmp_path):
    add_user(tmp_path / "data", "first", PASSWORD)
    settings = {"url_prefix": "/sae", "trusted_proxies": "127.0.0.1", "auth": "accounts", "workers": 1}
    with running_server(tmp_path / "data", command=SERVE, **settings) as server:
        documented = re.search(r"(?s)```nginx\n(.*?)```", (ROOT / "docs" / "hosting.md").read_text("utf-8"))[
            1
        ]
        location, port = documented.replace("127.0.0.1:8050", urlsplit(server.url).netloc), free_port()
        scratch = "".join(
            f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid nginx.pid; events {{}} "
            f"http {{ access_log off; {scratch} server {{ listen 127.0.0.1:{port};\n{location}\n}} }}"
        )
        with running([NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
            until(lambda: nginx.process.poll() is not None or is_listening(port))
            yield f"http://127.0.0.1:{port}"


def test_it_works_under_a_prefix_behind_nginx(origin):
    url, browser = f"{origin}/sae", visitor()
    browser.headers["Accept"] = "text/html,*/*"
    form = browser.get(url)
    assert form.url == f"{url}/login?next=%2F" and 'action="/sae/login"' in form.text

    browser.headers["Origin"] = origin
    page = browser.post(f"{url}/login", data={"name": "first", "password": PASSWORD, "next": "/"})
    assert page.url == f"{url}/" and [cookie.path for cookie in browser.cookies] == ["/sae"]
    links = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert {browser.get(origin + link).status_code for link in links} == {200}

    id = browser.post(f"{url}/new?name=Incomes").text
    assert "Incomes" in browser.post(f"{url}/_dash-update-component", json=name_callback(id)).text
    assert browser.post(f"{url}/p/{id}/upload", data=bytes(5 * 2**20)).status_code == 200
    assert browser.post(f"{url}/logout").url == f"{url}/login"
    assert browser.post(f"{url}/new?name=More").status_code == 401
