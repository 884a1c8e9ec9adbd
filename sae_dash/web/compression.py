"""Gzip for the scripts and styles, which are megabytes long and the same for everyone."""

import gzip

from flask import request
from werkzeug.wrappers import Response

from .settings import is_loopback

_BUNDLES = "/_dash-component-suites/"


class Compressor:
    def __init__(self) -> None:
        self._cache: dict[tuple[int, int], bytes] = {}

    def __call__(self, response: Response) -> Response:
        if not request.path.startswith(_BUNDLES) or response.status_code != 200:
            return response
        response.headers.setdefault("Cache-Control", "no-cache")
        response.vary.add("Accept-Encoding")
        # On the same machine, compressing costs more time than it saves.
        if not request.accept_encodings["gzip"] or is_loopback(request.remote_addr or ""):
            return response
        data = response.get_data()
        # Keyed by content, which bounds the cache: a bundle answers to any fingerprint in its URL.
        key = (len(data), hash(data))
        if key not in self._cache:
            self._cache[key] = gzip.compress(data, 6)
        response.set_data(self._cache[key])
        response.content_encoding = "gzip"
        return response
