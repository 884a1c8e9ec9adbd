"""Joining a survey's area table to a table of covariates."""

import pandas as pd

from ._columns import among, by_area, labels_of, places
from ._errors import InputError
from ._wording import listed


def combine_data(
    survey: pd.DataFrame,
    covariates: pd.DataFrame,
    *,
    domains: str | None = None,
    covariate_domains: str | None = None,
) -> pd.DataFrame:
    """One row for each area of `covariates`, in its order, with the survey's columns joined by area id.

    Areas that the survey lacks get missing values, and so count as unsampled. A column in both tables is
    kept once if they agree; otherwise the covariates' copy gets the suffix "_covariates".

    Args:
        survey: Direct estimates and their variances.
        covariates: Every area to be estimated.
        domains: The survey's column of area ids, which names them in the result. By default, the index.
        covariate_domains: The covariates' column of area ids, if its name differs.
    """
    other = domains if covariate_domains is None else covariate_domains
    left, right = (
        by_area(survey, domains, "the survey table"),
        by_area(covariates, other, "the covariate table"),
    )
    survey_ids, ids = labels_of(left.index), labels_of(right.index)
    strangers = ~among(survey_ids, ids)
    if strangers.any():
        spare = ids[~among(ids, survey_ids)]
        hint = f" Its ids without a match are {listed(spare)}." if len(spare) else ""
        raise InputError(
            f"The covariate table has no row for {places(left.index, strangers)} of the survey table.{hint} "
            "Make the ids agree, or add the missing rows."
        )
    surveyed, index = among(ids, survey_ids), right.index.rename(left.index.name)
    left = left.drop(columns=[] if domains is None else [domains]).set_axis(survey_ids).reindex(ids)
    right = right.drop(columns=[] if other is None else [other]).set_axis(ids)
    for name in right.columns.intersection([*left.columns, domains]):
        if name != domains and labels_of(left[name][surveyed]).equals(labels_of(right[name][surveyed])):
            left[name] = right.pop(name)
            continue
        renamed = f"{name}_covariates"
        while renamed in left.columns or renamed in right.columns:
            renamed += "_"
        right = right.rename(columns={name: renamed})
    joined = pd.concat([left, right], axis=1).set_axis(index)
    return joined if domains is None else joined.reset_index()
