"""Reading a census, a table of cells or a table of areas, a part at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_dash.core.inputs import (
    InputError,
    Population,
    labels_of,
    listed,
    named_areas,
    numbers,
    places,
    population_of,
    refuse_gaps,
)

from ._settings import LogisticSettings

_ROWS = 250_000
_TABLE = "population"


@dataclass(frozen=True, eq=False)
class BinaryCensus:
    """Its areas are numbered in the order of its rows."""

    rows: Population
    domains: str
    counts: str | None

    @classmethod
    def of(
        cls, settings: LogisticSettings, given: pd.DataFrame | Population, needed: Sequence[str]
    ) -> "BinaryCensus":
        census = cls(population_of(given, settings.domains), settings.domains, settings.population_counts)
        for name in (*needed, *([] if census.counts is None else [census.counts])):
            if name not in census.rows.columns:
                raise InputError(
                    f"The population has no column '{name}'. Its columns are "
                    f"{listed(census.rows.columns, 12)}. Give it the survey's name there, or do without it."
                )
        if not (labels := labels_of(census.ids)).is_unique:
            raise InputError(
                f"The population's area ids {listed(labels[labels.duplicated()])} occur as both text and "
                "numbers. Write each in one way."
            )
        return census

    @property
    def ids(self) -> pd.Index:
        return self.rows.sizes.index.rename(self.domains)

    @property
    def is_of_areas(self) -> bool:
        return bool((self.rows.sizes == 1).all())

    def parts(
        self, complete: Sequence[str], others: Sequence[str] = ()
    ) -> Iterator[tuple[np.ndarray, np.ndarray, pd.DataFrame]]:
        """Each row's area, its count and its cells. Only the `complete` columns may not have gaps."""
        needed = list(dict.fromkeys([*complete, *([] if self.counts is None else [self.counts])]))
        names, ends = list(dict.fromkeys([*needed, *others])), np.cumsum(self.rows.sizes.to_numpy())
        for _, run in self.rows.runs(_ROWS):
            # One city may be larger than memory allows.
            for start in range(run.start, run.stop, _ROWS):
                stop = min(start + _ROWS, run.stop)
                area = ends.searchsorted(np.arange(start, stop), side="right")
                frame = (
                    self.rows.read(start, stop, names) if names else pd.DataFrame(index=range(start, stop))
                )
                if any(frame[name].isna().to_numpy().any() for name in needed):
                    refuse_gaps(frame.assign(**{self.domains: self.ids[area]}), self.domains, needed, _TABLE)
                yield area, self._counts(frame), frame

    def _counts(self, frame: pd.DataFrame) -> np.ndarray:
        if self.counts is None:
            return np.ones(len(frame))
        counts = numbers(frame, self.counts, noun="row")
        if (counts < 0).any():
            raise InputError(
                f"The counts in column '{self.counts}' of the population are negative in "
                f"{places(frame.index, counts < 0, 'row')}. Correct them."
            )
        return counts

    def area_columns(self, names: Sequence[str]) -> pd.DataFrame:
        """Columns that the survey lacks, which can be matched only if each area has one value."""
        parts = (frame[list(names)].set_axis(area) for area, _, frame in self.parts(names))
        table = pd.concat([self._one_each(part) for part in parts])
        return self._one_each(table)

    def _one_each(self, table: pd.DataFrame) -> pd.DataFrame:
        for name in table:
            distinct = table[name].groupby(level=0).nunique()
            if (distinct > 1).any():
                raise InputError(
                    f"The survey has no column '{name}', and the population cannot supply it, because it "
                    f"varies within {named_areas(self.ids[distinct.index[distinct > 1]])}. Give it the same "
                    "name in the survey, or leave it out."
                )
        return table[~table.index.duplicated()]
