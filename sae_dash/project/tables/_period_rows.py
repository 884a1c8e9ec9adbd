"""The periods of a table, and its rows in one period or group."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.core.panel import ordered_periods
from sae_dash.readers import Table, rearranging


def row_periods(table: Table, column: str) -> pd.Series:
    """Labels such as “2019” are the periods; those such as “First wave” give way to their codes."""
    name = table.find(column)
    labels, codes = table.labelled(name), table.codes(name)
    if (blank := codes.isna().to_numpy()).any():
        raise InputError(
            f"{table.name} has no period in row {listed(table.rows[blank])} of '{name}'. Fill it in, or "
            "leave out such rows under “Prepare the data”."
        )
    try:
        ordered_periods(labels.unique())
    except InputError:
        return codes.str.replace(r"^(\d+)[.,]00?$", r"\1", regex=True)  # as pandas writes years
    return labels


def periods_in(table: Table, column: str) -> pd.Series:
    """Each period's place in time, by its label, the earliest first."""
    found = row_periods(table, column).unique()
    try:
        return pd.Series(ordered_periods(found)).sort_values()
    except InputError as fault:
        raise InputError(f"Column '{column}' of {table.name} cannot give the periods. {fault}") from None


def row_groups(table: Table, column: str) -> pd.Series:
    return named_groups(table.labelled(table.find(column)), column)


def named_groups(labels: pd.Series, column: str) -> pd.Series:
    """A bare code says nothing to a reader, so 1 becomes “sex 1”."""
    return labels.mask(labels.str.fullmatch(r"-?\d+|TRUE|FALSE", na=False), f"{column} " + labels)


def is_lasting(table: Table, column: str, areas: pd.Series) -> bool:
    return bool(table.text(column).groupby(areas).nunique().max() == 1)


def rows_shown(
    table: Table,
    period: tuple[str, str] | None,
    group: tuple[str, str] | None,
    id: str | None,
    measured: Collection[str],
) -> Table:
    """`period` and `group` are a column and its value. With an `id`, an area that has no such row gets one
    too, of what never changes within areas.
    """
    wanted = np.ones(len(table), bool)
    if period:
        wanted &= (row_periods(table, period[0]) == period[1]).to_numpy()
        if not wanted.any():
            raise InputError(
                f"{table.name} has no row for {period[1]}: '{period[0]}' holds "
                f"{listed(periods_in(table, period[0]).index)}. Add the rows, or write the periods alike in "
                "both files."
            )
    if group:
        wanted &= (row_groups(table, group[0]) == group[1]).to_numpy()
    own = np.flatnonzero(wanted)
    columns, borrowed, lasting = rearranging.columns_of(table), own[:0], set()
    if id in table.columns:
        areas = table.text(id)
        borrowed = np.flatnonzero(~areas.duplicated() & ~areas.isin(areas.iloc[own]) & (areas != ""))
        if len(borrowed):
            lasting = {name for name in columns if name not in measured and is_lasting(table, name, areas)}
    whole, blank = np.r_[own, borrowed], np.r_[own, np.full(len(borrowed), -1)]
    parts = {name: cells.at(whole if name in lasting else blank) for name, cells in columns.items()}
    return rearranging.rebuilt(table, parts, table.rows[whole])
