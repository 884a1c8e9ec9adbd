"""What the census says of each area: its population and its means."""

from collections.abc import Iterable

import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import listed

from ._census_summary import CensusSummary, summarised
from ._memory import remembered
from ._parts import UNITS
from ._units import prepare_units
from ._variables import MOST_LEVELS, can_be_covariate, is_number
from ._workspace import NotReady, Workspace


@remembered(*UNITS)
def census_summary(workspace: Workspace) -> CensusSummary:
    """For a census of any size, as the models get it."""
    units, size = prepare_units(workspace), workspace.data.design.census_sizes
    if units.large_census:
        return units.large_census.summary
    if (census := units.census) is None:
        raise NotReady("Upload the census first.")
    words = [column for column in census if not is_number(census[column])]
    return summarised([census.astype(dict.fromkeys(words, "category"))], units.id, size)


def census_means(workspace: Workspace) -> pd.DataFrame:
    """By area: the mean of each numeric column, and the share of each category but the first."""
    units, counts = prepare_units(workspace), workspace.data.design.cell_counts
    assert units.census is not None
    columns = units.census.columns.drop(units.id)
    if counts:
        return _summary_means(cell_summary(workspace), columns.drop(counts), of_people=True)
    if units.large_census:
        return _summary_means(census_summary(workspace), columns)
    areas, means = units.census[units.id], {}
    for column in columns:
        values = units.census[column]
        if is_number(values):
            means[f"mean_{column}"] = values.groupby(areas, observed=True).mean()
        elif can_be_covariate(values):
            found = values.groupby(areas, observed=True).value_counts().unstack(fill_value=0)
            shares = found.div(found.sum(axis=1), axis=0).sort_index(axis=1).iloc[:, 1:]
            means |= {f"share_{column}_{level}": shares[level] for level in shares}
    return pd.DataFrame(means)


def cell_summary(workspace: Workspace) -> CensusSummary:
    """Of a census of cells, whose `people` are the cells' counts."""
    summary, counts = census_summary(workspace), workspace.data.design.cell_counts or ""
    name = workspace.table("census").name
    if summary.people is None:
        raise InputError(f"{name} has no column of numbers called '{counts}'. Choose another for the counts.")
    if (gaps := summary.gaps(counts)).count:
        raise InputError(
            f"The cells' count, '{counts}', is missing in row {listed(gaps.rows_in_words())} of {name}. "
            "Fill it in, with 0 for an empty cell."
        )
    return summary


def _summary_means(
    summary: CensusSummary, columns: Iterable[str], *, of_people: bool = False
) -> pd.DataFrame:
    means = {}
    for column in columns:
        if column in summary.numeric:
            means[f"mean_{column}"] = summary.means(column, of_people=of_people)
        elif (shares := summary.shares(column, of_people=of_people)).shape[1] <= MOST_LEVELS:
            means |= {f"share_{column}_{level}": shares[level] for level in shares.columns[1:]}
    return pd.DataFrame(means)
