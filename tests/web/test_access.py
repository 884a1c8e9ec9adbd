"""Sign-in in each mode. Other machines are played by the test client's REMOTE_ADDR: nothing connects."""

import os
import re
from ipaddress import ip_address, ip_network

import pytest

from sae_dash.web.accounts import Accounts, Brake
from sae_dash.web.app import services_of
from sae_dash.web.settings import Settings
from tests.project.stored import linked
from tests.servers import ROOT, add_user
from tests.web.clients import PASSWORD
from tests.web.site import name_callback, site

ELSEWHERE = {"REMOTE_ADDR": "192.0.2.7"}
BROWSER = {"Accept": "text/html,*/*"}


def sign_in(client, name="first", password=PASSWORD, **form):
    return client.post("/login", data={"name": name, "password": password, **form})


def cookie_of(response):
    return {"Cookie": response.headers["Set-Cookie"].partition(";")[0]}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with site(tmp_path_factory.mktemp("local")) as app:
        yield app.server.test_client()


@pytest.fixture
def team(tmp_path):
    add_user(tmp_path, "first", PASSWORD)
    with site(tmp_path) as app:
        yield app


@pytest.mark.parametrize("host", ["localhost:8050", "127.0.0.1:9000", "[::1]:8050"])
def test_loopback_needs_no_sign_in(local, host):
    assert local.get("/whoami", headers={"Host": host}).text == "local"
    assert local.post("/new?name=A", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://localhost:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"X-Forwarded-For": "192.0.2.7"},
    ],
)
def test_loopback_refuses_what_comes_from_outside(local, headers):
    assert local.get("/whoami", headers=headers).status_code == 403
    assert local.post("/new?name=A", headers=headers).status_code == 403


def test_a_link_from_another_site_may_be_followed_but_not_a_form(local):
    headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}
    assert local.get("/", headers=headers).status_code == 200
    assert local.post("/new?name=A", headers=headers).status_code == 403


def test_it_stays_closed_when_another_wsgi_server_listens_everywhere(local):
    assert local.get("/whoami", environ_overrides=ELSEWHERE).status_code == 403
    assert local.get("/healthz", environ_overrides=ELSEWHERE).json["status"] == "ok"


@pytest.mark.parametrize(
    "settings",
    [{"host": "0.0.0.0"}, {"host": "::"}, {"host": ""}, {"https": True}, {"allowed_hosts": ("sae.example",)}],
)
def test_a_server_meant_for_other_machines_is_never_open(tmp_path, settings):
    with site(tmp_path, **settings) as app:
        assert app.server.test_client().get("/whoami").status_code == 401


def test_the_token_link_signs_in_and_outlives_a_restart(tmp_path):
    with site(tmp_path, host="0.0.0.0") as app:
        client, token = app.server.test_client(), services_of(app).access.token
        assert client.get("/whoami?token=wröng").status_code == 401
        response = client.get(f"/whoami?a=1&token={token}")
        assert response.location == "/whoami?a=1"
        assert client.get("/whoami").text == "local"
    with site(tmp_path, host="0.0.0.0") as app:
        client = app.server.test_client(use_cookies=False)
        assert client.get("/whoami", headers=cookie_of(response)).text == "local"
        assert client.post("/login", data={"token": token}).status_code == 303
    with site(tmp_path, token="a different, long token") as app:
        client = app.server.test_client(use_cookies=False)
        assert client.get("/whoami", headers=cookie_of(response)).status_code == 401


def test_signing_in_returns_to_the_page_that_was_asked_for(team):
    client = team.server.test_client()
    form = client.get("/whoami?a=1", headers=BROWSER, follow_redirects=True)
    assert 'name="next" value="/whoami?a=1"' in form.text
    wrong, unknown = sign_in(client, password="wrong"), sign_in(client, name="nobody")
    assert (wrong.status_code, unknown.status_code) == (401, 401)
    assert wrong.text.replace("first", "nobody") == unknown.text
    response = sign_in(client, name=" First ", next="/whoami?a=1")
    assert response.location == "/whoami?a=1"
    assert "HttpOnly" in response.headers["Set-Cookie"] and "SameSite=Lax" in response.headers["Set-Cookie"]
    assert client.get("/whoami").text == "first"
    for target in ("//other.example", "https://other.example", "/\\other.example", "/\t/other.example"):
        assert client.get("/login", query_string={"next": target}).location == "/"


@pytest.mark.parametrize("event", ["sign out", "new password", "removal", "expiry"])
def test_a_kept_cookie_stops_working(team, tmp_path, event):
    client = team.server.test_client(use_cookies=False)
    cookie = cookie_of(sign_in(client))
    assert client.get("/whoami", headers=cookie).status_code == 200
    {
        "sign out": lambda: client.post("/logout", headers=cookie),
        "new password": lambda: Accounts(tmp_path).set_password("first", "another long password"),
        "removal": lambda: Accounts(tmp_path).remove("first"),
        "expiry": lambda: os.utime(next((tmp_path / "sessions").iterdir()), (0, 0)),
    }[event]()
    assert client.get("/whoami", headers=cookie).status_code == 401


def test_another_site_cannot_act_for_a_signed_in_user(team):
    client = team.server.test_client()
    sign_in(client)
    body = name_callback(client.post("/new?name=Mine").text)
    for path in ("/_dash-update-component", "/logout", "/login"):
        assert client.post(path, json=body, headers={"Origin": "http://other.example"}).status_code == 403
    own = {"Origin": "http://localhost", "Sec-Fetch-Site": "same-origin"}
    assert "Mine" in client.post("/_dash-update-component", json=body, headers=own).text


def test_failed_attempts_are_slowed_down(team):
    client = team.server.test_client()
    assert [sign_in(client, password="wrong").status_code for _ in range(5)] == [401] * 5
    response = sign_in(client)
    assert response.status_code == 429 and "Too many failed attempts" in response.text
    client.environ_base.update(ELSEWHERE)
    assert sign_in(client).status_code == 303


def test_the_wait_doubles_up_to_a_limit_and_success_clears_it():
    now, waits = [0.0], []
    brake = Brake(lambda: now[0])
    for _ in range(13):
        waits.append(wait := brake.attempt("first", "here"))
        now[0] += wait
        assert wait == 0 or brake.attempt("first", "here") == 0
    assert waits == [0, 0, 0, 0, 0, 5, 10, 20, 40, 80, 160, 300, 300]
    brake.succeeded("first", "here")
    assert brake.attempt("first", "here") == 0


def test_spreading_attempts_over_names_or_addresses_is_slowed_too():
    brake = Brake(lambda: 0.0)
    assert [brake.attempt("first", str(n)) for n in range(26)] == [0] * 25 + [5]
    assert [brake.attempt(str(n), "here") for n in range(51)] == [0] * 50 + [5]


def test_the_user_header_is_believed_only_from_the_proxy(tmp_path):
    with site(tmp_path, auth="proxy", trusted_proxies=(ip_network("192.0.2.0/29"),)) as app:

        def ask(address, name, forwarded="198.51.100.1"):
            headers = {"X-Forwarded-User": name, "X-Forwarded-For": forwarded}
            return app.server.test_client().get(
                "/whoami", headers=headers, environ_base={"REMOTE_ADDR": address}
            )

        assert ask("192.0.2.7", "first").text == "first"
        assert ask("192.0.2.8", "first", forwarded="192.0.2.7").status_code == 403
        assert ask("127.0.0.1", "first").status_code == 403
        assert {ask("192.0.2.7", name).status_code for name in ("", "a, b", "local", "(null)")} == {403}
        assert not services_of(app).can_sign_out
        store = services_of(app).store
        own = store.create("One", "First")
        assert (store.owner(own.id), store.list("first")) == ("First", [])


def test_the_compose_file_trusts_a_proxy_on_the_host_and_no_container(tmp_path, monkeypatch):
    text = (ROOT / "compose.yaml").read_text(encoding="utf-8")
    compose = dict(re.findall(r"^[ -]*(\w+): (\S+)$", text, re.MULTILINE))
    gateway = ip_address(compose["gateway"])
    assert gateway in ip_network(compose["subnet"])
    assert re.findall(r'"(.*):8050"', text) == ["127.0.0.1:8050"]
    for name in ("SAE_DASH_AUTH", "SAE_DASH_TRUSTED_PROXIES"):
        monkeypatch.setenv(name, compose[name])
    settings = Settings.from_environment()
    add_user(tmp_path, "first", PASSWORD)
    with site(tmp_path, auth=settings.auth, trusted_proxies=settings.trusted_proxies) as app:

        def browser(address, peer=gateway):
            client = app.server.test_client()
            client.environ_base.update(
                REMOTE_ADDR=str(peer), HTTP_X_FORWARDED_FOR=address, HTTP_X_FORWARDED_PROTO="https"
            )
            return client

        forgetful = browser("192.0.2.7")
        assert [sign_in(forgetful, password="wrong").status_code for _ in range(6)] == [401] * 5 + [429]
        response = sign_in(browser("192.0.2.8"))
        assert response.status_code == 303 and "Secure" in response.headers["Set-Cookie"]
        assert "Secure" not in sign_in(browser("192.0.2.8", gateway + 1)).headers["Set-Cookie"]


def test_https_and_allowed_hosts(tmp_path):
    add_user(tmp_path, "first", PASSWORD)
    with site(tmp_path, https=True, allowed_hosts=("sae.example",)) as app:
        client = app.server.test_client()
        response = sign_in(client)
        assert "Secure" in response.headers["Set-Cookie"] and "Strict-Transport-Security" in response.headers
        assert client.get("/login", headers={"Host": "sae.example:8443"}).status_code == 200
        assert client.get("/login", headers={"Host": "other.example"}).status_code == 403


def test_a_route_that_forgets_the_owner_is_still_guarded(team):
    client, store = team.server.test_client(), services_of(team).store
    mine, theirs = store.create("Mine", "first"), store.create("Theirs", "second")
    token = linked(store, theirs.id)
    assert client.get(f"/shared/{token}").text == "Theirs"
    assert client.get(f"/shared/{token}/more").status_code == 401
    sign_in(client)
    assert client.get(f"/p/{mine.id}/careless").text == "Mine"
    refusals = [client.get(f"/p/{id}/careless") for id in (theirs.id, "0" * 16, "odd")]
    assert {(response.status_code, response.text) for response in refusals} == {(404, refusals[0].text)}
    assert client.post("/_dash-update-component", json=name_callback(theirs.id)).status_code == 404
