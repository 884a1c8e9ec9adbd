"""The evidence in a survey's units: direct estimates, with variances pooled over the areas."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, Note, column, labels_of, named_areas, numbers, parse_formula
from sae_dash.core.numerics import Progress
from sae_dash.core.survey import (
    ADDITIVE,
    POVERTY,
    FullDesign,
    PovertyLine,
    PovertyRule,
    Survey,
    direct_tables,
    in_words,
    read_survey,
    unit_values,
)

from ._evidence import NO_POPULATIONS, Amounts, Shares, populations, sorted_areas
from ._pooling import effective_sizes, pooled_variances
from ._settings import AreasSettings

_SMALL = 20  # units, below which a sample's percentiles and inequality are visibly biased


def from_units(
    settings: AreasSettings, data: pd.DataFrame, areas: pd.DataFrame | None, progress: Progress | None
) -> Amounts | Shares:
    name = "mean" if settings.indicator == "share" else settings.indicator
    survey, line = _read(settings, data, name)
    frame, ids = _area_table(settings, survey, areas)
    place = labels_of(survey.areas).get_indexer(labels_of(frame.index))
    if (place < 0).all():
        raise InputError(
            f"No id in column '{settings.domains}' of the areas, such as {frame.index[0]}, is in the survey, "
            f"which has ids such as {survey.areas[0]}. Use the same ids in both."
        )

    def spread(values: np.ndarray) -> np.ndarray:
        return np.where(place >= 0, values[place], np.nan)

    def estimated(sample: Survey, indicator: str) -> np.ndarray:
        below = None if settings.denominator is None else numbers(survey.rows, settings.denominator)
        rng = np.random.default_rng(settings.seed)
        found = direct_tables(sample, [indicator], line, rng=rng, progress=progress, denominator=below)
        return found.tables[indicator][["estimate", "mse"]].to_numpy().T

    direct, direct_mse = value, variance = estimated(survey, name)
    # The model is of underlying means; the finite population comes in afterwards, and only once.
    endless = without_correction(survey, settings.design)
    if endless is not survey or name == "total":
        value, variance = estimated(endless, "mean" if name == "total" else name)
    notes = [*survey.notes, *line.notes([name]), *_notes(settings, survey, line, name, place)]
    if name == "gini":  # a sample's falls short by one part in its size
        lift = survey.kish / np.where(survey.n > 1, survey.kish - 1, np.nan)
        value, variance = np.minimum(value * lift, 1), variance * lift**2
    if (lost := np.isnan(value)).any():
        notes.append(
            Note(
                "The sample gives no {indicator} in {where}, so the estimate there rests on the model alone.",
                indicator=in_words(name),
                where=named_areas(survey.areas[lost]),
            )
        )
    sizes, units = _unit_sizes(settings, survey)
    people = survey.by_area(sizes)
    noun = "units" if settings.design.unit_size is None else "people"
    given = populations(frame, settings.population_size, spread(people), noun)
    population = given / np.nan_to_num(spread(people / survey.n), nan=sizes.mean())
    if settings.population_size is None and not survey.clustered:
        with np.errstate(divide="ignore"):
            population = np.where(
                place >= 0, (survey.n / np.maximum(1 - survey.correction, 0))[place], np.inf
            )
    common: dict[str, Any] = {
        "frame": frame,
        "ids": ids,
        "direct": spread(np.where(lost, np.nan, direct)),
        "direct_mse": spread(np.where(lost, np.nan, direct_mse)),
        "response": spread(value),
        "population": population,
        "notes": tuple(notes),
        "n": spread(survey.n),
    }

    def fraction(taken: np.ndarray) -> np.ndarray:
        share = np.nan_to_num(spread(np.where(lost, 0, taken))) / population
        return np.where(spread(np.where(lost, 0, survey.n)) >= population * (1 - 1e-9), 1, share)

    if (name in POVERTY and value.max() <= 1) or (name == "mean" and survey.is_share):
        dispersion = _dispersion(survey, unit_values(name, survey.y, line.of_units))
        size = spread(effective_sizes(endless, value, variance, dispersion))
        return Shares(**common, fraction=fraction(survey.n), effective_size=size, dispersion=dispersion)
    pooled, unit_variance = pooled_variances(endless, variance, parse_formula(settings.formula).response)
    return Amounts(
        **common,
        fraction=fraction(units),
        variance=spread(pooled),
        unit_variance=unit_variance,
        scale=given if name == "total" else 1.0,
        support=_support(settings, survey, name),
    )


def without_correction(survey: Survey, design: FullDesign) -> Survey:
    return survey if design.fpc is None else replace(survey, unsampled=survey.unsampled * 0 + 1)


def _read(settings: AreasSettings, data: pd.DataFrame, name: str) -> tuple[Survey, PovertyLine]:
    response = parse_formula(settings.formula).response
    threshold = settings.threshold if name in POVERTY else None
    rule = PovertyRule(threshold=threshold, threshold_share=settings.threshold_share, relative=False)
    needed = [each for each in (settings.denominator, rule.column) if each is not None]
    survey = read_survey(response, data, settings.domains, settings.design, needed=needed)
    if survey.n.max() == 1:
        raise InputError(
            "Every area has one row, so this looks like a table of areas. Name its column of variances "
            "(vardir) or of sample sizes (sample_size), or give the survey's units."
        )
    if settings.indicator == "share" and not survey.is_share:
        raise InputError(
            f"A share needs a column of 0 and 1, but '{response}' has other values. Recode it, or ask for "
            "the mean or the poverty rate."
        )
    return survey, PovertyLine.resolve(survey, rule, [name]) if name in POVERTY else PovertyLine(np.nan)


def _area_table(
    settings: AreasSettings, survey: Survey, areas: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.Index]:
    """Without a table of areas, the survey must hold the areas' own columns."""
    formula, sizes = parse_formula(settings.formula), settings.population_size
    names = list(dict.fromkeys([*formula.columns, *([] if sizes is None else [sizes])]))
    if areas is not None:
        frame, ids = sorted_areas(areas, settings.domains, "the table of areas")
        for name in names:
            column(frame, name, "table of areas")
        return frame, ids
    for name in names:
        if column(survey.rows, name).groupby(survey.area).nunique(dropna=False).max() > 1:
            raise InputError(
                f"Column '{name}' varies within areas, but the model needs one value for each area, from a "
                "census or a register. Give a table of areas that has it (areas), or leave it out."
            )
    return sorted_areas(survey.rows[names].iloc[survey.starts].set_axis(survey.areas), None, "the survey")


def _unit_sizes(settings: AreasSettings, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's people, and each area's Kish size under the weights of the units themselves."""
    if settings.design.unit_size is None:
        return np.ones(len(survey.y)), survey.kish
    sizes = numbers(survey.rows, settings.design.unit_size)
    weight = survey.weight / sizes
    return sizes, survey.by_area(weight) ** 2 / survey.by_area(weight**2)


def _dispersion(survey: Survey, values: np.ndarray) -> float:
    mean = np.average(values, weights=survey.weight)
    if ((values == 0) | (values == 1)).all() or not 0 < mean < 1:
        return 1.0
    return float(np.average((values - mean) ** 2, weights=survey.weight) / (mean * (1 - mean)))


def _support(settings: AreasSettings, survey: Survey, name: str) -> tuple[float, float]:
    below = 1 if settings.denominator is None else numbers(survey.rows, settings.denominator)
    if name not in POVERTY and (survey.y.min() < 0 or np.min(below) < 0):
        return -np.inf, np.inf
    return float(name == "quintile_share"), 1 if name == "gini" else np.inf


def _notes(
    settings: AreasSettings, survey: Survey, line: PovertyLine, name: str, place: np.ndarray
) -> list[str]:
    notes = []
    if line.share is not None:
        notes.append("The intervals treat that line as known.")
    if len(absent := survey.areas.delete(place[place >= 0])):
        notes.append(
            Note(
                "The table of areas lacks {where} of the survey. That sample counts in the design and the "
                "pooled variances, but gets no estimate. If that is not intended, check the ids.",
                where=named_areas(absent),
            )
        )
    if name == "total":
        notes.append("Each total is the area's population times its mean, which is what the model describes.")
    elif name not in {*ADDITIVE, "ratio"} and (small := survey.n < _SMALL).any():
        notes.append(
            Note(
                "Fewer than {fewest} units were sampled in {where}. So small a sample's {indicator} can be "
                "biased, which an area-level model cannot mend. With a census of units, prefer the "
                "empirical best predictor.",
                fewest=_SMALL,
                where=named_areas(survey.areas[small]),
                indicator=in_words(name),
            )
        )
    if settings.population_size is None:
        note = NO_POPULATIONS
        if settings.design.fpc is not None and not survey.clustered:
            template = "{note} In the sampled areas, the finite population correction stands in for them."
            note = Note(template, note.code, note=note)
        notes.append(note)
    return notes
