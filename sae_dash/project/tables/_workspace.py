"""An analysis together with its files, and a memory of what has been worked out from them."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar, cast

from cachetools import LRUCache

from sae_dash.core import InputError
from sae_dash.language import speaking
from sae_dash.project.state import (
    Analysis,
    BoundarySource,
    DataSettings,
    DiskFull,
    Folder,
    Reading,
    StoredFile,
    SurveyDesign,
    TableSource,
    alone,
    steps,
)
from sae_dash.readers import Boundaries, Limits, Table, TableOptions, TooLarge, read_boundaries, read_table

from ._keys import fingerprint
from ._large import LargeTable
from ._period_rows import rows_shown
from .preparation import Prepared, carried_out, in_words

Role = Literal["survey", "covariates", "census"]
ROLES: tuple[Role, ...] = ("survey", "covariates", "census")
T = TypeVar("T")

_BUDGET = 2**30
_LIGHTEST = 2**20
# What is made from a file takes about this many times its size in memory.
_EXPANSION = 3
# What stands in memory for a census that is too large for it.
_TELLING_BYTES = 16 * 2**20
_memory: LRUCache[Hashable, tuple[Any, int]] = LRUCache(_BUDGET, getsizeof=lambda entry: entry[1])
_memory_lock = threading.Lock()


class NotReady(InputError):
    """An earlier step must come first. `step` names its page."""

    def __init__(self, message: str, step: str = "data") -> None:
        super().__init__(message)
        self.step = step


@dataclass(frozen=True)
class Workspace:
    analysis: Analysis
    files: Folder

    @property
    def data(self) -> DataSettings:
        return self.analysis.data

    def with_analysis(self, analysis: Analysis) -> "Workspace":
        return replace(self, analysis=analysis)

    def for_model(self, model_id: str) -> "Workspace":
        return self.with_analysis(self.analysis.model_copy(update={"active": model_id}))

    def sources(self) -> dict[Role, TableSource]:
        """The tables that this kind of data uses."""
        roles = ROLES if self.data.kind == "unit" else ROLES[:2]
        return {role: source for role in roles if (source := getattr(self.data, role))}

    def in_period(self, period: str | None) -> "Workspace":
        """With None, the tables have the rows of every period."""
        if period == self.data.period:
            return self
        data = self.data.model_copy(update={"period": period})
        return self.with_analysis(self.analysis.model_copy(update={"data": data}))

    def in_group(self, group: str | None) -> "Workspace":
        if group == self.data.grouping.shown:
            return self
        data = self.data.model_copy(
            update={"grouping": self.data.grouping.model_copy(update={"shown": group})}
        )
        return self.with_analysis(self.analysis.model_copy(update={"data": data}))

    def whole(self) -> "Workspace":
        return self.in_period(None).in_group(None)

    def for_subject(self, id: str) -> "Workspace":
        """One of the project's indicators, alone."""
        return self.with_analysis(alone(self.analysis, id))

    def table(self, role: Role) -> Table:
        """The table after its steps, in the period that is shown; a table of estimates, in the group too."""
        source, data = self._source(role), self.data
        whole = self.whole().prepared(role, len(source.steps)).table
        of_units = (role, data.kind) == ("survey", "unit")
        period = (source.period, data.period) if source.period and data.period else None
        is_grouped = role == "survey" and not of_units and data.grouping.shown
        group = (data.grouping.column or "", data.grouping.shown or "") if is_grouped else None
        if not (period or group):
            return whole
        id, measured = None if of_units else source.id, data.columns.measured if role == "survey" else ()
        key = ("rows", *source.content, period, group, id, measured)
        return self.whole().remember(key, lambda: rows_shown(whole, period, group, id, measured))

    def uploaded(self, role: Role) -> Table:
        source = self._source(role)
        return self.read_as(role, source.file, source.reading)

    def read_as(self, role: str, file: StoredFile, reading: Reading) -> Table:
        """Only a census may be too large for memory. Then this is its telling rows."""
        if role != "census":
            return self.read(file, reading)

        def read() -> Table:
            try:
                return self._whole(file, reading)
            except TooLarge:
                pass
            return LargeTable(self.files, file, reading).telling().table

        return self.whole().remember(("census", file, reading), read, file)

    def large_census(self) -> LargeTable | None:
        source = self.sources().get("census")
        if source is None or not self.uploaded("census").stands_for:
            return None
        return LargeTable(self.files, source.file, source.reading, source.steps)

    def prepared(self, role: Role, count: int) -> Prepared:
        """The table after its first `count` steps."""
        source, result = self._source(role), Prepared(self.uploaded(role))
        for number, step in enumerate(source.steps[:count], start=1):
            try:
                result = self._after(source, source.steps[:number], result.table)
            except InputError as fault:
                raise InputError(
                    f"Step {number} on {source.file.name} ({in_words(step)}) cannot be done. {fault} "
                    "Correct the file, or remove the step under “Prepare the data” on the Data page."
                ) from None
        return result

    def tried(self, role: Role, step: steps.Step) -> Prepared:
        """What the table would be with one more step."""
        source = self._source(role)
        return self._after(source, (*source.steps, step), self.table(role))

    def _after(self, source: TableSource, done: tuple[steps.Step, ...], before: Table) -> Prepared:
        key, last = ("prepared", source.file, source.reading, done), done[-1]
        if before.stands_for:
            return self.whole().remember(
                key, LargeTable(self.files, source.file, source.reading, done).telling, source.file
            )
        return self.whole().remember(key, lambda: carried_out(before, last, self), source.file, *last.files())

    def _source(self, role: Role) -> TableSource:
        source = self.sources().get(role)
        if source is None:
            raise NotReady(f"Upload the {role} file first.")
        return source

    def read_boundaries(self, source: BoundarySource) -> Boundaries:
        def read() -> Boundaries:
            return read_boundaries(
                {file.name: self.files.file(file.digest) for file in source.files}, source.layer
            )

        return self.whole().remember(("boundaries", source.files, source.layer), read, *source.files)

    def read(self, file: StoredFile, reading: Reading = Reading()) -> Table:  # noqa: B008 - frozen
        return self.whole().remember(("table", file, reading), lambda: self._whole(file, reading), file)

    def _whole(self, file: StoredFile, reading: Reading) -> Table:
        return read_table(self.files.file(file.digest), file.name, TableOptions(**reading.model_dump()))

    def remember(self, key: tuple[object, ...], compute: Callable[[], T], *made_from: StoredFile) -> T:
        """What `compute` gives or refuses, worked out once. `key` must hold all that it depends on.

        The period and the group that are shown are added to it. Pages and outputs share what is
        remembered, so it is worked out in English, unless `compute` speaks a language that `key` holds.
        """
        full_key = (self.files.path, self.data.shown, fingerprint(*key))
        with _memory_lock:
            entry = _memory.get(full_key)
        if entry is None:
            sizes = [self.files.file(file.digest).stat().st_size for file in made_from]
            most = Limits.from_environment().upload_bytes
            size = _EXPANSION * sum(size if size <= most else _TELLING_BYTES for size in sizes)
            weight = min(max(size, _LIGHTEST), _BUDGET // 3)
            try:
                with speaking("en"):
                    entry = (compute(), weight)
            except DiskFull:
                raise  # there may be room next time
            except InputError as refusal:
                step = refusal.step if isinstance(refusal, NotReady) else None
                entry = (_Refusal(refusal.note, step), _LIGHTEST)
            with _memory_lock:
                _memory[full_key] = entry
        if isinstance(entry[0], _Refusal):
            raise NotReady(entry[0].message, entry[0].step) if entry[0].step else InputError(entry[0].message)
        return cast(T, entry[0])

    def data_key(self, *, spatial: bool = False, poverty_line: bool = True) -> str:
        """Changes whenever the numbers that go into a fit can change."""
        data = self.data
        design = data.design
        if not poverty_line:
            design = SurveyDesign(**design.model_dump(exclude={"threshold", "per_cent_of_median"}))
        roles = design if data.kind == "unit" else data.columns
        geography = (data.boundaries, data.neighbours) if spatial else None
        parts = [*filter(None, [data.period, data.grouping.column, data.grouping.shown])]
        return fingerprint(data.kind, self.sources(), roles, data.remedies, geography, *parts)


@dataclass(frozen=True)
class _Refusal:
    """An error's message alone: the error itself would keep its frames' tables alive."""

    message: str
    step: str | None
