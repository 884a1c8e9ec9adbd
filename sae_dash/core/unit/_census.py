"""A census that is checked once, and then read a few areas at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sae_dash.core.inputs import (
    Design,
    InputError,
    Population,
    label_of,
    listed,
    named_units,
    numbered,
    numbers,
    population_of,
    refuse_gaps,
)
from sae_dash.core.numerics import streamed_in_threads

CHUNK_ROWS = 200_000
Run = tuple[slice, slice]  # of areas, and of their rows


class CensusColumns(NamedTuple):
    """What is read besides the covariates. The census may lack `subareas`."""

    unit_size: str | None = None
    line: str | None = None
    subareas: str | None = None
    error_variance: Sequence[str] = ()


class Chunk(NamedTuple):
    """Some whole areas. `members` is None where each row counts once, and `lines` where all share a line."""

    rows: pd.DataFrame
    X: np.ndarray
    members: np.ndarray | None
    lines: np.ndarray | None
    starts: np.ndarray


class Overview(NamedTuple):
    """By area, the means of the model matrix and the people who are counted."""

    means: np.ndarray
    people: np.ndarray
    notes: list[str]


@dataclass(frozen=True)
class Census:
    population: Population
    domains: str
    design: Design
    columns: CensusColumns

    @classmethod
    def of(
        cls, table: pd.DataFrame | Population, domains: str, design: Design, columns: CensusColumns
    ) -> "Census":
        whole = None if isinstance(table, Population) else numbered(table, "census")
        if columns.subareas not in table.columns:
            columns = columns._replace(subareas=None)
        census = cls(population_of(table, domains), domains, design, columns)
        if not len(census.population):
            raise InputError("The census has no rows.")
        if whole is None:
            whole = pd.DataFrame(columns=list(dict.fromkeys([domains, *table.columns])))
        refuse_gaps(whole, domains, census.needed, "census")
        return census

    @property
    def areas(self) -> pd.Index:
        return self.population.sizes.index.rename(self.domains)

    @property
    def sizes(self) -> np.ndarray:
        return self.population.sizes.to_numpy()

    @property
    def needed(self) -> list[str]:
        unit_size, line, subareas, error_variance = self.columns
        names = [*self.design.formula.columns, unit_size, line, subareas, *error_variance]
        return [name for name in dict.fromkeys(names) if name is not None]

    def runs(self, parts: int = 1) -> list[Run]:
        """About that many runs of whole areas, or more if they would be too large to hold."""
        return list(self.population.runs(min(max(len(self.population) // parts, 1000), CHUNK_ROWS)))

    def read(self, run: Run) -> Chunk:
        areas, span = run
        rows, sizes = (
            self.population.read(span.start, span.stop, self.needed or [self.domains]),
            self.sizes[areas],
        )
        try:
            with located("census"):
                members, lines = (
                    None if name is None else numbers(rows, name, noun="row")
                    for name in (self.columns.unit_size, self.columns.line)
                )
                return Chunk(rows, self.design.matrix(rows), members, lines, np.cumsum(sizes) - sizes)
        except InputError:
            self._refuse_gaps(rows, areas, self.needed)
            raise

    def overview(self, alive: Callable[[], None]) -> Overview:
        """Reads and checks every row."""
        means, people, seen = [], [], {factor.column: set[str]() for factor in self.design.levels}
        for part in streamed_in_threads(self._checked, self.runs()):
            means.append(part[0])
            people.append(part[1])
            for name, present in part[2].items():
                seen[name] |= present
            alive()
        notes = [
            f"In column '{factor.column}', {listed(absent)} occurs in the survey but never in the "
            "census. Check that both files use the same categories, and merge them if they do not."
            for factor, levels in self.design.levels.items()
            if (absent := [f"'{level}'" for level in levels if level not in seen[factor.column]])
        ]
        return Overview(np.concatenate(means), np.concatenate(people), notes)

    def _checked(self, run: Run) -> tuple[np.ndarray, np.ndarray, dict[str, set[str]]]:
        (rows, X, members, lines, starts), areas = self.read(run), run[0]
        unit_size, line, subareas, error_variance = self.columns
        if others := [name for name in (subareas, *error_variance) if name is not None]:
            self._refuse_gaps(rows, areas, others)
        sizes = self.sizes[areas]
        people = sizes.astype(float) if members is None else np.add.reduceat(members, starts)
        if members is not None and (wrong := (members < 0) | np.repeat(people <= 0, sizes)).any():
            raise InputError(
                f"In the census, the unit size '{unit_size}' is negative, or 0 for a whole area, in "
                f"{named_units(self._with_ids(rows, areas), self.domains, wrong)}. "
                "Correct it, or remove those rows."
            )
        if lines is not None and (lines <= 0).any():
            raise InputError(
                f"In the census, the poverty line in column '{line}' is zero or negative in "
                f"{named_units(self._with_ids(rows, areas), self.domains, lines <= 0)}. Correct it."
            )
        seen = {
            factor.column: {label_of(value) for value in rows[factor.column].unique()}
            for factor in self.design.levels
        }
        return np.add.reduceat(X, starts) / sizes[:, None], people, seen

    def _with_ids(self, rows: pd.DataFrame, areas: slice) -> pd.DataFrame:
        return rows.assign(**{self.domains: self.areas[areas].repeat(self.sizes[areas])})

    def _refuse_gaps(self, rows: pd.DataFrame, areas: slice, names: Sequence[str]) -> None:
        if not any(rows[name].hasnans for name in names):
            return
        try:
            refuse_gaps(self._with_ids(rows, areas), self.domains, names, "census")
        except InputError as error:
            more = " Later areas may have more." if areas.stop < len(self.sizes) else ""
            raise error.reworded("{message}{more}", more=more) from None


@contextmanager
def located(table: str) -> Iterator[None]:
    """Say which of the two files an error is about."""
    try:
        yield
    except InputError as error:
        text = str(error)
        raise error.reworded("In the {table}, {rest}", table=table, rest=text[0].lower() + text[1:]) from None
