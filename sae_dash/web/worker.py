"""A worker process: it takes tasks from its pool on standard input, and dies when that closes."""

import importlib
import json
import os
import queue
import signal
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TextIO

from .process import report, start_logging, unexpected, use_one_blas_thread

_PROGRESS_SECONDS = 0.1


class _Replies:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._lock = threading.Lock()
        self._latest: dict[str, int] = {}
        threading.Thread(target=self._tick, daemon=True).start()

    def progress(self, done: int, total: int) -> None:
        """Cheap enough to call for every replicate: only the latest figures are sent on."""
        self._latest = {"done": int(done), "total": int(total)}

    def ask_for_help(self, call: int) -> None:
        with self._lock:
            self._send({"help": call})

    def finish(self, state: str, error: str = "") -> None:
        with self._lock:
            self._send({**self._latest, "state": state, "error": error})
            self._latest = {}

    def _tick(self) -> None:
        sent = None
        while True:
            time.sleep(_PROGRESS_SECONDS)
            with self._lock:
                if self._latest and self._latest is not sent:
                    self._send(sent := self._latest)

    def _send(self, message: dict[str, Any]) -> None:
        with suppress(OSError):  # the pool is gone, and `_listen` is about to end this process
            print(json.dumps(message), file=self._stream, flush=True)


def _listen(stream: TextIO, orders: queue.SimpleQueue[dict[str, Any]]) -> None:
    try:
        for line in stream:
            orders.put(json.loads(line))
    finally:
        if hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(os.getpid(), signal.SIGKILL)  # the task's own children too
        os._exit(0)


def _carry_out(order: dict[str, Any], tasks: str, replies: _Replies) -> None:
    from sae_dash.core import InputError
    from sae_dash.core.numerics import sharing_through
    from sae_dash.project.state import Folder
    from sae_dash.readers import machine_fault

    from .pieces import Helper, HelpersFolder, HelpOver, Owner

    helps = "call" in order
    folder = (HelpersFolder if helps else Folder)(Path(order["folder"]))
    try:
        run_task = importlib.import_module(tasks).run_task
        with suppress(HelpOver), ExitStack() as stack:
            if "pieces" in order:
                pieces = Path(order["pieces"])
                sharer = Helper(pieces, order["call"]) if helps else Owner(pieces, replies.ask_for_help)
                stack.enter_context(sharing_through(sharer))
            run_task(folder, order["task"], order["arguments"], replies.progress)
    except InputError as error:
        replies.finish("failed", str(error))
    except MemoryError:
        replies.finish("failed", "The server has too little memory for this work. Try a smaller model.")
    except Exception as error:
        reference = report(error)
        replies.finish("failed", str(machine_fault(error) or unexpected(reference)))
    else:
        replies.finish("done")


def main(tasks: str, log_level: str) -> None:
    # Keep the two pipes private, so that nothing a library prints or reads can disturb them.
    incoming, outgoing = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    orders: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, orders), daemon=True).start()
    replies = _Replies(outgoing)

    if hasattr(os, "nice"):
        os.nice(19)  # pages come first; a server keeps only one core busy, so jobs still get the rest
    start_logging(log_level)
    use_one_blas_thread()
    try:
        importlib.import_module(tasks).warm_up()
    except Exception as error:
        report(error)
    while True:
        _carry_out(orders.get(), tasks, replies)


if __name__ == "__main__":
    main(*sys.argv[1:])
