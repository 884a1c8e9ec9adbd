"""What readers are to call a column."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from sae_dash.core import InputError
from sae_dash.language import say
from sae_dash.readers import Table

_BREAKS = re.compile(r"_|(?<=[^\W\d])\.(?=\w)")
_HUMP = re.compile(r"(?<=[a-z]{2})[A-Z](?=[a-z])")
_PER_CENT = {"pct", "perc", "percent", "pcnt", "prct"}


@dataclass(frozen=True, eq=False)
class ColumnNames:
    """The name that was typed, else the label in the first table that gives one, else the name tidied."""

    typed: Mapping[str, str] = field(default_factory=dict)
    tables: Sequence[Table] = ()

    def __call__(self, column: str) -> str:
        if typed := self.typed.get(column, "").strip():
            return typed
        if holders := [table for table in self.tables if column in table.columns]:
            return next(filter(None, (table.title(column) for table in holders)), tidied(column))
        return self._derived(column) or tidied(column)

    def columns(self) -> list[str]:
        """Those that are known, the longest first."""
        known = dict.fromkeys([*self.typed, *(name for table in self.tables for name in table.columns)])
        return sorted(known, key=len, reverse=True)

    def _derived(self, name: str) -> str:
        """Of a covariate that is in no file, but is worked out from a column."""
        for column in self.columns():
            if name == f"mean_{column}":
                return say("mean {subject}", subject=self(column))
            if name.startswith(start := f"share_{column}_"):
                return say("share with {subject} “{value}”", subject=self(column), value=name[len(start) :])
            if name == f"{column} elapsed":
                return say("a trend over {subject}", subject=self(column))
        return ""


def tidied(name: str) -> str:
    """`pct_poverty_1990` -> `% poverty 1990`; `eqIncome` -> `eq income`."""
    spaced = name if " " in name else _HUMP.sub(lambda hump: f" {hump[0].lower()}", name)
    words = _BREAKS.sub(" ", spaced).split()
    return " ".join("%" if word.lower() in _PER_CENT else word for word in words) or name


def as_spelt(table: Table, name: str) -> str:
    """As the table has it, since an expression may differ in case or spacing."""
    with suppress(InputError):
        return table.find(name)
    return name
