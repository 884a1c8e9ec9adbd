"""Direct estimates: each area's indicators from its own sample, with design-based variances."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, is_number, numbers, one_of, replication
from sae_dash.core.numerics import Progress, steps
from sae_dash.core.results import (
    Diagnostics,
    Fit,
    by_indicator,
    estimate_table,
    with_diagnostics,
    with_inputs,
)

from ._design import Survey
from ._indicators import ADDITIVE, LEVELS, POVERTY, chosen_indicators, unit_values, weighted_indicators
from ._intervals import effective_size, interval
from ._notes import known_limits, sample_notes
from ._poverty_line import PovertyLine, refuse_yes_or_no
from ._ranks import gini_variance, woodruff
from ._read import read_survey
from ._settings import DirectSettings, DirectVariance, FullDesign, PovertyRule


def direct(
    y: str,
    data: pd.DataFrame,
    *,
    domains: str,
    weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    unit_size: str | None = None,
    fpc: str | None = None,
    replicate_weights: Sequence[str] | None = None,
    replicate_scale: float | None = None,
    indicators: str | Sequence[str] | None = None,
    denominator: str | None = None,
    threshold: float | str | None = None,
    threshold_share: float = 0.6,
    relative: bool = False,
    variance: DirectVariance = "auto",
    B: int | None = None,
    seed: int = 123,
    progress: Progress | None = None,
) -> Fit:
    """Estimate means, shares, totals, ratios, or income and poverty for each area from its own units.

    Args:
        y: The column of incomes, or of any other number. A row without a value, or with a weight of 0,
            leaves the estimates but not the design: for a subpopulation, empty the other rows' values.
        data: The survey, one row a unit.
        domains, weights, strata, clusters: The columns of area ids and of the design.
        unit_size: A column that multiplies the weights, so that households give figures for people.
        fpc: The column with the number of clusters in the population of the row's stratum.
        replicate_weights, replicate_scale: The survey's own replicate columns, and the multiplier of the
            sum of their estimates' squared errors. They then give every variance.
        indicators: By default mean, head_count, poverty_gap, gini, quintile_share, q10, q25, median, q75
            and q90. Also poverty_severity, total and ratio. A share is the mean of a 0/1 column.
        denominator: The column whose total divides that of `y` in a ratio.
        threshold: A fixed poverty line, or a column of lines. By default it is `threshold_share` of the
            national median.
        relative: Take the line from the median even though `threshold` is given, as it is in the
            settings of an earlier fit.
        variance: "linearised", "bootstrap" (Rao and Wu 1988), "none", or "auto": the bootstrap for the
            quintile share, which has no other, and linearised for the rest.
        B: Bootstrap replicates, 200 by default.

    Returns:
        A fit whose `estimates`, by (indicator, area id), also hold the area's numbers of units `n` and
        `clusters`, and the effective sample size `n_eff`.

    Example:
        >>> fit = direct("income", households, domains="fips", weights="weight", threshold=25000)
        >>> fit.estimates.loc["head_count"]
    """
    names = chosen_indicators(indicators)
    one_of("variance", variance, get_args(DirectVariance))
    if replicate_weights is not None and variance in ("linearised", "bootstrap"):
        raise InputError(
            f"Replicate weights give the variances themselves, so they cannot be '{variance}'. "
            "Choose the variance 'auto', or leave out the replicate weights."
        )
    if "ratio" in names and denominator is None:
        raise InputError("A ratio needs the column to divide by. Name it (denominator), or ask for the mean.")
    if indicators is None and denominator is not None:
        raise InputError(
            "Only a ratio has a denominator. Ask for it (indicators='ratio'), or leave that out."
        )
    if variance == "linearised" and "quintile_share" in names:
        raise InputError(
            "There is no linearised variance for quintile_share. "
            "Choose the variance 'auto' or 'bootstrap', or leave that indicator out."
        )
    B, seed = replication(B, 200, seed)
    if isinstance(replicate_weights, str):
        raise InputError("replicate_weights must be a list of columns, one for each replicate.")
    if isinstance(threshold, str) and POVERTY.isdisjoint(names):
        threshold = None  # so that gaps in a column which is not used cost no rows
    settings = DirectSettings(
        y=y,
        domains=domains,
        design=FullDesign(
            weights=weights,
            strata=strata,
            clusters=clusters,
            unit_size=unit_size,
            fpc=fpc,
            replicate_weights=None if replicate_weights is None else tuple(replicate_weights),
            replicate_scale=float(replicate_scale or 0) if is_number(replicate_scale) else replicate_scale,
        ),
        indicators=tuple(names),
        denominator=denominator if "ratio" in names else None,
        poverty=PovertyRule(threshold=threshold, threshold_share=threshold_share, relative=relative),
        variance=variance,
        B=B,
        seed=seed,
    )
    survey, line = read_direct(settings, data)
    if indicators is None:
        refuse_yes_or_no(survey)
    settings = replace(settings, poverty=line.recorded(settings.poverty))
    below = None if settings.denominator is None else numbers(survey.rows, settings.denominator, noun="row")
    tables, notes, cut_short = direct_tables(
        survey, names, line, variance, B, np.random.default_rng(seed), progress, below
    )
    notes = line.notes(names) + notes + known_limits(survey, names, variance, cut_short)
    if line.notes(names) and variance in ("auto", "linearised") and survey.replicates is None:
        notes.append("Linearised variances treat that line as known. The bootstrap allows for its error.")
    drawn = B if survey.replicates is None else len(survey.replicates.weights)
    fit = Fit(
        model="direct",
        estimates=by_indicator(tables),
        notes=tuple(notes),
        replicates=(drawn, drawn) if _resampled(survey, names, variance) else None,
        settings=settings.plain(),
    )
    of_areas = pd.DataFrame({"freedom": survey.freedom}, survey.areas)
    return with_inputs(with_diagnostics(fit, Diagnostics(areas=of_areas)), {"data": data})


def read_direct(settings: DirectSettings, data: pd.DataFrame) -> tuple[Survey, PovertyLine]:
    needed = [name for name in (settings.denominator, settings.poverty.column) if name is not None]
    survey = read_survey(settings.y, data, settings.domains, settings.design, needed=needed)
    return survey, PovertyLine.resolve(survey, settings.poverty, settings.indicators)


class DirectTables(NamedTuple):
    tables: dict[str, pd.DataFrame]  # by indicator
    notes: list[str]
    cut_short: dict[str, np.ndarray]  # by linearised percentile: the areas whose sample cannot bound it


def direct_tables(
    survey: Survey,
    names: Sequence[str],
    line: PovertyLine,
    variance: DirectVariance = "auto",
    B: int = 200,
    rng: np.random.Generator | None = None,
    progress: Progress | None = None,
    denominator: np.ndarray | None = None,
    noted: np.ndarray | None = None,
) -> DirectTables:
    """The table of estimates of each indicator, and the notes on all the areas or the `noted` ones."""
    values = weighted_indicators(names, survey.y, survey.weight, survey.starts, line.of_units, denominator)
    estimates = dict(zip(names, values, strict=True))
    variances = {name: np.full(len(survey.areas), np.nan) for name in names}
    resampled, given = _resampled(survey, names, variance), survey.replicates
    if resampled:
        draws = rng or np.random.default_rng(0)
        weights = (
            (survey.weight * survey.multipliers(draws)[survey.cluster] for _ in steps(B, progress))
            if given is None
            else (each for _, each in zip(steps(len(given.weights), progress), given.weights, strict=True))
        )
        centre = np.array([estimates[name] for name in resampled])
        errors = replicate_errors(survey, resampled, line, centre, weights, denominator)
        variances.update(
            zip(resampled, _spread(errors) if given is None else given.variance(errors), strict=True)
        )
    ends, cut_short, heaped = {}, {}, {}
    for name in names if variance != "none" else ():
        if name in LEVELS:
            ranked = woodruff(survey, LEVELS[name], estimates[name])
            ends[name], cut_short[name], heaped[name] = ranked.interval, ranked.cut_short, ranked.heaped
            if name not in resampled or (given is not None and given.like_a_jackknife):
                variances[name] = ranked.variance
            else:  # on a heap, most replicates give the same percentile
                stuck = ranked.heaped | (variances[name] == 0)
                variances[name] = np.where(stuck, np.fmax(variances[name], ranked.variance), variances[name])
        elif name not in resampled:
            variances[name] = _linearised(survey, name, estimates[name], line, denominator)
    tables = {name: _table(survey, name, estimates[name], variances[name], ends.get(name)) for name in names}
    noted = np.ones(len(survey.areas), bool) if noted is None else noted
    return DirectTables(tables, sample_notes(survey, tables, variance, heaped, noted), cut_short)


def _linearised(
    survey: Survey, name: str, estimate: np.ndarray, line: PovertyLine, denominator: np.ndarray | None
) -> np.ndarray:
    if name in ADDITIVE:
        return survey.mean_variance(unit_values(name, survey.y, line.of_units), estimate)
    if name == "gini":
        return gini_variance(survey, estimate)
    if name == "total":
        return survey.variance_by_area(survey.weight * survey.y)
    assert denominator is not None
    residuals = survey.y - np.nan_to_num(estimate)[survey.area] * denominator
    below = np.where(np.isnan(estimate), np.nan, survey.by_area(survey.share * denominator))
    return survey.variance_by_area(survey.share * residuals) / below**2


def _resampled(survey: Survey, names: Sequence[str], variance: DirectVariance) -> list[str]:
    if variance == "bootstrap" or (variance == "auto" and survey.replicates is not None):
        return list(names)
    return [name for name in names if variance == "auto" and name == "quintile_share"]


def replicate_errors(
    survey: Survey,
    names: Sequence[str],
    line: PovertyLine,
    estimates: np.ndarray,
    weights: Iterable[np.ndarray],
    denominator: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """(indicators, areas) changes of the estimates under each set of weights, which moves a relative line."""
    moving = line.share is not None and POVERTY.intersection(names)
    for weight in weights:
        z = line.of(survey.y, weight) if moving else line.of_units
        errors = weighted_indicators(names, survey.y, weight, survey.starts, z, denominator) - estimates
        if moving and np.isnan(z):  # nobody is below a line that is not there, but that is no rate of 0
            errors[[name in POVERTY for name in names]] = np.nan
        yield errors


def _spread(errors: Iterator[np.ndarray]) -> np.ndarray:
    """The variance over the replicates in which an area has a value."""
    moments = (np.nan_to_num([np.isfinite(error), error, error**2]) for error in errors)
    count, total, squares = sum(moments, next(moments))
    count = np.where(count > 1, count, np.nan)
    return np.maximum(squares - total**2 / count, 0) / (count - 1)


def _table(
    survey: Survey, name: str, value: np.ndarray, variance: np.ndarray, ends: np.ndarray | None
) -> pd.DataFrame:
    if name == "mean" and survey.is_share:
        name = "head_count"  # the mean of a yes-or-no column is a rate too
    if name == "head_count":
        value = np.where(value > 1 - 1e-12, 1, value)
    if name == "gini":  # of equal values, it is rounding error
        value, variance = (np.where(np.abs(value) < 1e-9, 0, each) for each in (value, variance))
    variance = np.where(variance < (1e-10 * value) ** 2, 0, variance)
    variance = np.where(survey.has_variance & ~np.isnan(value), variance, np.nan)
    whole = survey.taken_whole & ~np.isnan(variance)
    variance = np.where(whole, 0, variance)
    ends = interval(survey, name, value, variance) if ends is None else np.where(variance > 0, ends, np.nan)
    table = estimate_table(
        survey.areas,
        direct=value,
        direct_mse=variance,
        estimate=value,
        mse=variance,
        # Clusters that were all taken may still have been sampled within, which the design does not say.
        interval=np.where(whole, np.nan if survey.clustered else value, ends),
        sampled=np.ones(len(value), bool),
    )
    size = effective_size(survey, name, value, variance)
    return table.assign(n=survey.n, clusters=survey.cluster_counts, n_eff=size)
