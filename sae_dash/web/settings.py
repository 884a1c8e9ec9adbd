"""The server's settings, from SAE_DASH_* environment variables. docs/settings.md describes them."""

import ipaddress
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from sae_dash.core import InputError
from sae_dash.project.state import HISTORY_MB
from sae_dash.readers import Limits

Network = ipaddress.IPv4Network | ipaddress.IPv6Network
AUTH_MODES = ("auto", "token", "accounts", "proxy")


@dataclass(frozen=True, kw_only=True)
class Settings:
    data_dir: Path = field(default_factory=lambda: user_data_path("sae-dash", appauthor=False))
    census_dir: Path | None = None
    host: str = "127.0.0.1"
    port: int = 8050
    threads: int = 16
    url_prefix: str = ""
    auth: str = "auto"
    token: str = field(default="", repr=False)
    secret_key: str = field(default="", repr=False)
    session_hours: float = 12
    https: bool = False
    require_approval: bool = False
    allowed_hosts: tuple[str, ...] = ()
    trusted_proxies: tuple[Network, ...] = ()
    user_header: str = "X-Forwarded-User"
    workers: int = min(max(os.cpu_count() or 2, 2), 4)
    history_mb: float = HISTORY_MB
    job_minutes: float = 60
    queue_minutes: float = 120
    broker_url: str = field(default="", repr=False)
    log_level: str = "INFO"
    limits: Limits = field(default_factory=Limits.from_environment)

    def __post_init__(self) -> None:
        if self.auth == "proxy" and not self.trusted_proxies:
            raise InputError(
                "SAE_DASH_AUTH=proxy needs SAE_DASH_TRUSTED_PROXIES: "
                "the address of the proxy that signs users in."
            )

    @classmethod
    def from_environment(cls) -> "Settings":
        values = {}
        for name, (parse, expected) in VARIABLES.items():
            if text := os.environ.get(name, "").strip():
                try:
                    values[name.removeprefix("SAE_DASH_").lower()] = parse(text)
                except ValueError:
                    # The value is not repeated, because it may be a secret.
                    raise InputError(f"{name} must be {expected}.") from None
        return cls(**values)


def is_loopback(host: str) -> bool:
    return host.lower() == "localhost" or is_within(
        host, (ipaddress.ip_network("127.0.0.0/8"), ipaddress.ip_network("::1"))
    )


def is_within(host: str, networks: tuple[Network, ...]) -> bool:
    try:
        address = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in network for network in networks)


def _checked(parse: Callable[[str], Any], valid: Callable[[Any], object]) -> Callable[[str], Any]:
    def checked(text: str) -> Any:
        value = parse(text)
        if not valid(value):
            raise ValueError
        return value

    return checked


def _items(text: str) -> tuple[str, ...]:
    return tuple(text.lower().replace(",", " ").split())


def _prefix(text: str) -> str:
    return f"/{text.strip('/')}".rstrip("/")


_SWITCH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_ON_OR_OFF = (_checked(lambda text: _SWITCH.get(text.lower()), lambda on: on is not None), "1 or 0")
_LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")
_COUNT = (_checked(int, lambda count: count > 0), "a whole number above zero")
_AMOUNT = (_checked(float, lambda time: 0 < time < math.inf), "a number above zero")

VARIABLES: dict[str, tuple[Callable[[str], Any], str]] = {
    "SAE_DASH_DATA_DIR": (lambda text: Path(text).expanduser().absolute(), "a folder"),
    "SAE_DASH_CENSUS_DIR": (
        _checked(lambda text: Path(text).expanduser().absolute(), Path.is_dir),
        "a folder that exists",
    ),
    "SAE_DASH_HOST": (str, "an address"),
    "SAE_DASH_PORT": (_checked(int, lambda port: 0 <= port <= 65535), "a whole number from 0 to 65535"),
    "SAE_DASH_THREADS": _COUNT,
    "SAE_DASH_URL_PREFIX": (
        _checked(_prefix, re.compile(r"(/[\w-][\w.~-]*)*", re.ASCII).fullmatch),
        "a path such as /sae",
    ),
    "SAE_DASH_AUTH": (_checked(str.lower, AUTH_MODES.__contains__), "auto, token, accounts or proxy"),
    "SAE_DASH_TOKEN": (_checked(str, lambda text: len(text) >= 16), "at least 16 characters long"),
    "SAE_DASH_SECRET_KEY": (_checked(str, lambda text: len(text) >= 32), "at least 32 characters long"),
    "SAE_DASH_SESSION_HOURS": _AMOUNT,
    "SAE_DASH_HTTPS": _ON_OR_OFF,
    "SAE_DASH_REQUIRE_APPROVAL": _ON_OR_OFF,
    "SAE_DASH_ALLOWED_HOSTS": (
        _checked(_items, lambda names: all(re.fullmatch(r"[\w.-]+|\[[0-9a-f:]+\]", n) for n in names)),
        "host names without ports, separated by commas",
    ),
    "SAE_DASH_TRUSTED_PROXIES": (
        lambda text: tuple(ipaddress.ip_network(item) for item in _items(text)),
        "IP addresses or networks, separated by commas",
    ),
    "SAE_DASH_USER_HEADER": (
        _checked(str, re.compile("[A-Za-z0-9-]+").fullmatch),
        "a header name with no underscore",
    ),
    "SAE_DASH_WORKERS": _COUNT,
    "SAE_DASH_HISTORY_MB": _AMOUNT,
    "SAE_DASH_JOB_MINUTES": _AMOUNT,
    "SAE_DASH_QUEUE_MINUTES": _AMOUNT,
    "SAE_DASH_BROKER_URL": (
        _checked(str, lambda text: "://" in text),
        "a URL such as redis://127.0.0.1:6379/0",
    ),
    "SAE_DASH_LOG_LEVEL": (_checked(str.upper, _LEVELS.__contains__), "debug, info, warning or error"),
}
