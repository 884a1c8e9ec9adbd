"""The commands `serve`, `worker` and `user`. Imports wait until a command runs, to keep --help quick."""

from __future__ import annotations

import argparse
import dataclasses
import gc
import getpass
import os
import signal
import socket
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

from .process import log, start_logging, use_one_blas_thread

if TYPE_CHECKING:
    from dash import Dash

    from .services import Services
    from .settings import Settings


def add_commands(subparsers: Any, install_pages: Callable[[Dash, Services], None]) -> None:
    parser = subparsers.add_parser("serve", help="run the dashboard", description="Run the dashboard.")
    parser.add_argument("--host", help="address to listen on (default 127.0.0.1; any other needs a sign-in)")
    parser.add_argument("--port", type=int, help="port to listen on (default 8050)")
    parser.set_defaults(run=lambda args: _serve(args, install_pages))

    text = "run jobs from the queue at SAE_DASH_BROKER_URL"
    subparsers.add_parser("worker", help=text, description=text).set_defaults(run=lambda _: work())

    user = subparsers.add_parser("user", help="manage the accounts that can sign in")
    actions = user.add_subparsers(dest="action", required=True)
    for action, text in (
        ("add", "add an account; the password is asked for, or read from standard input"),
        ("password", "set a new password, and sign the user out everywhere"),
        ("remove", "remove an account and withdraw its shared links; its projects are kept"),
    ):
        actions.add_parser(action, help=text, description=text).add_argument("name", help="the user name")
    actions.add_parser("list", help="list the accounts")
    user.set_defaults(run=_user)


def _serve(args: argparse.Namespace, install_pages: Callable[[Dash, Services], None]) -> int:
    use_one_blas_thread()
    given = {name: value for name in ("host", "port") if (value := getattr(args, name, None)) is not None}
    # Imports make many objects and no garbage. Searching them slows the start, and every collection after.
    gc.disable()
    try:
        from .app import create_app

        app = create_app(install_pages, dataclasses.replace(_settings(), **given))
        gc.freeze()
    finally:
        gc.enable()
    return serve(app)


def serve(app: Dash) -> int:
    """Run an app with waitress, at the address in its settings, until it is told to stop."""
    from waitress import create_server

    from .app import largest_body, services_of

    services = services_of(app)
    settings = services.settings
    listener = _listen(settings.host, settings.port)
    server = create_server(
        app.server,
        sockets=[listener],
        threads=settings.threads,
        connection_limit=500,
        asyncore_use_poll=True,
        outbuf_overflow=sys.maxsize,  # answers wait in memory, as the disk may be full
        # Above the app's own limit, so that an upload somewhat too large gets the app's explanation.
        max_request_body_size=2 * largest_body(settings),
        clear_untrusted_proxy_headers=False,  # guards.Edge decides whom to trust
        ident="sae-dash",
    )
    print(_greeting(services, listener.getsockname()[1]), flush=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    services.start()
    try:
        server.run()
    finally:
        services.close()
        log.info("Stopped")
    return 0


def _listen(host: str, port: int) -> socket.socket:
    from sae_dash.core import InputError

    host = host.strip("[]")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0].rstrip(".")
        raise InputError(
            f"Cannot listen on {host}, port {port}: {reason}. Choose another with --host or --port."
        ) from None


def _greeting(services: Services, port: int) -> str:
    from .accounts import Accounts

    settings, access = services.settings, services.access
    host = settings.host.strip("[]")
    everywhere = host in ("", "0.0.0.0", "::")
    if everywhere:
        host = "::1" if host == "::" else "127.0.0.1"
    link = f"http://{f'[{host}]' if ':' in host else host}:{port}{services.url('/')}"
    if access.mode == "token":
        link += f"?{urlencode({'token': access.token})}"
    lines = [f"sae-dash is running at {link}"]
    if everywhere:
        lines.append("From another machine, put this machine's name in place of that address.")
    if access.mode == "token":
        lines.append("Anyone who has this link can open every project. For a team, see: sae-dash user --help")
    if access.mode == "accounts" and not Accounts(settings.data_dir).hashes():
        lines.append("Nobody can sign in yet. Add an account with: sae-dash user add NAME")
    return "\n".join([*lines, f"Projects are kept in {settings.data_dir}. Press Ctrl+C to stop."])


def work(tasks: str | None = None) -> int:
    use_one_blas_thread()
    from sae_dash.core import InputError
    from sae_dash.project.state import Store

    from . import broker
    from .job_records import JobRecords
    from .jobs import TASKS

    settings = _settings()
    if not settings.broker_url:
        raise InputError(
            "Set SAE_DASH_BROKER_URL for both the server and the worker. Without it the server "
            "runs jobs itself, and no worker is needed."
        )
    start_logging(settings.log_level)
    return broker.work(JobRecords(Store(settings.data_dir)), settings, tasks or TASKS)


def _user(args: argparse.Namespace) -> int:
    from sae_dash.project.state import Store

    from .accounts import Accounts

    root = _settings().data_dir
    accounts = Accounts(root)
    if args.action == "list":
        sys.stdout.writelines(f"{name}\n" for name in sorted(accounts.hashes()))
    elif args.action == "add":
        name, first = accounts.unused(args.name), not accounts.hashes()
        accounts.add(name, _new_password())
        print(f"Added {name}.")
        if first:
            print("A server that was started without accounts asks for them once it is restarted.")
            if earlier := len(Store(root).list("local")):
                print(
                    f"The projects made without accounts ({earlier}) then belong to nobody, though their "
                    "public links stay. To hand one over, write a user's name in "
                    f"{root / 'projects' / 'ID' / 'owner'}."
                )
    elif args.action == "password":
        name = accounts.existing(args.name)
        accounts.set_password(name, _new_password())
        print(f"Changed the password of {name}.")
    else:
        name, store = accounts.existing(args.name), Store(root)
        accounts.remove(name)
        for project in store.list(name):
            store.amend(project.id, lambda own: own.unlinked())
        for id in store.ids():
            if name in store.colleagues(id):
                store.grant(id, name, None)
        print(f"Removed {name}. Their projects are kept, and would belong to a new account of that name.")
    return 0


def _new_password() -> str:
    from sae_dash.core import InputError

    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass("Password: ")
    if password != getpass.getpass("The same again: "):
        raise InputError("The two passwords differ. Nothing was changed.")
    return password


def _settings() -> Settings:
    from sae_dash.core import InputError
    from sae_dash.project.state import private_folder

    from .settings import Settings

    settings = Settings.from_environment()
    try:
        usable = os.access(private_folder(settings.data_dir, parents=True), os.R_OK | os.W_OK | os.X_OK)
    except OSError:
        usable = False
    if not usable:
        raise InputError(
            f"Cannot write to {settings.data_dir}. Set SAE_DASH_DATA_DIR to a folder that you own."
        )
    return settings
