"""Every state that a project's analysis has been in, so that the user can return to it.

The points form a tree: a change after an undo starts a branch, and the undone work stays on the list. A
point's analysis is written when it is left; the present one is in project.json. All of it is under the
project's lock, and none of it is needed to open the project.
"""

import hashlib
import json
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pydantic import AwareDatetime, BaseModel

from ._atomic import Busy, patiently, write_atomically
from ._differences import differences
from ._folder import FILES, RESULTS, Folder, NotFound
from ._migrations import upgraded
from ._project import FORMAT, Project
from ._settings import Analysis

HISTORY = "history"
MOST_POINTS = 200
_INDEX = "history.json"
_MOST_SENTENCES = 8
_GONE = "The history no longer reaches back to that point."


class Point(BaseModel):
    number: int
    parent: int | None = None
    at: AwareDatetime
    by: str = ""
    words: list[str]
    move: str = ""  # the command that led to it, which may save several times
    snapshot: str = ""
    left: int = 0  # when it was last left, on the history's own clock


class History(BaseModel):
    points: list[Point] = []
    clock: int = 0
    # By "part/name": when a point that needs that upload or result was last left.
    needed: dict[str, int] = {}

    def point(self, number: int | None) -> Point | None:
        return next((each for each in self.points if each.number == number), None)

    def before(self, number: int) -> Point | None:
        here = self.point(number)
        return self.point(here.parent) if here else None

    def after(self, number: int) -> Point | None:
        """Where the user was before they came back here: the branch that was left last."""
        parents = {each.number: each.parent for each in self.points}
        for each in sorted(self.points, key=lambda each: -each.left):
            step: int | None = each.number
            while step in parents and parents[step] != number:
                step = parents[step]
            if step in parents:
                return self.point(step)
        return None

    def line(self, number: int) -> set[int]:
        """The points whose changes are in force at this one."""
        found, here = set(), self.point(number)
        while here:
            found.add(here.number)
            here = self.point(here.parent)
        return found

    def kept(self, part: str) -> set[str]:
        if part == HISTORY:
            return {each.snapshot for each in self.points}
        return {name.partition("/")[2] for name in self.needed if name.startswith(f"{part}/")}


def read_history(folder: Folder, present: int) -> History:
    """A damaged one is started afresh."""
    try:
        history = History.model_validate_json(patiently((folder.path / _INDEX).read_bytes))
    except Busy:
        raise
    except (FileNotFoundError, ValueError):
        return History()
    # Any other point that was never left is of a change that could not be saved.
    history.points = [each for each in history.points if each.snapshot or each.number == present]
    return history


def forget_history(folder: Folder) -> None:
    (folder.path / _INDEX).unlink(missing_ok=True)


class Chronicle:
    """One change to a project's history. Nothing counts until the project is saved with `number`."""

    def __init__(self, folder: Folder, project: Project, budget: float) -> None:
        self._folder, self._budget, self._present = folder, budget, project.analysis
        self.history, self.number = read_history(folder, project.point), project.point
        if self.history.point(self.number) is None:
            self.history, self.number = History(), 0
            self._add(["The start of the history"], at=project.updated)
            if project.earlier:
                self._leave(project.earlier)
                self._add(_in_words(project.earlier, project.analysis), at=project.updated)

    def record(self, analysis: Analysis, by: str, move: str, words: str) -> None:
        here, before = self._here, self.history.before(self.number)
        if move and here.move == move and before and not here.left:
            with suppress(NotFound):
                here.words = [words] if words else _in_words(self._snapshot(before), analysis)
        else:
            self._leave(self._present)
            self._add([words] if words else _in_words(self._present, analysis), by=by, move=move)
        self._present = analysis

    def go_to(self, number: int) -> Analysis:
        if number == self.number:
            return self._present
        if (point := self.history.point(number)) is None:
            raise NotFound(_GONE)
        analysis = self._snapshot(point)
        self._leave(self._present)
        self.number, self._present = number, analysis
        return analysis

    def save(self) -> None:
        self._prune()
        write_atomically(self._folder.path / _INDEX, self.history.model_dump_json().encode(), durable=False)

    @property
    def _here(self) -> Point:
        return next(each for each in self.history.points if each.number == self.number)

    def _add(self, words: list[str], *, at: datetime | None = None, by: str = "", move: str = "") -> None:
        number = max((each.number for each in self.history.points), default=0) + 1
        parent, when = self.number or None, at or datetime.now(UTC)
        self.history.points.append(
            Point(number=number, parent=parent, at=when, by=by, words=words, move=move)
        )
        self.number = number

    def _leave(self, analysis: Analysis) -> None:
        content = zlib.compress(f'{{"format": {FORMAT}, "analysis": {analysis.model_dump_json()}}}'.encode())
        self.history.clock += 1
        self._here.snapshot, self._here.left = hashlib.sha256(content).hexdigest(), self.history.clock
        write_atomically(self._folder.part(HISTORY) / self._here.snapshot, content, durable=False)
        self.history.needed |= dict.fromkeys(_needs(analysis), self.history.clock)

    def _snapshot(self, point: Point) -> Analysis:
        try:
            content = patiently(self._folder.entry(HISTORY, point.snapshot).read_bytes)
            document = upgraded(json.loads(zlib.decompress(content)))
            return Analysis.model_validate_json(json.dumps(document["analysis"]))
        except Busy:
            raise
        except (FileNotFoundError, zlib.error, ValueError):
            raise NotFound(
                "That point of the history is damaged. Choose another on the History page."
            ) from None

    def _prune(self) -> None:
        """Those that were left longest ago go first. The last change can always be undone."""
        history, in_use = self.history, _needs(self._present)
        past = sorted((each for each in history.points if each.number != self.number), key=lambda p: p.left)
        sizes = {name: _size(self._folder.path / name) for name in history.needed.keys() - in_use}
        snapshots = [_size(self._folder.path / HISTORY / each.snapshot) for each in past]

        def weight(first: int) -> int:
            held = sum(size for name, size in sizes.items() if history.needed[name] >= past[first].left)
            return held + sum(snapshots[first:])

        first = max(len(past) - MOST_POINTS, 0)
        while first < len(past) - 1 and weight(first) > self._budget:
            first += 1
        if first:
            dropped = {each.number for each in past[:first]}
            history.points = [each for each in history.points if each.number not in dropped]
            history.needed = {name: left for name, left in history.needed.items() if left >= past[first].left}


def _needs(analysis: Analysis) -> set[str]:
    parts = {FILES: analysis.digests(), RESULTS: analysis.result_keys()}
    return {f"{part}/{name}" for part, names in parts.items() for name in names}


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _in_words(before: Analysis, after: Analysis) -> list[str]:
    said = differences(before, after, of_history=True)
    if len(said) > _MOST_SENTENCES:
        said[_MOST_SENTENCES - 1 :] = [f"And {len(said) - _MOST_SENTENCES + 1:,} more changes"]
    is_confirmed = before.data.unconfirmed and not after.data.unconfirmed
    return said or ["Confirmed the guesses" if is_confirmed else "Put a notice aside"]
