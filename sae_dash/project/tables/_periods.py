"""A project's periods, and the settings that follow from them."""

from typing import Any

import pandas as pd

from sae_dash.core import InputError
from sae_dash.readers import Table

from ._memory import remembered
from ._period_rows import periods_in
from ._workspace import Rows, Workspace
from .guesses import profiles
from .preparation import is_named_as_period

_MOST_PERIODS = 60


def period_times(workspace: Workspace) -> pd.Series:
    """Each period's place in time, by its label, the earliest first. Empty without a column of periods."""
    source = workspace.data.survey
    if source is None or source.period is None:
        return pd.Series(dtype=float)
    return _times(workspace, workspace.all_rows("survey"), source.period)


@remembered()
def _times(workspace: Workspace, rows: Rows, column: str) -> pd.Series:
    times, name = periods_in(workspace.table_of(rows), column), rows.file.name
    if len(times) < 2:
        raise InputError(
            f"'{column}' has the single period {times.index[0]} in {name}. Add the other periods, "
            "or do without a column of periods."
        )
    if len(times) > _MOST_PERIODS:
        raise InputError(
            f"'{column}' has {len(times):,} periods in {name}, and at most {_MOST_PERIODS} can be "
            "used. If they are the days of the interviews, compute the year or the quarter from them."
        )
    return times


def periods(workspace: Workspace) -> list[str]:
    return list(period_times(workspace).index)


def period_changes(before: Workspace, workspace: Workspace) -> dict[str, Any]:
    """After an edit: a period that exists is shown, and the latest if the one before was the latest."""
    data, whole = workspace.data, workspace.whole()
    if data.survey is None or data.survey.period is None:
        return {"data.period": None} if data.period else {}
    try:
        whole.table("survey")
    except InputError:  # the data check says why, and the column may come back
        return {}
    try:
        known = periods(workspace)
    except InputError:
        if before.data.survey is None or before.data.survey.period != data.survey.period:
            raise
        return {"data.period": None, "data.survey.period": None}
    has_grown = known != (earlier := _known(before)) and earlier[-1:] == [data.period]
    changes: dict[str, Any] = {"data.period": known[-1]} if has_grown or data.period not in known else {}
    return changes | _of_covariates(before, whole, data.survey.period)


def _known(workspace: Workspace) -> list[str]:
    try:
        return periods(workspace)
    except InputError:
        return []


def _of_covariates(before: Workspace, workspace: Workspace, column: str) -> dict[str, Any]:
    """A table of covariates with the survey's column of periods goes by it."""
    source, old = workspace.data.covariates, before.data.covariates
    try:
        columns = workspace.table("covariates").columns
    except InputError:
        return {}
    assert source is not None
    is_news = old is None or old.content != source.content or before.data.period is None
    if source.period in columns or not is_news:
        return {}
    return {"data.covariates.period": next((n for n in columns if n.casefold() == column.casefold()), None)}


def period_columns(table: Table) -> list[str]:
    """Those that are named as periods, or hold years, and have a few values."""
    return [
        name
        for name, each in profiles(table).items()
        if 1 < each.distinct <= min(_MOST_PERIODS, len(table) / 2)
        and (each.is_period or is_named_as_period(name))
    ]
