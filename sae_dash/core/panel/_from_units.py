"""From a survey's units to the tables that `temporal` and `multivariate` are fitted to."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, Note, column, is_number, listed, numbered, numbers, quote
from sae_dash.core.numerics import Progress, steps
from sae_dash.core.recommended import AreasSettings, pooled_estimates, without_correction
from sae_dash.core.survey import FullDesign, read_survey

from ._periods import read_periods
from ._settings import MOST_RESPONSES

_UNDERLYING = (
    "Each interval is for the area's underlying mean, and not for the actual value among those who live "
    "there. The two differ where an area has few people."
)


def period_estimates(
    data: pd.DataFrame,
    *,
    y: str,
    domains: str,
    time: str,
    indicator: str = "mean",
    threshold: float | str | None = None,
    threshold_share: float = 0.6,
    denominator: str | None = None,
    seed: int = 123,
    progress: Progress | None = None,
    **design: Any,
) -> pd.DataFrame:
    """Direct estimates by period and area. Each period is a survey of its own, with its own relative line.

    Args:
        design: As in `direct`: weights, strata, clusters, fpc, unit_size, replicate_weights, replicate_scale.

    Returns:
        A row for each sampled (period, area), with the period as text: estimate, variance (pooled),
        design_variance (the area's own), n and, for shares, effective_size. `.attrs["notes"]` holds notes.
    """
    settings = AreasSettings(
        formula=f"{quote(y)} ~ 1",
        domains=domains,
        indicator=indicator,
        threshold=float(threshold or 0) if is_number(threshold) else threshold,
        threshold_share=threshold_share,
        design=_design(design),
        denominator=denominator,
        seed=seed,
    )
    periods, place = read_periods(column(data, time))
    has_value = ~np.isnan(numbers(numbered(data, "survey"), y, noun="row", gaps=True))
    tables, notes = {}, dict[str, list[str]]()
    for step in steps(len(periods.labels), progress):
        label, own = periods.labels[step], place == step
        found: Sequence[str] = [f"No row has a value of '{y}'."]
        if has_value[own].any() or not has_value.any():
            try:
                tables[label], found = pooled_estimates(settings, data[own])
            except InputError as error:
                template = "In {period} (counting only that period's rows): {message}"
                raise error.reworded(template, period=label) from None
        for note in found:
            notes.setdefault(note, []).append(label)
    result = pd.concat(tables, names=["period", domains])
    if "effective_size" in result and result["effective_size"].isna().any():
        result = result.drop(columns="effective_size")  # a share in some periods only, by chance
    result.attrs["notes"] = (*_merged(notes, len(periods.labels)), _UNDERLYING)
    return result


def sampling_covariances(
    data: pd.DataFrame, *, y: Sequence[str], domains: str, **design: Any
) -> pd.DataFrame:
    """The means of several columns by area, with their sampling variances and covariances.

    The variances are pooled, and all areas share one matrix of correlations, so that even an area with one
    unit has a positive definite matrix.

    Args:
        design: As in `period_estimates`.

    Returns:
        By sampled area, for columns a and b: "a", "a (variance)", "a (n)" and "a:b (covariance)". `.attrs`
        holds `vardir` and `covariances` as `multivariate` takes them, and `notes`.
    """
    if isinstance(y, str) or not 2 <= len(y) <= MOST_RESPONSES or len(set(y)) < len(y):
        raise InputError(f"Name 2 to {MOST_RESPONSES} different columns, one for each indicator.")
    full, columns, notes = _design(design), dict[str, pd.Series](), dict[str, list[str]]()
    for name in y:
        table, found = pooled_estimates(
            AreasSettings(formula=f"{quote(name)} ~ 1", domains=domains, design=full), data
        )
        if not (table["variance"].dropna() > 0).all():
            raise InputError(f"Column '{name}' has the same value in every row. Leave it out.")
        columns |= {
            name: table["estimate"],
            f"{name} (variance)": table["variance"],
            f"{name} (n)": table["n"],
        }
        for note in found:
            notes.setdefault(note, []).append(f"'{name}'")
    result, correlations = (
        pd.DataFrame(columns).rename_axis(domains),
        _pooled_correlations(data, y, domains, full),
    )
    vardir, covariances = [f"{name} (variance)" for name in y], {}
    for j, k in combinations(range(len(y)), 2):
        name = covariances[f"{y[j]}:{y[k]}"] = f"{y[j]}:{y[k]} (covariance)"
        result[name] = correlations[j, k] * np.sqrt(result[vardir[j]] * result[vardir[k]])
    result.attrs = {
        "vardir": vardir,
        "covariances": covariances,
        "notes": (*_merged(notes, len(y), "For"), _UNDERLYING),
    }
    return result


def _design(given: dict[str, Any]) -> FullDesign:
    replicates = given.get("replicate_weights")
    if isinstance(replicates, str):
        raise InputError("replicate_weights must be a list of columns, one for each replicate.")
    return (
        FullDesign(**given)
        if replicates is None
        else replace(FullDesign(**given), replicate_weights=tuple(replicates))
    )


def _merged(notes: dict[str, list[str]], count: int, word: str = "In") -> list[str]:
    """Each note once, with where it holds unless that is everywhere."""
    return [
        note if len(where) == count else Note("{word} {where}: {note}", word=word, where=where, note=note)
        for note, where in notes.items()
    ]


def _pooled_correlations(
    data: pd.DataFrame, y: Sequence[str], domains: str, design: FullDesign
) -> np.ndarray:
    """From the areas' linearised covariances, weighted as their variances are in pooling."""
    rows, marker = numbered(data, "survey"), " or ".join(y)
    answered = np.any([~np.isnan(numbers(rows, name, noun="row", gaps=True)) for name in y], axis=0)
    marked = data.assign(**{marker: np.where(answered, 1.0, np.nan)})
    survey = without_correction(read_survey(marker, marked, domains, design), design)
    scores = []
    for name in y:
        values = numbers(survey.rows, name, gaps=True)
        weight, values = survey.weight * ~np.isnan(values), np.nan_to_num(values)
        share = weight / np.maximum(survey.by_area(weight), np.finfo(float).tiny)[survey.area]
        score = share * (values - survey.by_area(share * values)[survey.area])
        scores.append(score / (np.linalg.norm(score) or 1))
    freedom = survey.cluster_counts - 1 if survey.replicates is None else survey.freedom
    # The variance of a sum holds the covariance of its terms.
    sums = np.array(
        [[(freedom * survey.kish) @ survey.variance_by_area(a + b) for b in scores] for a in scores]
    )
    own = sums.diagonal() / 4
    if (own <= 0).any():
        raise InputError(
            f"The sampling covariances of '{y[int(own.argmin())]}' cannot be estimated: no area has two "
            "clusters that differ in it. Leave it out, or use larger areas."
        )
    correlations = (sums - own - own[:, None]) / (2 * np.sqrt(np.outer(own, own)))
    values, vectors = np.linalg.eigh(correlations)
    if values[0] < 1e-6:
        tied = [f"'{name}'" for name, load in zip(y, vectors[:, 0], strict=True) if abs(load) > 0.01]
        raise InputError(
            f"One of {listed(tied)} follows exactly from the rest, as when shares add up to 1, so their "
            "sampling covariance matrix is not positive definite. Leave one out."
        )
    return correlations
