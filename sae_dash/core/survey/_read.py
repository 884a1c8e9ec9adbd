"""Checking a survey file, and telling the rows that have a value from those that only keep its design."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sae_dash.core.inputs import (
    InputError,
    Note,
    column,
    counted,
    listed,
    named_areas,
    named_units,
    numbered,
    numbers,
    refuse_gaps,
    sorted_codes,
)

from ._design import Survey, pairs
from ._replicates import read_replicates
from ._settings import DesignColumns, FullDesign

LEFT_OUT_ROWS = "left_out_rows"


def read_survey(
    y: str,
    data: pd.DataFrame,
    domains: str,
    design: DesignColumns,
    covariates: Iterable[str] = (),
    needed: Iterable[str] = (),
) -> Survey:
    """`needed` names further columns of numbers without which a row has no value, such as a denominator."""
    design, rows = FullDesign.of(design.plain()), numbered(data, "survey")
    sizes = [] if design.unit_size is None else [design.unit_size]
    measured, placing = [y, *needed, *sizes], [*design.names, *([] if design.fpc is None else [design.fpc])]
    refuse_gaps(rows[:0], domains, measured, "survey")  # the columns must exist, but may have gaps
    if placing:
        refuse_gaps(rows, domains, placing, "survey", ids_needed=False)
    values = {name: numbers(rows, name, noun="row", gaps=True) for name in measured}
    reasons = {f"no value of '{name}'": np.isnan(each) for name, each in values.items()}
    weight = np.ones(len(rows))
    for name, what in ((design.weights, "weights"), (design.unit_size, "unit sizes")):
        if name is not None:
            factor = _not_negative(rows, domains, name, what)
            weight, reasons[f"0 in '{name}'"] = weight * factor, factor == 0
    reasons = {reason: mask for reason, mask in reasons.items() if mask.any()}
    used = ~np.any([np.zeros(len(rows), bool), *reasons.values()], axis=0)
    if not used.any():
        raise InputError(
            f"Every row of the survey has {' or '.join(reasons)}, so there is nothing to estimate. "
            "Choose other columns, or a wider subpopulation."
        )
    kept = rows if used.all() else rows[used]
    refuse_gaps(kept, domains, covariates, "survey")

    area, areas = sorted_codes(kept[domains])
    stratum, strata = sorted_codes(pd.Series(0, rows.index) if design.strata is None else rows[design.strata])
    label = np.zeros(len(rows), int) if design.clusters is None else sorted_codes(rows[design.clusters])[0]
    order = np.lexsort((label[used], stratum[used], weight[used], values[y][used], area))
    taken = np.flatnonzero(used)[order]
    # The rows without a value come last: they count only towards the clusters of their strata.
    every = np.concatenate([taken, np.flatnonzero(~used)])
    # A cluster's label need only be distinct within its stratum.
    cluster, cluster_stratum, _ = pairs(
        stratum[every], np.arange(len(rows)) if design.clusters is None else label[every]
    )
    replicates = read_replicates(rows, domains, design, taken)
    return Survey(
        areas=areas,
        rows=rows.iloc[taken],
        y=values[y][taken],
        weight=weight[taken],
        area=area[order],
        cluster=cluster[: len(taken)],
        stratum=cluster_stratum,
        strata=strata,
        unsampled=1 - _sampling_fractions(rows, design, stratum, strata, np.bincount(cluster_stratum)),
        clustered=design.clusters is not None,
        replicates=replicates,
        notes=_left_out_notes(column(rows, domains)[~used], areas, reasons)
        + _counted_twice(kept, design, stratum[used]),
    )


def _counted_twice(rows: pd.DataFrame, design: FullDesign, stratum: np.ndarray) -> tuple[str, ...]:
    """Weights for people are a household's weight times its size, so within strata they rise in step."""
    if design.weights is None or design.unit_size is None:
        return ()
    logs = pd.DataFrame({name: np.log(numbers(rows, name)) for name in (design.weights, design.unit_size)})
    centred = logs - logs.groupby(stratum).transform("mean")
    weight, size = centred[design.weights].to_numpy(), centred[design.unit_size].to_numpy()
    if size @ size < 1e-9:
        return ()
    slope = weight @ size / (size @ size)
    error = np.sqrt(np.mean((weight - slope * size) ** 2) / (size @ size))
    if slope < max(0.75, 4 * error):
        return ()
    return (
        f"The weights '{design.weights}' rise in proportion to '{design.unit_size}', so they may count "
        "people already. The unit size multiplies them again: if so, give the households' own weights.",
    )


def _not_negative(rows: pd.DataFrame, domains: str, name: str, what: str) -> np.ndarray:
    values = numbers(rows, name, noun="row", gaps=True)
    if (values < 0).any():
        raise InputError(
            f"The {what} in column '{name}' are negative in {named_units(rows, domains, values < 0)}. "
            "Correct them, or set them to 0 to leave those rows out of the estimates."
        )
    return values


def _sampling_fractions(
    rows: pd.DataFrame, design: FullDesign, stratum: np.ndarray, strata: pd.Index, sampled: np.ndarray
) -> np.ndarray:
    """The share of each stratum's clusters that the survey took; 0 without a finite population correction."""
    if design.fpc is None:
        return np.zeros(len(strata))
    given, noun = numbers(rows, design.fpc, noun="row"), "units" if design.clusters is None else "clusters"
    population = given[np.unique(stratum, return_index=True)[1]]

    def where(mask: np.ndarray) -> str:
        kind = "stratum" if mask.sum() == 1 else "strata"
        return "the survey" if design.strata is None else f"{kind} {listed(strata[mask])}"

    meaning = f"It must be the number of {noun} in the population of the row's stratum"
    if (varies := np.bincount(stratum, ~np.isclose(given, population[stratum], rtol=1e-6)) > 0).any():
        advice = "Name the column of strata" if design.strata is None else "Check the column of strata"
        raise InputError(
            f"The finite population correction '{design.fpc}' varies within {where(varies)}. {meaning}. "
            f"{advice}, or correct the values."
        )
    if (short := population < sampled * (1 - 1e-6)).any():
        advice = "Correct it, or check the columns of strata and clusters."
        if population.min() >= 0 and population.max() <= 1:
            advice = f"These look like sampling fractions: divide the number of sampled {noun} by them."
        raise InputError(
            f"The finite population correction '{design.fpc}' is less than the number of sampled {noun} in "
            f"{where(short)}. {meaning}. {advice}"
        )
    return np.where(population < sampled * (1 + 1e-6), 1, sampled / population)


def _left_out_notes(ids: pd.Series, areas: pd.Index, reasons: dict[str, np.ndarray]) -> tuple[str, ...]:
    if ids.empty:
        return ()
    why = listed([f"{mask.sum():,} with {reason}" for reason, mask in reasons.items()])
    template = "The estimates leave out {rows}: {why}. Such rows still count in the design."
    fields = {"rows": counted(len(ids), "row"), "why": why}
    named = pd.Index(list(ids.dropna().unique()))
    if len(emptied := named[areas.get_indexer(named) < 0]):
        template += " That leaves no sample in {where}."
        fields["where"] = named_areas(pd.Index(sorted(emptied, key=str)))
    return (Note(template, LEFT_OUT_ROWS, **fields),)
