"""What became of each sender's last request, so that one that is sent again acts once."""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from filelock import FileLock, Timeout
from pydantic import BaseModel
from werkzeug.exceptions import ServiceUnavailable

from sae_dash.core import InputError
from sae_dash.project.state import patiently, private_folder, write_atomically

Answer = dict[str, Any]

# A laptop that was shut in the middle of a request may send it again days later.
_KEEP_SECONDS = 7 * 24 * 3600
_WAIT_SECONDS = 15.0
_STILL_RUNNING = "The server is still working on that. Try again in a moment."


class _Receipt(BaseModel):
    serial: int
    answer: Answer | None = None  # none until the work has ended


class Receipts:
    def __init__(self, root: Path) -> None:
        self._folder = root / "receipts"
        self._unwritten: dict[Path, _Receipt] = {}  # while the disk is full
        self._turns: WeakValueDictionary[Path, threading.Lock] = WeakValueDictionary()
        self._guard = threading.Lock()

    def once(
        self,
        user: str,
        sender: str,
        serial: int,
        work: Callable[[], Answer],
        *,
        cut_short: Answer | None = None,
    ) -> Answer:
        """The answer of `work`, or the one that it gave before. A request that was overtaken gets {}.

        If the server stopped during the work, it is done again, unless `cut_short` is given as the answer.
        """
        path = self._folder / hashlib.sha256(f"{user}\0{sender}".encode()).hexdigest()
        with self._turn(path):
            last = self._read(path)
            if last and last.serial > serial:
                return {}
            if last and last.serial == serial:
                known = cut_short if last.answer is None else last.answer
                if known is not None:
                    return known
            self._write(path, _Receipt(serial=serial))
            answer = work()
            self._write(path, _Receipt(serial=serial, answer=answer))
            return answer

    def tidy(self) -> None:
        for path in self._folder.glob("*"):
            with suppress(OSError):
                # A lock is as old as its receipt.
                dated = path.with_suffix("") if path.with_suffix("").exists() else path
                if time.time() - dated.stat().st_mtime > _KEEP_SECONDS:
                    dated.unlink()
                    dated.with_suffix(".lock").unlink(missing_ok=True)

    @contextmanager
    def _turn(self, path: Path) -> Iterator[None]:
        """Waits for an attempt that is still running. The browser answers a 503 by asking again."""
        with self._guard:
            turn = self._turns.setdefault(path, threading.Lock())
        with ExitStack() as held:
            if not turn.acquire(timeout=_WAIT_SECONDS):
                raise ServiceUnavailable(_STILL_RUNNING)
            held.callback(turn.release)
            try:
                private_folder(self._folder)
                held.enter_context(FileLock(path.with_suffix(".lock"), mode=0o600, timeout=_WAIT_SECONDS))
            except Timeout:
                raise ServiceUnavailable(_STILL_RUNNING) from None
            except (OSError, InputError):
                pass  # on a full disk, users must still be able to delete projects
            yield

    def _read(self, path: Path) -> _Receipt | None:
        found = [self._unwritten[path]] if path in self._unwritten else []
        with suppress(OSError, ValueError):  # none yet, or torn by a power cut
            found.append(_Receipt.model_validate_json(patiently(path.read_bytes)))
        return max(found, key=lambda receipt: receipt.serial, default=None)

    def _write(self, path: Path, receipt: _Receipt) -> None:
        try:
            write_atomically(path, receipt.model_dump_json().encode(), durable=False)
            self._unwritten.pop(path, None)
        except (OSError, InputError):
            self._unwritten[path] = receipt
