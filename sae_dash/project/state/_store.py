"""Projects on disk, safe to share between threads, processes and crashes.

projects/<id>/owner          the owner's name, kept apart so that a damaged project still has one
projects/<id>/colleagues     who else may read or edit it
projects/<id>/project.json   the name, the analysis, and the list of releases and links
projects/<id>/history.json   the list of earlier states, which are in history/
projects/<id>/files, results, releases and jobs
projects/<id>/derived        a cache, made from a large census
"""

import codecs
import hmac
import json
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from sae_dash.core import InputError
from sae_dash.core.inputs import listed

from ._atomic import (
    UNFINISHED,
    Busy,
    DiskFull,
    explaining_full_disk,
    locked,
    move,
    patiently,
    private_folder,
    sync_folder,
    write_atomically,
)
from ._authors import NOBODY, Author, account_name
from ._folder import FILES, RELEASES, RESULTS, Folder, NotFound
from ._history import HISTORY, Chronicle, History, forget_history, read_history
from ._migrations import Unreadable, upgraded
from ._project import Project, essence
from ._releases import Link
from ._settings import Analysis
from ._view import View

Right = Literal["read", "edit", "own"]
# An upload is stored before the analysis refers to it, and a job may still be reading a replaced one.
GRACE_SECONDS = 3600.0
HISTORY_MB = 1000.0
LONGEST_NAME = 120
_ID_LENGTH = 16
_DELETED = ".deleted-"
_COLLEAGUES = "colleagues"


def tidy_name(name: str) -> str:
    name = "".join(filter(str.isprintable, " ".join(name.split())))
    if not name:
        raise InputError("A project needs a name.")
    if len(name) > LONGEST_NAME:
        raise InputError(f"A project's name can have up to {LONGEST_NAME} characters. Shorten it.")
    return name


class Store:
    def __init__(
        self,
        root: Path,
        *,
        grace: float = GRACE_SECONDS,
        exact_names: bool = False,
        history_mb: float = HISTORY_MB,
    ) -> None:
        """`exact_names` is for names from a sign-on proxy, which may tell two people apart by case."""
        self._as_user = str.strip if exact_names else account_name
        self.root = private_folder(Path(root), parents=True)
        self._projects = private_folder(self.root / "projects")
        self._locks = private_folder(self.root / "locks")
        self._grace, self._history_bytes = grace, history_mb * 2**20

    def create(
        self, name: str, owner: str, analysis: Analysis | None = None, files: Iterable[Path] = ()
    ) -> Project:
        with self.building(name, owner, analysis or Analysis()) as (project, folder):
            for path in files:
                with Path(path).open("rb") as stream:
                    folder.add_file(stream)
        return project

    @contextmanager
    def building(
        self, name: str, owner: str, analysis: Analysis, **parts: Any
    ) -> Iterator[tuple[Project, Folder]]:
        """A new project, with any further `parts`, to fill with files. It appears whole, or not at all."""
        now = datetime.now(UTC)
        id = secrets.token_hex(_ID_LENGTH // 2)
        project = Project(
            id=id,
            name=tidy_name(name),
            owner=owner,
            created=now,
            updated=now,
            analysis=_validated(analysis),
            **parts,
        )
        path = private_folder(self._projects / f"{UNFINISHED}{id}")
        try:
            yield project, Folder(path)
            write_atomically(path / "owner", owner.encode())
            _write(path, project)
            with explaining_full_disk():
                move(path, self._projects / id)
            sync_folder(self._projects)
        finally:
            shutil.rmtree(path, ignore_errors=True)

    def owner(self, id: str) -> str:
        try:
            typed = patiently((self._path(id) / "owner").read_bytes)
        except (FileNotFoundError, NotADirectoryError):
            raise NotFound from None
        # An administrator types this file to hand a project over, perhaps in Notepad or PowerShell.
        is_wide = typed.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return self._as_user(typed.decode("utf-16" if is_wide else "utf-8-sig", errors="replace"))

    def colleagues(self, id: str) -> dict[str, Right]:
        try:
            listed = dict(json.loads(patiently((self._path(id) / _COLLEAGUES).read_bytes)))
        except Busy:
            raise
        except (OSError, ValueError, TypeError):  # a damaged list lets nobody in
            return {}
        return {name: right for name, right in listed.items() if right in ("read", "edit")}

    def right(self, id: str, user: str) -> Right | None:
        user = self._as_user(user)
        return "own" if self.owner(id) == user else self.colleagues(id).get(user)

    def grant(self, id: str, user: str, right: Literal["read", "edit"] | None) -> None:
        with self.lock(id):
            if (user := self._as_user(user)) == self.owner(id):
                raise InputError(f"{user} owns this project, and so may do everything.")
            rights = {name: each for name, each in {**self.colleagues(id), user: right}.items() if each}
            write_atomically(self._path(id) / _COLLEAGUES, json.dumps(rights, indent=1).encode())

    def load(self, id: str) -> Project:
        owner = self.owner(id)
        try:
            document = upgraded(json.loads(patiently((self._path(id) / "project.json").read_bytes)))
            return Project.model_validate_json(json.dumps({**document, "id": id, "owner": owner}))
        except (Unreadable, Busy):
            raise
        except (OSError, ValueError):
            self.owner(id)  # it may only have been deleted meanwhile
            raise Unreadable(
                f"Project {id} is damaged and cannot be opened. "
                "Ask whoever runs the server to restore it from a backup, or delete it."
            ) from None

    def unreadable(self, owner: str) -> dict[str, str]:
        """The owner's projects that cannot be opened: the reason, by id."""
        return {id: str(found) for id, found in self._scan(owner, ["own"]) if not isinstance(found, Project)}

    def list(self, user: str, rights: Sequence[Right] = ("own",)) -> list[Project]:
        """The projects in which the user has one of these rights, the most recently changed first."""
        projects = [found for _, found in self._scan(user, rights) if isinstance(found, Project)]
        return sorted(projects, key=lambda project: project.updated, reverse=True)

    def update(self, id: str, change: Callable[[Analysis], Analysis], author: Author = NOBODY) -> Project:
        """Apply `change` to the latest analysis, as a new point of its history."""
        with self.lock(id):
            old = self._unchanged(id, author)
            analysis = _validated(change(old.analysis.model_copy(deep=True)))
            if analysis.model_dump_json() == old.analysis.model_dump_json():
                return old
            if essence(analysis) == essence(old.analysis):
                return self._revise(old, analysis, author)
            chronicle = self._chronicle(old)
            chronicle.record(analysis, author.user, author.move, author.words)
            return self._revise(old, analysis, author, chronicle)

    def go_to(self, id: str, point: int, author: Author = NOBODY) -> Project:
        """Return to a point of the history."""
        with self.lock(id):
            old = self._unchanged(id, author)
            chronicle = self._chronicle(old)
            return self._revise(old, chronicle.go_to(point), author, chronicle)

    def history(self, project: Project) -> History:
        return read_history(self.folder(project.id), project.point)

    def forget_history(self, id: str) -> None:
        """The files that only it needed go with the next tidying, once their grace is over."""
        with self.lock(id):
            forget_history(self.folder(id))
            self._sweep(self.load(id))

    def with_history(self, project: Project) -> Project:
        """One of an earlier format starts its history from the one earlier state that it kept."""
        with suppress(DiskFull), self.lock(project.id) if project.earlier else nullcontext():
            if project.earlier and (project := self.load(project.id)).earlier:
                (chronicle := self._chronicle(project)).save()
                return self._save(project, point=chronicle.number, earlier=None)
        return project

    def _chronicle(self, project: Project) -> Chronicle:
        return Chronicle(self.folder(project.id), project, self._history_bytes)

    def _unchanged(self, id: str, author: Author) -> Project:
        """The project, unless anyone but the author has written since they saw it."""
        project = self.load(id)
        author.check_has_seen(project)
        return project

    def _revise(
        self, old: Project, analysis: Analysis, author: Author, chronicle: Chronicle | None = None
    ) -> Project:
        if chronicle:
            chronicle.save()
        new = self._save(
            old,
            analysis=analysis,
            revision=old.revision + 1,
            updated=datetime.now(UTC),
            editor=author.tab,
            editor_since=author.oldest_safe(old),
            **({"point": chronicle.number, "earlier": None} if chronicle else {}),
        )
        self.folder(old.id).touch(
            old.analysis.digests() - analysis.digests(), old.analysis.result_keys() - analysis.result_keys()
        )
        self._sweep(new, chronicle.history if chronicle else None)
        return new

    def keep_view(self, id: str, view: View) -> None:
        """It is no change to the project, so it conflicts with none, and nothing is lost without it."""
        with suppress(DiskFull, Busy), self.lock(id):
            if (project := self.load(id)).view != (view := view.lasting()):
                self._save(project, view=view)

    def rename(self, id: str, name: str) -> Project:
        with self.lock(id):
            return self._save(self.load(id), name=tidy_name(name), updated=datetime.now(UTC))

    def copy(self, id: str, owner: str) -> Project:
        """A project with the same analysis, files, results and releases, but no links or history."""
        original, source = self.load(id), self.folder(id)
        name = f"{original.name[: LONGEST_NAME - 7]} (copy)"
        parts = {"view": original.view, "releases": original.releases}
        with self.building(name, owner, original.analysis, **parts) as (project, folder):
            for release in original.releases:
                with source.release(release.digest).open("rb") as stream:
                    folder.add_release(stream)
            for path in source.uploads(original.analysis).values():
                with path.open("rb") as stream:
                    folder.add_file(stream)
            for key in original.analysis.result_keys():
                if result := source.result(key):
                    folder.write_result(key, patiently(result.read_bytes))
        return project

    def delete(self, id: str) -> None:
        # Renamed first, so that a crash cannot leave half a project in view.
        doomed = self._projects / f"{_DELETED}{id}"
        with self.lock(id):
            move(self._path(id), doomed)
        sync_folder(self._projects)
        shutil.rmtree(doomed, ignore_errors=True)
        for lock in self._locks.glob(f"{id}.*"):
            with suppress(OSError):
                lock.unlink()

    def amend(self, id: str, change: Callable[[Project], Project]) -> Project:
        """Change the releases or the links, which makes no revision."""
        with self.lock(id):
            old = self.load(id)
            return old if (new := change(old)) == old else _write(self._path(id), new)

    def shared(self, token: str) -> tuple[Project, Link]:
        with suppress(NotFound, Unreadable):
            project = self.load(token[:_ID_LENGTH])
            for link in project.links:
                if hmac.compare_digest(link.token.encode(), token.encode()):
                    return project, link
        raise NotFound("This link is incomplete, or its owner has withdrawn it.")

    def folder(self, id: str) -> Folder:
        path = self._path(id)
        if not path.is_dir():
            raise NotFound
        return Folder(path)

    @contextmanager
    def lock(self, id: str, purpose: str = "project") -> Iterator[None]:
        self.folder(id)
        with locked(self._locks / f"{id}.{purpose}"):
            self.folder(id)
            yield

    def ids(self) -> Sequence[str]:
        return [path.name for path in self._projects.iterdir() if _is_id(path.name)]

    def tidy(self) -> None:
        """Remove what no analysis refers to any more, and what a crash left behind."""
        for path in self._projects.glob(".*"):
            with suppress(OSError):
                abandoned = (
                    path.name.startswith(UNFINISHED) and time.time() - path.stat().st_mtime >= self._grace
                )
                if abandoned or path.name.startswith(_DELETED):
                    shutil.rmtree(path)
        for id in self.ids():
            with suppress(InputError), self.lock(id):
                self._sweep(self.load(id))

    def _sweep(self, project: Project, history: History | None = None) -> None:
        folder, states = self.folder(project.id), [*filter(None, (project.analysis, project.earlier))]
        history = history or read_history(folder, project.point)
        kept = {
            FILES: history.kept(FILES).union(*(each.digests() for each in states)),
            RESULTS: history.kept(RESULTS).union(*(each.result_keys() for each in states)),
            HISTORY: history.kept(HISTORY),
            RELEASES: {release.digest for release in project.releases},
        }
        folder.sweep(kept, self._grace)

    def _scan(self, user: str, rights: Sequence[Right]) -> Iterator[tuple[str, Project | Unreadable | Busy]]:
        for id in self.ids():
            # A project whose owner cannot be read is shown to nobody.
            with suppress(NotFound, Busy, OSError):
                if self.right(id, user) in rights:
                    try:
                        yield id, self.load(id)
                    except (Unreadable, Busy) as error:
                        yield id, error

    def _save(self, project: Project, **changes: object) -> Project:
        return _write(self._path(project.id), project.model_copy(update=changes))

    def _path(self, id: str) -> Path:
        if not _is_id(id):
            raise NotFound
        return self._projects / id


def _is_id(id: object) -> bool:
    return isinstance(id, str) and re.fullmatch(f"[0-9a-f]{{{_ID_LENGTH}}}", id) is not None


def _validated(analysis: Analysis) -> Analysis:
    """model_copy checks nothing, and a value that cannot be read back would lock the owner out."""
    try:
        return Analysis.model_validate_json(
            Analysis.model_validate(analysis.model_dump(warnings=False)).model_dump_json()
        )
    except ValueError as error:
        faults = error.errors() if isinstance(error, ValidationError) else []
        names = listed(".".join(map(str, fault["loc"])) for fault in faults) or "one of the settings"
        raise InputError(f"The value of {names} cannot be saved. Nothing was changed.") from None


def _write(path: Path, project: Project) -> Project:
    write_atomically(
        path / "project.json", project.model_dump_json(indent=1, exclude={"id", "owner"}).encode()
    )
    return project
