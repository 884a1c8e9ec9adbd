"""Writing a command's files: all of them, or none, with the earlier ones left as they were."""

import errno
import os
import secrets
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

Content = bytes | Iterable[bytes]
_MOST_LINKS = 40


def write_together(files: Mapping[Path, Content], *, make_folders: bool = False) -> None:
    """Each is first written whole beside its place. A link stays, and the file behind it is replaced."""
    streams = {path: content for path, content in files.items() if _is_stream(path)}
    with ExitStack() as undoing:
        drafts = {}
        for path in (path for path in files if path not in streams):
            with _named(path):
                target = Path(os.path.realpath(path))
                if make_folders:
                    _make_folder(target.parent, undoing)
                drafts[path] = target, _drafted(target, files[path], undoing)
        for path, content in streams.items():
            with _named(path), path.open("ab") as stream:
                _write(content, stream)
        earlier = []
        for path, (target, draft) in drafts.items():
            with _named(path):
                earlier.append(_put_in_place(target, draft, undoing))
        undoing.pop_all()
    for kept in earlier:
        _remove(kept)


def _is_stream(path: Path) -> bool:
    """A pipe or a device, or a name such as /dev/stdout for a file that is open already."""
    if path.exists() and not path.is_file():
        return True
    for _ in range(_MOST_LINKS):
        folder = Path(os.path.realpath(path.parent))
        if folder.name == "fd" and folder.parts[1] in ("dev", "proc"):
            return True
        if not path.is_symlink():
            break
        path = folder / path.readlink()
    return False


def _drafted(target: Path, content: Content, undoing: ExitStack) -> Path:
    """With the permissions of the file that it replaces, or else those of any new file."""
    draft, earlier = _beside(target), target.stat() if target.exists() else None
    if earlier and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    with draft.open("xb") as stream:
        undoing.callback(_remove, draft)
        if earlier:
            for owner in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
                with suppress(OSError, AttributeError):  # Windows has no owners of this kind
                    os.chown(draft, *owner)
            with suppress(OSError):  # nor has every disk permissions
                draft.chmod(stat.S_IMODE(earlier.st_mode))
        _write(content, stream)
        stream.flush()
        os.fsync(stream.fileno())
    return draft


def _put_in_place(target: Path, draft: Path, undoing: ExitStack) -> Path:
    """Returns where the earlier file is kept until all are in place."""
    kept = _beside(target)
    if target.exists():
        try:
            os.link(target, kept)
        except OSError:  # a disk without links
            os.replace(target, kept)
        undoing.callback(_restore, kept, target)
    else:
        undoing.callback(_remove, target)
    os.replace(draft, target)
    return kept


def _restore(kept: Path, target: Path) -> None:
    if not (target.exists() and target.samefile(kept)):
        os.replace(kept, target)
    _remove(kept)


def _make_folder(folder: Path, undoing: ExitStack) -> None:
    def unmake() -> None:
        with suppress(OSError):
            folder.rmdir()

    if not folder.is_dir():
        _make_folder(folder.parent, undoing)
        folder.mkdir(exist_ok=True)
        undoing.callback(unmake)


def _beside(target: Path) -> Path:
    return target.with_name(f".unfinished-{secrets.token_hex(6)}")


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _write(content: Content, stream: BinaryIO) -> None:
    stream.writelines([content] if isinstance(content, bytes) else content)


@contextmanager
def _named(path: Path) -> Iterator[None]:
    """A failure is told under the name that the user gave."""
    try:
        yield
    except OSError as error:
        if error.strerror:
            error.filename = str(path)
        raise
