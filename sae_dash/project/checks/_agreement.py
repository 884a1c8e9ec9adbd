"""Survey against census: does each covariate have the same mean in both?

A question that was asked in two ways is the commonest cause of a bad map.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sae_dash.core.inputs import listed
from sae_dash.figures import number
from sae_dash.project.models import traits_of
from sae_dash.project.tables import (
    AREAS,
    Units,
    Workspace,
    census_means,
    is_number,
    prepare_areas,
    prepare_units,
    remembered,
)

from ._findings import Finding, columns_in_model, leave_out_column

# A gap must be beyond chance among many covariates, and large enough to move a prediction.
_STANDARD_ERRORS, _STANDARD_DEVIATIONS = 3.0, 0.1
_MOST_REMEDIES = 4


def agreement_findings(workspace: Workspace) -> Iterator[Finding]:
    if not traits_of(workspace.analysis.model).unit_level:
        return
    table = covariate_agreement(workspace)
    odd = table[table["disagrees"] & table["column"].isin(columns_in_model(workspace))]
    if len(odd):
        columns = list(odd["column"].unique())
        gaps = [
            f"{name} is {number(row.survey, 3)} against {number(row.census, 3)}"
            for name, row in odd.iterrows()
        ]
        yield Finding(
            "warning",
            f"The survey and the census disagree on {listed(columns)}",
            f"On average, {listed(gaps)} in the census. If a question was asked or coded differently, every "
            "prediction is biased.",
            tuple(leave_out_column(workspace, column) for column in columns[:_MOST_REMEDIES]),
            acceptance="They measure the same thing",
        )


@remembered(*AREAS)
def covariate_agreement(workspace: Workspace) -> pd.DataFrame:
    """By covariate, or by its category: column, survey, census, std_error of their gap, and disagrees.

    Each unit is set against its own area's census mean, so areas without a sample do not count.
    """
    units, design = prepare_units(workspace), workspace.data.design
    own, expected, columns = _paired(workspace, units)
    known = own.notna() & expected.notna()
    weight = units.survey[design.weights] if design.weights else pd.Series(1.0, units.survey.index)
    shares = known.mul(weight, axis=0)
    shares /= shares.sum()
    survey, census = (own * shares).sum(), (expected * shares).sum()
    spread = np.sqrt(((own - survey) ** 2 * shares).sum())
    scores = ((own - expected - (survey - census)) * shares).fillna(0)
    std_error = np.sqrt(_design_variance(scores, units.survey, design.strata, design.clusters))
    gap = (survey - census).abs()
    disagrees = (gap > _STANDARD_ERRORS * std_error) & (gap > _STANDARD_DEVIATIONS * spread)
    parts = {"survey": survey, "census": census, "std_error": std_error, "disagrees": disagrees}
    return pd.DataFrame({"column": pd.Series(columns, dtype="str"), **parts})[known.any()]


def _paired(workspace: Workspace, units: Units) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """By unit: its own values and its area's means. Then the covariate that each column comes from."""
    has_census = "census" in workspace.sources()
    means = (
        census_means(workspace) if has_census else prepare_areas(workspace).variables.select_dtypes("number")
    )
    own, of_areas, columns = {}, {}, {}
    for column in units.covariates:
        values = units.survey[column]
        if is_number(values):
            found = {column: (values, means.get(f"mean_{column}" if has_census else column))}
        else:
            pattern = "share_{}_{}" if has_census else "{}[{}]"
            shares = {
                level: means.get(pattern.format(column, level)) for level in sorted(values.dropna().unique())
            }
            given = [share for share in shares.values() if share is not None]
            # The baseline's share is the rest.
            rest = 1 - sum(given) if len(given) == len(shares) - 1 > 0 else None
            found = {
                f"{column}: {level}": (
                    values.eq(level).where(values.notna()),
                    rest if share is None else share,
                )
                for level, share in shares.items()
            }
        for name, (of_units, of_area) in found.items():
            if of_area is not None:
                own[name], of_areas[name], columns[name] = of_units.astype(float), of_area, column
    expected = pd.DataFrame(of_areas).reindex(units.survey[units.id]).set_axis(units.survey.index)
    return pd.DataFrame(own, units.survey.index), expected, columns


def _design_variance(
    scores: pd.DataFrame, rows: pd.DataFrame, strata: str | None, clusters: str | None
) -> pd.Series:
    """Of each column's total. A lone cluster is centred on the grand mean, which is 0."""
    stratum = rows[strata].to_numpy() if strata else np.zeros(len(rows))
    totals = scores.groupby([stratum, rows[clusters].to_numpy() if clusters else np.arange(len(rows))]).sum()
    count = pd.Series(1, totals.index).groupby(level=0).transform("size")
    centred = totals - totals.groupby(level=0).transform("mean").mul(count > 1, axis=0)
    return (centred**2).mul(count / np.maximum(count - 1, 1), axis=0).sum()
