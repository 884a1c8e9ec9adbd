"""What a reader of direct estimates should be told."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sae_dash.core.inputs import Note, listed, named_areas

from ._design import Survey
from ._indicators import INEQUALITY, LEVELS, SHARES, in_words
from ._intervals import has_negatives
from ._settings import DirectVariance

_FEW_FOR_INEQUALITY = 100


def _design_notes(survey: Survey, variance: DirectVariance, noted: np.ndarray) -> list[str]:
    notes = list(survey.notes)
    for what, mask in [
        ("observation", noted & ~survey.has_variance & (survey.n == 1)),
        ("cluster", noted & ~survey.has_variance & (survey.n > 1)),
    ]:
        if mask.any():
            notes.append(
                Note(
                    "The sample has only one {what} in {where}, so the direct variance cannot be estimated "
                    "there and is left empty.",
                    what=what,
                    where=named_areas(survey.areas[mask]),
                )
            )
    if variance == "none":
        return notes
    if survey.replicates is not None:
        return notes + _replicate_notes(survey)
    if survey.taken_whole.any():
        template = (
            "Every cluster was taken in {where}, so the variance is 0 and no interval is given. If units "
            "were sampled within those clusters, make each a stratum, with its units as the clusters."
            if survey.clustered
            else "Every unit was taken in {where}, so there is no sampling error there."
        )
        notes.append(Note(template, where=named_areas(survey.areas[survey.taken_whole])))
    lone = survey.strata[(survey.stratum_sizes == 1) & (survey.unsampled > 0)]
    if len(lone) and len(survey.strata) > 1:
        notes.append(
            f"There is only one cluster in {'stratum' if len(lone) == 1 else 'strata'} {listed(lone)}. It is "
            "centred on the grand mean, which tends to overstate the variance; consider merging strata."
        )
    return notes


def _replicate_notes(survey: Survey) -> list[str]:
    assert survey.replicates is not None
    notes = survey.replicates.notes(survey.weight)
    emptied = np.any([survey.by_area(each) <= 0 for each in survey.replicates.weights], axis=0)
    if (emptied := emptied & survey.has_variance).any():
        notes.append(
            Note(
                "Some replicates give no weight to {where}. Totals apart, the variance there rests on the "
                "other replicates, and may be too small.",
                where=named_areas(survey.areas[emptied]),
            )
        )
    return notes


def sample_notes(
    survey: Survey,
    tables: dict[str, pd.DataFrame],
    variance: DirectVariance,
    heaped: Mapping[str, np.ndarray],
    noted: np.ndarray,
) -> list[str]:
    notes = _design_notes(survey, variance, noted)
    unbounded = [in_words(name) for name in tables if name in SHARES and name != "head_count"]
    if unbounded and (negative := noted & has_negatives(survey)).any():
        notes.append(
            Note(
                "There are negative values in {where}. They are kept, so the direct {indicators} can be "
                "above 1 there. If they are codes or errors, correct them.",
                where=named_areas(survey.areas[negative]),
                indicators=listed(unbounded),
            )
        )
    for name, table in tables.items():
        label = in_words(name)
        if name in heaped and (tied := noted & heaped[name] & (table["mse"] > 0).to_numpy()).any():
            notes.append(
                Note(
                    "Many values are tied at the {label} in {where}. Its variance and interval treat them "
                    "as rounded, and spread them halfway to the neighbouring values.",
                    label=label,
                    where=named_areas(table.index[tied]),
                )
            )
        if (undefined := table["estimate"].isna() & noted).any():
            notes.append(
                Note(
                    "The direct {label} is not defined in {where}: the sample has too few distinct values, "
                    "or the ratio would divide by zero or less.",
                    label=label,
                    where=named_areas(table.index[undefined]),
                )
            )
        if (calm := (table["mse"] == 0) & noted & ~survey.taken_whole).any():
            notes.append(
                Note(
                    "The direct {label} has an estimated variance of 0 in {where}, because it does not vary "
                    "in the sample there. That does not make it exact, so no CV is given.",
                    label=label,
                    where=named_areas(table.index[calm]),
                )
            )
    return notes


def known_limits(
    survey: Survey, names: Sequence[str], variance: DirectVariance, cut_short: Mapping[str, np.ndarray]
) -> list[str]:
    """Where simulation shows that a variance or an interval misleads."""
    if variance == "none":
        return []
    notes, few = list[str](), (survey.kish < _FEW_FOR_INEQUALITY) & ~survey.taken_whole
    for name in names:
        label = in_words(name)
        if name in INEQUALITY and few.any():
            notes.append(
                Note(
                    "The effective sample is under {fewest} in {where}. The direct {label} then tends to be "
                    "too low, and its interval too narrow.",
                    fewest=_FEW_FOR_INEQUALITY,
                    where=named_areas(survey.areas[few]),
                    label=label,
                )
            )
        elif (
            name in cut_short and (short := cut_short[name] & survey.has_variance & ~survey.taken_whole).any()
        ):
            notes.append(
                Note(
                    "The sample is too small to bound the {label} in {where}, so its variance and interval "
                    "may be too small there.",
                    label=label,
                    where=named_areas(survey.areas[short]),
                )
            )
    if survey.replicates is not None and survey.replicates.like_a_jackknife and "quintile_share" in names:
        notes.append("A jackknife gives an unreliable variance for the quintile share ratio.")
    if variance == "bootstrap" and not {"gini", *LEVELS}.isdisjoint(names):
        notes.append(
            "In small samples, the bootstrap variance is too small for the Gini coefficient and too large "
            "for percentiles. The linearised variance is more accurate."
        )
    return notes
