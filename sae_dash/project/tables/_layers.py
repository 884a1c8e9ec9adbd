"""The periods or the groups of an indicator, as layers of the same areas."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.core.results import Across

from ._memory import remembered
from ._period_rows import row_groups
from ._periods import periods
from ._question import answers_in
from ._workspace import Rows, Workspace
from .guesses import non_answers_in

T = TypeVar("T")
MOST_GROUPS = 12


@dataclass(frozen=True)
class Layers:
    workspace: Workspace
    across: Across

    @property
    def labels(self) -> list[str]:
        return periods(self.workspace) if self.across == "period" else groups(self.workspace)

    @property
    def shown(self) -> str:
        data = self.workspace.data
        return (data.period if self.across == "period" else data.grouping.shown) or ""

    @property
    def compared(self) -> tuple[str, str]:
        """The two ends of the change, or of the gap. They always differ, and periods run forwards."""
        known, change = self.labels, self.workspace.analysis.change
        start, end = (
            change.start if change.start in known else None,
            change.end if change.end in known else None,
        )
        end = end or next(label for label in reversed(known) if label != start)
        start = start if start and start != end else next(label for label in known if label != end)
        is_backwards = self.across == "period" and known.index(start) > known.index(end)
        return (end, start) if is_backwards else (start, end)

    def view(self, label: str | None) -> Workspace:
        return self.workspace.in_period(label) if self.across == "period" else self.workspace.in_group(label)

    def each(self, work: Callable[[Workspace], T]) -> dict[str, T]:
        """A refusal names its layer."""
        found = {}
        for label in self.labels:
            try:
                found[label] = work(self.view(label))
            except InputError as fault:
                template = "In {layer}: {message}" if self.across == "period" else "For {layer}: {message}"
                raise fault.reworded(template, layer=label) from None
        return found


def groups(workspace: Workspace) -> list[str]:
    """In the order of their codes, without such as “don't know”. Empty for an indicator without groups."""
    column = workspace.data.grouping.column
    if column is None:
        return []
    return _groups(workspace, workspace.all_rows("survey"), column)


@remembered()
def _groups(workspace: Workspace, rows: Rows, column: str) -> list[str]:
    table = workspace.table_of(rows)
    name = table.find(column)
    labels = dict(
        pd.DataFrame({"code": table.codes(name), "label": row_groups(table, column)})
        .dropna()
        .drop_duplicates()
        .to_numpy()
    )
    left_out = non_answers_in(table, name)
    found = list(
        dict.fromkeys(
            labels[code] for code in answers_in(table, name) if code in labels and code not in left_out
        )
    )
    if not 1 < len(found) <= MOST_GROUPS:
        raise InputError(
            f"Groups need a column with 2 to {MOST_GROUPS} values, and '{name}' has {listed(found)}. "
            "Band or recode it under “Prepare the data”."
        )
    return found


def group_changes(before: Workspace, workspace: Workspace) -> dict[str, Any]:
    """After an edit: a group that exists is shown."""
    grouping = workspace.data.grouping
    if grouping.column is None:
        return {"data.grouping": None} if grouping.shown else {}
    try:
        known = groups(workspace)
    except InputError:
        if grouping.column != before.data.grouping.column:
            raise
        return {}  # the data check says why
    return {} if grouping.shown in known else {"data.grouping.shown": known[0]}
