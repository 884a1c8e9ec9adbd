"""The variables of a census that is too large for memory, a piece at a time."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import Population, listed
from sae_dash.readers import Table, large, rearranging

from ._census_summary import CensusSummary, summarised
from ._keys import fingerprint
from ._large import LargeTable
from ._sorted_rows import sorted_reader, write_sorted
from ._variables import is_number

Progress = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class LargeCensus:
    """Each cell is given the value that the same cell has in the excerpt."""

    source: LargeTable
    excerpt: Table
    values: pd.DataFrame  # of all the excerpt; the id is missing where the area is not wanted
    origins: dict[str, str]  # the file's column for each of those
    id: str
    unit_size: str | None
    complete_in: tuple[str, ...]
    subpopulation: str | None

    @property
    def summary(self) -> CensusSummary:
        return self._summarised[0]

    @property
    def incomplete(self) -> int:
        """How many rows are left out for want of a value."""
        return self._summarised[1]

    def population(self, columns: Sequence[str]) -> Population:
        """Sorted when it is first read, which is in the job that fits a model."""
        names, sizes = [name for name in dict.fromkeys(columns) if name != self.id], self.summary.rows
        ends = np.cumsum(sizes.to_numpy())

        def write(into: Path, progress: Progress) -> None:
            write_sorted(self._frames(names, progress, Counter(), coded=True), self.id, sizes, into)

        rows = sorted_reader(lambda: self.source.derived((self._key, "sorted", names), "Sorting", write))
        kinds = {name: self._levels(name) for name in names if self._is_category(name)}

        def read(start: int, stop: int, wanted: Sequence[str]) -> pd.DataFrame:
            frame = rows(start, stop, [name for name in wanted if name != self.id])
            cells = dict(frame.items())
            for name in self._categories.keys() & cells.keys():
                known, codes = self._categories[name].categories, frame[name].to_numpy()
                if name in kinds:
                    cells[name] = pd.Categorical.from_codes(codes, known).set_categories(kinds[name])
                else:
                    cells[name] = np.append(known, np.nan)[codes]
            if self.id in wanted:
                counts = np.diff(np.clip(ends, start, stop), prepend=start)
                cells[self.id] = sizes.index.repeat(counts)
            return pd.DataFrame({name: cells[name] for name in wanted}, frame.index, copy=False)

        return Population(sizes.rename_axis(self.id), (self.id, *names), read)

    def by_area(self, column: str) -> pd.DataFrame:
        """The area and this column, in up to two rows for an area: enough to see whether it varies there."""

        def write(into: Path, progress: Progress) -> None:
            found = None
            for frame in self._frames([column], progress, Counter()):
                pairs = pd.concat([found, frame.dropna()]).drop_duplicates()
                found = pairs.groupby(self.id, observed=True).head(2)
            assert found is not None
            found.astype({self.id: str}).to_parquet(into / "pairs.parquet")

        return pd.read_parquet(
            self.source.derived((self._key, "by area", column), "Checking", write) / "pairs.parquet"
        )

    @cached_property
    def _summarised(self) -> tuple[CensusSummary, int]:
        def write(into: Path, progress: Progress) -> None:
            lost: Counter[str] = Counter()
            frames = self._frames(list(self.values.columns.drop(self.id)), progress, lost)
            summarised(frames, self.id, self.unit_size).save(into)
            (into / "incomplete.json").write_text(json.dumps(lost.total()))

        folder = self.source.derived((self._key, "summary", self.unit_size), "Checking", write)
        return CensusSummary.load(folder), json.loads((folder / "incomplete.json").read_text())

    @cached_property
    def _key(self) -> str:
        """The excerpt's values say all that the settings do to a cell."""
        hashes = {name: pd.util.hash_pandas_object(values) for name, values in self.values.items()}
        content = {name: int(each.to_numpy().sum()) for name, each in hashes.items()}
        return fingerprint(content, self.origins, self.id, self.complete_in, self.subpopulation)

    @cached_property
    def _categories(self) -> dict[str, pd.Categorical]:
        """Numbers with few values too: their codes are smaller to sort and store."""
        few = [name for name in self.values if self.origins[name] not in self.excerpt.varied]
        return {name: pd.Categorical(self.values[name]) for name in few}

    def _is_category(self, name: str) -> bool:
        return not is_number(self.values[name]) and self.origins[name] not in self.excerpt.varied

    def _levels(self, name: str) -> pd.Index:
        present = self.summary.counts(name).columns.rename(None)
        return present if len(present) else self._categories[name].categories

    def _frames(
        self, columns: Sequence[str], progress: Progress, lost: Counter[str], *, coded: bool = False
    ) -> Iterator[pd.DataFrame]:
        """The rows that count, indexed by their number in the file."""
        names, is_empty = list(dict.fromkeys([self.id, *columns, *self.complete_in])), True
        parts = rearranging.columns_of(self.excerpt)
        origins = {self.origins[name] for name in names}
        for rows, wanted in self.source.rows(origins, self.subpopulation, progress):
            read = {name: self._read(name, parts[self.origins[name]], rows, coded) for name in names}
            frame = pd.DataFrame(read, index=pd.Index(rows.numbers), copy=False)
            complete = frame[list(self.complete_in)].notna().all(axis=1).to_numpy()
            lost["incomplete"] += int((~complete).sum())
            kept, frame = wanted & complete & frame[self.id].notna().to_numpy(), frame[[self.id, *columns]]
            if kept.any():
                is_empty = False
                yield frame if kept.all() else frame[kept]
        if is_empty:
            raise InputError(f"No row of {self.excerpt.name} is left. Check what is left out.")

    def _read(self, name: str, column: rearranging.SourceColumn, rows: large.Rows, coded: bool) -> object:
        origin = self.origins[name]
        cells = rows.cells[origin]
        if origin not in self.excerpt.varied:
            places, known = large.places_in(column, cells), self._categories[name]
            if coded or self._is_category(name):
                return pd.Categorical.from_codes(known.codes[places], dtype=known.dtype, validate=False)
            return self.values[name].to_numpy()[places]
        if not is_number(self.values[name]):
            return large.words_in(self.excerpt, origin, rows).array
        numbers, strays = large.numbers_in(column, cells)
        if len(strays):
            raise InputError(
                f"In {self.excerpt.name}, the column '{origin}' should hold numbers, but row "
                f"{listed(rows.numbers[strays][:3])} cannot be read as one. Correct the file, choose its "
                "decimal mark, or do without the column."
            )
        return numbers
