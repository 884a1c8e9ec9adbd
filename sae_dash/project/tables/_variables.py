"""The columns of a table as model variables: numbers, or categories."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_dash.core import InputError

from ._coded_pairs import borrowed_labels
from ._memory import remembered
from ._parts import VARIABLES
from ._workspace import Role, Workspace

# More levels than this are names or codes, which nobody means as a covariate.
MOST_LEVELS = 60


@dataclass(frozen=True)
class Variables:
    frame: pd.DataFrame
    faults: dict[str, str]  # why a column could not be read, told when someone uses it

    def without(self, names: Collection[str | None]) -> "Variables":
        """In slices, which share their memory with these and cost nothing for each column."""
        cuts = np.flatnonzero(self.frame.columns.isin(list(names)))
        ends = zip([0, *(cuts + 1)], [*cuts, self.frame.shape[1]], strict=True)
        frame = pd.concat([self.frame.iloc[:, start:stop] for start, stop in ends], axis=1)
        return Variables(frame, {name: why for name, why in self.faults.items() if name not in names})


@remembered(*VARIABLES, "data.remedies.unused_columns")
def all_variables(workspace: Workspace, role: Role) -> Variables:
    """Read once for all of a project's indicators."""
    source = workspace.sources()[role]
    unused = {source.id, source.period, *workspace.data.remedies.unused_columns}
    return read_variables(workspace, role, [c for c in workspace.table(role).columns if c not in unused])


def read_variables(workspace: Workspace, role: Role, columns: Iterable[str]) -> Variables:
    """These columns, by row position."""
    table, declared = workspace.table(role), workspace.data.remedies.categories
    values, faults = {}, {}
    for column in columns:
        try:
            if labels := borrowed_labels(workspace, role, column):
                categories = table.codes(column).replace(labels)
            elif column in declared or table.kind(column) == "text":
                categories = table.labelled(column)
            else:
                values[column] = table.numbers(column)
                continue
            merged = workspace.data.remedies.recoded.get(column)
            values[column] = categories.replace(merged) if merged else categories
        except InputError as fault:
            faults[column] = str(fault)
    return Variables(pd.DataFrame(values, index=pd.RangeIndex(len(table))), faults)


def is_number(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values)


def numbers_in(frame: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """The columns of numbers and their matrix, for judging hundreds of them at once."""
    numeric = frame.select_dtypes(["number", "bool"])
    return numeric.columns.tolist(), numeric.to_numpy(dtype=float)


def can_be_covariate(values: pd.Series) -> bool:
    if is_number(values):
        return bool(values.notna().any())
    return 0 < values.nunique() <= min(MOST_LEVELS, len(values) // 2)


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    names = set(taken)
    while wanted in names:
        wanted += "_"
    return wanted
