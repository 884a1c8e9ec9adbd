"""A census that is too large for memory: converted once, and prepared piece by piece."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sae_dash.core import InputError
from sae_dash.core.inputs import Note
from sae_dash.project.state import Build, Folder, Reading, StoredFile, steps
from sae_dash.readers import Limits, Table, TableOptions, large, rearranging

from ._keys import fingerprint
from ._memory import noting_faults, upload
from .preparation import Prepared, condition_holds, row_by_row

# Raise it when the files that are derived change their form or meaning.
_EDITION = 1
_ROW_WISE = (steps.Keep, steps.Compute, steps.Recode, steps.Band, steps.Rename, steps.BuildId)


@dataclass(frozen=True)
class LargeTable:
    files: Folder
    file: StoredFile
    reading: Reading
    done: tuple[steps.Step, ...] = ()

    def derived(self, key: tuple[object, ...], doing: str, build: Build) -> Path:
        """A folder that is filled once for this table and `key`."""
        name = fingerprint(_EDITION, self.reading, self.done, *key)
        with noting_faults():
            return self.files.derived(self.file.digest, name, f"{doing} {self.file.name}", build)

    def excerpt(self) -> Prepared:
        """The rows that stand for the whole, after the steps."""
        stored = self._stored()
        result = Prepared(self._as_read(stored))
        for step in self.done:
            result = row_by_row(result.table, step)
        table = result.table
        table.stands_for, table.varied = stored.extent()
        # Counts among these rows would be far too low for the whole.
        notes = (
            note.with_fields(rows="some rows") if isinstance(note, Note) else note for note in result.notes
        )
        return Prepared(table, tuple(notes))

    def rows(
        self, columns: Collection[str], condition: str | None, progress: Callable[[float], None]
    ) -> Iterator[tuple[large.Rows, np.ndarray | bool]]:
        """These columns of all the rows after the steps, and which of the rows meet a condition."""
        stored = self._stored()
        if self.done or condition:
            for table in self._tables(stored, self.done, progress):
                meets = condition_holds(table, condition)[table.rows > 0] if condition else True
                yield _own_rows(table, columns), meets
        else:
            for number, rows in enumerate(stored.rows(columns), start=1):
                yield rows, True
                progress(number / len(stored))

    def _tables(
        self, stored: large.Stored, done: tuple[steps.Step, ...], progress: Callable[[float], None]
    ) -> Iterator[Table]:
        excerpt = self._as_read(stored)
        for number, rows in enumerate(stored.rows(), start=1):
            table = large.under(excerpt, rows)
            for step in done:
                if isinstance(step, steps.Keep) and not condition_holds(table, step.condition).any():
                    break
                table = row_by_row(table, step).table
            else:
                yield table
            progress(number / len(stored))

    def _as_read(self, stored: large.Stored) -> Table:
        return stored.table(self.file.name, TableOptions(**self.reading.model_dump()))

    def _stored(self) -> large.Stored:
        pieces = self._pieces()
        if not self.done:
            return large.Stored(pieces, pieces)
        if not isinstance(self.done[-1], _ROW_WISE):
            raise InputError(
                "A census this large is prepared row by row: you can keep rows, compute, recode, band, "
                "rename and build an id. Do anything else before you upload it. Figures for whole areas can "
                "go in the table of area covariates."
            )
        return large.Stored(pieces, self.derived((), "Preparing", self._find_excerpt))

    def _pieces(self) -> Path:
        # The marks and the labels are applied later, so a change in them needs no new conversion.
        layout = self.reading.model_dump(include={"sheet", "encoding", "delimiter", "header_row"})

        def convert(into: Path, progress: Callable[[float], None]) -> None:
            path, limits = upload(self.files, self.file), Limits.from_environment().for_census()
            large.convert(path, self.file.name, TableOptions(**layout), limits, into, progress)

        return LargeTable(self.files, self.file, Reading(**layout)).derived((), "Reading", convert)

    def _find_excerpt(self, into: Path, progress: Callable[[float], None]) -> None:
        """Those before the last step, and more for what it has made."""
        step, before = self.done[-1], replace(self, done=self.done[:-1])
        stored, earlier = before._stored(), before.excerpt().table
        count, varied = stored.extent()
        numbers, excerpt = self._as_read(stored).rows, large.ExcerptRows()
        if not isinstance(step, steps.Keep):
            row_by_row(earlier, step)  # a fault shows here at once
        if isinstance(step, steps.Rename):
            names = {earlier.find(old): new for old, new in step.names.items()}
            stored.save_excerpt(numbers, count, [names.get(name, name) for name in varied], into)
            return
        done, made = self.done, None if isinstance(step, steps.Keep) else [getattr(step, "name", "")]
        if made and isinstance(step, steps.BuildId):
            # Each combination of the parts must be among the rows, to show any two that give one id.
            apart = step.model_copy(update={"name": "\x1f", "separator": "\x1f"})
            done, made = (*before.done, apart, step), [*made, apart.name]
        for table in self._tables(stored, done, progress):
            rows = _own_rows(table, made or table.columns)
            if len(rows.numbers):
                excerpt.add(rows.cells, rows.numbers)
        if not excerpt.count:
            raise InputError("No row meets the condition.")
        varied = frozenset(excerpt.varied | (varied - set(made) if made else set()))
        stored.save_excerpt(np.union1d(numbers, excerpt.rows()), excerpt.count, varied, into)


def _own_rows(table: Table, columns: Collection[str]) -> large.Rows:
    """The rows without the excerpt that was put above them."""
    own, parts = np.flatnonzero(table.rows > 0), rearranging.columns_of(table)
    return large.Rows(table.rows[own], {name: parts[name].cells.take(own) for name in columns})
