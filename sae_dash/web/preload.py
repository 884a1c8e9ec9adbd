"""Importing the pages while the browser is still fetching its scripts."""

import importlib
import threading
from collections.abc import Iterable, Sequence
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

_STATIC = ("/_dash-component-suites/", "/assets/", "/bootstrap/", "/healthz")
# With no browser by then, there is nothing to overlap with.
_PATIENCE_SECONDS = 2.0


class Preloader:
    """Until the imports are done, it runs only static requests beside them.

    Plotly's JSON encoder uses numpy and pandas as soon as they appear in sys.modules, and fails on one
    that another thread has only half imported.
    """

    def __init__(self) -> None:
        self.modules: Sequence[str] = ()
        self._turn = threading.Lock()
        self._fetching, self._loaded = threading.Event(), threading.Event()

    def serve(
        self, app: WSGIApplication, environ: WSGIEnvironment, start_response: StartResponse
    ) -> Iterable[bytes]:
        if self._loaded.is_set() or not self.modules:
            return app(environ, start_response)
        if environ["PATH_INFO"].startswith(_STATIC):
            self._fetching.set()
            return app(environ, start_response)
        with self._turn:
            return app(environ, start_response)

    def load(self) -> None:
        self._fetching.wait(_PATIENCE_SECONDS if self.modules else 0)
        with self._turn:
            for module in self.modules:
                importlib.import_module(module)
        self._loaded.set()
