"""What a column's name, label and values show about it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.readers import Table

from .. import names

T = TypeVar("T")
Changes = dict[str, Any]
# A longer label is a question's wording, whose words say little about the column's role.
_LONGEST_TITLE = 7


@dataclass(frozen=True)
class Profile:
    name: str
    title: str  # the telling words of its label
    filled: int
    distinct: int
    numeric: bool
    whole: bool
    low: float
    median: float
    high: float

    def says(self, hints: set[str]) -> bool:
        return names.suggests(self.name, hints) or names.suggests(self.title, hints)

    @property
    def is_measured(self) -> bool:
        return self.numeric and not self.whole

    @property
    def is_dummy(self) -> bool:
        return self.whole and self.low >= 0 and self.high <= 1

    @property
    def is_period(self) -> bool:
        if self.is_measured or self.distinct > max(1, self.filled / 2):
            return False
        in_living_memory = self.whole and self.low >= 1950 and self.high <= 2050
        named = names.suggests(self.name, names.PERIOD) and not self.says(names.INCOME | names.BACKGROUND)
        return named or (in_living_memory and not self.says(names.ID | names.REGION))

    @property
    def is_weight(self) -> bool:
        named = names.is_weight(self.name) or names.is_weight(self.title)
        return named and self.numeric and self.low >= 0 and self.median > 0

    @cached_property
    def is_sample_size(self) -> bool:
        """A capital N may be the population, so only the variances can tell."""
        named = names.suggests(self.name, names.SAMPLE_SIZE) or self.title.startswith("sample size")
        other = names.HEADCOUNT | names.HOUSEHOLD_SIZE | {"ratio"}
        if not named or names.suggests(self.name, other) or self.name in ("N", "Nd", "Ni", "N_d", "N_i"):
            return False
        return self.numeric and self.median >= 1 and not names.uncertainty_of(self.name)


def once_for_a_table(function: Callable[..., T]) -> Callable[..., T]:
    """For a function of a table and plain values. What it gives is kept as long as the table is."""
    known: WeakKeyDictionary[Table, dict[tuple[Hashable, ...], T]] = WeakKeyDictionary()

    @wraps(function)
    def recall(table: Table, *args: Hashable) -> T:
        own = known.setdefault(table, {})
        if args not in own:
            own[args] = function(table, *args)
        return own[args]

    return recall


@once_for_a_table
def profiles(table: Table) -> dict[str, Profile]:
    return {column: _profile(table, column) for column in table.columns}


def legible_numbers(table: Table, column: str) -> pd.Series:
    """The numbers that can be read, for judging a column before its faults are settled."""
    try:
        return table.numbers(column)
    except InputError:
        return pd.to_numeric(table.text(column).str.replace(",", "."), errors="coerce").astype(float)


def _profile(table: Table, column: str) -> Profile:
    numeric = table.kind(column) in ("number", "mixed", "ambiguous")
    values = legible_numbers(table, column).to_numpy() if numeric else np.empty(0)
    values = values[np.isfinite(values)]
    present = values if len(values) else table.codes(column).dropna()
    low, median, high = np.sort(values)[[0, len(values) // 2, -1]] if len(values) else (np.nan,) * 3
    title = names.words(table.title(column))
    return Profile(
        name=column,
        title=" ".join(word for word in title if len(word) > 2) if len(title) <= _LONGEST_TITLE else "",
        filled=len(present),
        distinct=len(pd.unique(present)),
        numeric=numeric,
        whole=bool(len(values) and (values % 1 == 0).all()),
        low=float(low),
        median=float(median),
        high=float(high),
    )
