"""The one rule that tells the machine's faults from a file's."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack

from sae_dash.core import InputError


class MachineFault(InputError):
    """The machine lacks something. It says nothing against any file, and may be gone the next time."""


class DiskFull(MachineFault):
    """There was no room to write, and what was saved before is intact."""


class Busy(MachineFault):
    """Any other lack: of memory, of permission, or of a disk that answers."""


_ASK = "ask whoever runs the server to"
_NO_ROOM = {
    errno.ENOSPC: f"The disk is full. Delete a project that you no longer need, or {_ASK} free some space.",
    errno.EDQUOT: "The disk is full, as far as its quota allows. "
    f"Delete a project that you no longer need, or {_ASK} raise the quota.",
    errno.EFBIG: "The disk is full, or limits the size of a file. "
    f"Use smaller files, or {_ASK} raise the limit or free some space.",
}
_LACKS = {
    **_NO_ROOM,
    errno.ENOMEM: f"The machine has too little memory. Try again when it is less busy, or {_ASK} add some.",
    **dict.fromkeys(
        (errno.EMFILE, errno.ENFILE),
        f"The machine has too many files open. Try again in a moment, or {_ASK} raise that limit.",
    ),
    **dict.fromkeys(
        (errno.EIO, errno.ESTALE), f"The disk did not answer. Try again, and if this lasts, {_ASK} check it."
    ),
    **dict.fromkeys(
        (errno.EACCES, errno.EPERM),
        "A file is in use, or sae-dash has no permission for it. "
        f"Try again in a moment. If this lasts, {_ASK} check the permissions of its folders.",
    ),
    errno.EROFS: f"The disk can be read but not written. Please {_ASK} check it.",
}
_OF_SQLITE = {
    sqlite3.SQLITE_FULL: errno.ENOSPC,
    sqlite3.SQLITE_NOMEM: errno.ENOMEM,
    sqlite3.SQLITE_IOERR: errno.EIO,
    sqlite3.SQLITE_PERM: errno.EACCES,
}
# These libraries pass on no number, only the system's words or their own.
_WRAPPERS = ("pyarrow", "pyogrio", "pyreadstat", "python_calamine", "pyo3_runtime", "shapely", "pyproj")
_WORDS = {
    **{os.strerror(number).lower(): number for number in _LACKS},
    "disk is full": errno.ENOSPC,
    "no usable temporary directory": errno.ENOSPC,
    "disk i/o error": errno.EIO,
    **dict.fromkeys(
        ("out of memory", "unable to allocate", "bad_alloc", "failed to map segment", "start new thread"),
        errno.ENOMEM,
    ),
}
_SPARE_FILES = 8


def machine_fault(error: BaseException, lead: str = "") -> MachineFault | None:
    """What the machine lacks, after the sentence `lead`, if that caused the error or one behind it."""
    for link in causes(error):
        if isinstance(link, MachineFault):
            return link
        if number := _lack(link):
            return (DiskFull if number in _NO_ROOM else Busy)(f"{lead} {_LACKS[number]}".strip())
    return None


def refuse_if_the_machines(error: BaseException, lead: str) -> None:
    """Call this before blaming a file. Some libraries say only that they failed, so the machine is asked."""
    fault = machine_fault(error, lead)
    try:
        with ExitStack() as files:
            for _ in range(_SPARE_FILES):
                files.enter_context(open(os.devnull, "rb"))
    except OSError as lack:
        fault = fault or machine_fault(lack, lead)
    if fault:
        raise fault from None


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and those that it puts into other words."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _lack(error: BaseException) -> int | None:
    if isinstance(error, MemoryError):
        return errno.ENOMEM
    if isinstance(error, PermissionError):
        return errno.EACCES
    if isinstance(error, sqlite3.Error):
        return _OF_SQLITE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
    if isinstance(error, OSError) and error.errno in _LACKS:
        return error.errno
    is_wrapped = type(error).__module__.startswith(_WRAPPERS) or type(error) is RuntimeError
    if is_wrapped or isinstance(error, OSError | ImportError):
        text = str(getattr(error, "strerror", None) or error).lower()
        return next((number for words, number in _WORDS.items() if words in text), None)
    return None
