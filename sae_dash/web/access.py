"""Who is asking. Every request needs a signed-in user unless it is one of the few named here."""

import hmac
import math
import re
from datetime import timedelta
from urllib.parse import quote, urlencode

from flask import Flask, abort, g, make_response, redirect, render_template, request
from werkzeug.wrappers import Response

from sae_dash.core import InputError
from sae_dash.project.state import NotFound

from .accounts import Accounts, Brake, account_name, stored_secret
from .guards import PEER, refuse_other_machines, refuse_other_sites, refuse_unknown_hosts
from .process import log
from .sessions import Sessions
from .settings import Settings, is_loopback, is_within

__all__ = ["LOCAL_USER", "Access", "NotAllowed", "NotFound"]

# Owns the projects made with no sign-in or with the token.
LOCAL_USER = "local"
# Matched against the route that will answer, never the path, which Dash's catch-all would also accept.
PUBLIC_ROUTES = re.compile(r"/healthz|/login|/logout|/shared/<(\w+:)?token>(/(<path:path>)?)?")


class NotAllowed(InputError):
    """The user may open the project, but not do this."""


class Access:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        root = settings.data_dir
        self._accounts = Accounts(root)
        self._brake = Brake()
        self._secret = settings.secret_key or stored_secret(root, "secret-key")
        self.sessions = Sessions(root, self._secret, settings.session_hours)
        self.mode = self._chosen_mode()
        self.token = (settings.token or stored_secret(root, "token")) if self.mode == "token" else ""

    def _chosen_mode(self) -> str:
        settings = self._settings
        if settings.auth != "auto":
            return settings.auth
        if self._accounts.hashes():
            return "accounts"
        # Any of these says that other machines are meant to reach the server, even if it is on loopback.
        hosted = settings.token or settings.trusted_proxies or settings.allowed_hosts or settings.https
        return "none" if is_loopback(settings.host) and not hosted else "token"

    @property
    def has_sessions(self) -> bool:
        return self.mode in ("token", "accounts")

    @property
    def has_people(self) -> bool:
        """Whether users can be told apart."""
        return self.mode in ("accounts", "proxy")

    def colleague(self, typed: str) -> str:
        """The name under which that person signs in. A proxy's names cannot be checked."""
        if not self.has_people:
            raise InputError("This server has no accounts, so there is nobody to give access to.")
        name = account_name(typed) if self.mode == "accounts" else typed.strip()
        if not name or len(name) > 200 or not name.isprintable():
            raise InputError("Type your colleague's user name.")
        if self.mode == "accounts" and name not in self._accounts.hashes():
            raise InputError(f"There is no user {name}. Check the spelling, or ask for an account for them.")
        return name

    def install(self, server: Flask) -> None:
        settings = self._settings
        # Cookies ignore ports, so two servers on one machine need different names.
        suffix = hmac.new(self._secret.encode(), b"cookie name", "sha256").hexdigest()[:8]
        server.config.update(
            SECRET_KEY=self._secret,
            SESSION_COOKIE_NAME=f"sae_dash_{suffix}",
            SESSION_COOKIE_PATH=settings.url_prefix or "/",
            SESSION_COOKIE_HTTPONLY=True,
            SESSION_COOKIE_SAMESITE="Lax",
            SESSION_REFRESH_EACH_REQUEST=False,
            PERMANENT_SESSION_LIFETIME=timedelta(hours=settings.session_hours),
        )
        server.before_request(self._admit)
        server.add_url_rule("/login", "login", self._login, methods=["GET", "POST"])
        server.add_url_rule("/logout", "logout", self._logout, methods=["POST"])

    def _admit(self) -> Response | None:
        rule = request.url_rule.rule if request.url_rule else ""
        if rule == "/healthz":
            return None
        if self.mode == "none":
            refuse_other_machines()
        refuse_unknown_hosts(self._settings.allowed_hosts)
        refuse_other_sites(strict=self.mode == "none")
        if PUBLIC_ROUTES.fullmatch(rule) and (request.method in ("GET", "HEAD") or "shared" not in rule):
            return None
        if self.mode == "token" and request.method == "GET" and "token" in request.args:
            return self._sign_in(LOCAL_USER, request.args["token"], _this_page())
        if user := self._identify():
            g.user = user
            return None
        if self.mode == "proxy":
            abort(403, "Open sae-dash through your organisation's sign-in page.")
        if request.method != "GET" or "text/html" not in request.headers.get("Accept", ""):
            abort(401, "You are not signed in. Reload the page to sign in.")
        return redirect(f"{request.script_root}/login?{urlencode({'next': _this_page()})}")

    def _identify(self) -> str | None:
        if self.mode == "none":
            return LOCAL_USER
        if self.mode == "token":
            return self.sessions.user({LOCAL_USER: self.token})
        if self.mode == "accounts":
            return self.sessions.user(self._accounts.hashes())
        if not is_within(request.environ[PEER], self._settings.trusted_proxies):
            return None
        name = request.headers.get(self._settings.user_header, "").strip()
        # A comma means that the header came twice, and "(null)" is Apache's word for no user.
        usable = name.isprintable() and "," not in name and name not in (LOCAL_USER, "(null)")
        return name if usable else None

    def _login(self) -> Response:
        target = _own_page(request.values.get("next", ""))
        if not self.has_sessions or (request.method != "POST" and self._identify()):
            return redirect(request.script_root + target)
        if request.method != "POST":
            return self._form(target)
        if self.mode == "token":
            return self._sign_in(LOCAL_USER, request.form.get("token", "").strip(), target)
        name = account_name(request.form.get("name", ""))[:100]
        return self._sign_in(name, request.form.get("password", ""), target)

    def _sign_in(self, name: str, secret: str, target: str) -> Response:
        address = request.remote_addr or ""
        # Everyone with a token has the same name, so only the address tells them apart.
        counted_as = name if self.mode == "accounts" else address
        if wait := math.ceil(self._brake.attempt(counted_as, address)):
            error = f"Too many failed attempts. Try again in {wait} second{'' if wait == 1 else 's'}."
            response = self._form(target, error, 429)
            response.headers["Retry-After"] = str(wait)
            return response
        if self.mode == "token":
            credential = self.token if hmac.compare_digest(secret.encode(), self.token.encode()) else None
            error = "That is not this server's token."
        else:
            credential = self._accounts.verified(name, secret)
            error = "The user name or the password is wrong."
        if credential is None:
            # The name is left out: people type their password there by mistake.
            log.warning("Failed sign-in from %s", address)
            return self._form(target, error, 401)
        self._brake.succeeded(counted_as, address)
        self.sessions.begin(name, credential)
        log.info("%s signed in from %s", name, address)
        return redirect(request.script_root + target, 303)

    def _logout(self) -> Response:
        self.sessions.end()
        return redirect(f"{request.script_root}/login", 303)

    def _form(self, target: str, error: str = "", status: int = 200) -> Response:
        name = request.form.get("name", "")
        page = render_template("login.html", mode=self.mode, next=target, error=error, name=name)
        return make_response(page, status)


def _this_page() -> str:
    query = urlencode([pair for pair in request.args.items(multi=True) if pair[0] != "token"])
    return _own_page(quote(request.path) + (f"?{query}" if query else ""))


def _own_page(target: str) -> str:
    """`target` if it is a path on this server, so that signing in cannot lead to another site."""
    return target if re.fullmatch(r"/(?!/)[\w/.~%?=&+-]*", target, re.ASCII) else "/"
