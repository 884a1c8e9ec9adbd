"""The survey and the population of a unit-level model, checked and matched by area id."""

import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core.inputs import (
    Design,
    InputError,
    Note,
    Population,
    by_area,
    counted,
    labels_of,
    listed,
    named_areas,
    parse_formula,
    refuse_collinear,
    sorted_codes,
)
from sae_dash.core.survey import PovertyLine, Survey, direct_tables, read_survey

from ._census import Census, CensusColumns, located
from ._population_means import read_means, read_sizes
from ._settings import BhfSettings, EbpSettings, SyntheticSettings


@dataclass(frozen=True)
class UnitData:
    """A survey with its model matrix `X`, and the areas of the population that it was drawn from.

    Attributes:
        areas: The ids of the population's areas, sorted.
        position: Where each area of the survey is in `areas`; -1 if the population does not cover it.
            Such an area helps to fit the model, and gets no estimate.
        means: (areas, coefficients) population means of the model matrix.
        sizes: Units in each area's population; infinite where it is not known.
        people: The same, or with a unit size its sum over the census.
    """

    survey: Survey
    design: Design
    X: np.ndarray
    areas: pd.Index
    position: np.ndarray
    means: np.ndarray
    sizes: np.ndarray
    census: Census | None
    notes: tuple[str, ...]
    people: np.ndarray

    def spread(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Values of the sampled areas among the population's areas."""
        full = np.full((len(self.areas), *values.shape[1:]), fill, dtype=float)
        full[self.position[self.covered]] = values[self.covered]
        return full

    @property
    def covered(self) -> np.ndarray:
        """Which areas of the survey are in the population."""
        return self.position >= 0

    @property
    def place(self) -> np.ndarray:
        """`position`, with the areas that the population does not cover numbered on after its own."""
        return np.where(self.covered, self.position, len(self.areas) + np.cumsum(~self.covered) - 1)

    @property
    def n(self) -> np.ndarray:
        return self.spread(self.survey.n, 0)

    def direct_columns(self, table: pd.DataFrame) -> dict[str, Any]:
        """The columns direct, direct_mse and sampled, from a table of direct estimates."""
        columns = {name: self.spread(table[name].to_numpy()) for name in ("direct", "direct_mse")}
        return {**columns, "sampled": self.n > 0}

    def direct_means(self) -> tuple[dict[str, Any], list[str]]:
        tables, notes, _ = direct_tables(self.survey, ["mean"], PovertyLine(np.nan), noted=self.covered)
        return self.direct_columns(tables["mean"]), notes


def given_tables(**tables: pd.DataFrame | Population | None) -> dict[str, Any]:
    return {name: table for name, table in tables.items() if table is not None}


def read_units(
    settings: BhfSettings | EbpSettings | SyntheticSettings,
    inputs: Mapping[str, Any],
    population_size: str | None = None,
    alive: Callable[[], None] = lambda: None,
) -> UnitData:
    """Check and match the tables of a call, given by argument name."""
    formula, domains = parse_formula(settings.formula), settings.domains
    if ("population" in inputs) == ("population_means" in inputs):
        raise InputError(
            "Describe the population in one way: by a census with a row for each unit (population), "
            "or by a table of each area's means (population_means)."
        )
    columns = CensusColumns()
    if isinstance(settings, EbpSettings):
        columns = CensusColumns(
            settings.design.unit_size,
            settings.poverty.column,
            settings.subareas,
            settings.error_variance or (),
        )
    complete = [*formula.columns, *filter(None, [columns.subareas]), *columns.error_variance]
    survey = read_survey(
        formula.response, inputs["data"], domains, settings.design, complete, filter(None, [columns.line])
    )
    with located("survey"):
        design = Design.learn(formula, survey.rows, noun="row")
        X = design.matrix(survey.rows)
    refuse_too_few(len(X), X.shape[1], "unit")
    refuse_collinear(X, design.names, "the units of the survey")

    census, notes = None, list[str]()
    if "population" in inputs:
        if population_size is not None:
            raise InputError("A census gives the sizes of the areas itself. Leave out population_size.")
        census = Census.of(inputs["population"], domains, design, columns)
        areas, sizes = census.areas, census.sizes.astype(float)
        position = _match(survey, areas, "census")
        means, people, notes = census.overview(alive)
    else:
        table = by_area(inputs["population_means"], domains, "the population means")
        table = table.iloc[np.argsort(sorted_codes(table.index.to_series())[0])]
        areas, position = table.index, _match(survey, table.index, "population means")
        with located("population means"):
            means, sizes = read_means(table, design), read_sizes(table, population_size)
        people = sizes
    if (short := (position >= 0) & (sizes[position] < survey.n)).any():
        raise InputError(
            f"The population has fewer units than the survey in {named_areas(survey.areas[short])}. "
            "It must count every unit of each area, and the same kind of unit as the survey."
        )
    notes += _uncovered_notes(survey, areas, position, "census" if census else "population means")
    return UnitData(survey, design, X, areas, position, means, sizes, census, tuple(notes), people)


def refuse_too_few(count: int, coefficients: int, noun: str) -> None:
    if coefficients == 0:
        raise InputError("The formula has no terms. Keep the intercept, or add a covariate.")
    if count < coefficients + 2:
        raise InputError(
            f"The model has {counted(coefficients, 'coefficient')} but only {counted(count, noun)} to fit "
            f"them to, and needs at least {coefficients + 2}. Use fewer covariates."
        )


def _match(survey: Survey, areas: pd.Index, table: str) -> np.ndarray:
    known, wanted = labels_of(areas), labels_of(survey.areas)
    for ids, where in ((known, table), (wanted, "survey")):
        if not ids.is_unique:
            raise InputError(
                f"In the {where}, the id {listed(ids[ids.duplicated()])} is stored both as text and as a "
                "number. Store all the ids in one way."
            )
    position = known.get_indexer(wanted)
    if (position < 0).all():
        raise InputError(
            f"The survey has units in {named_areas(survey.areas)}, all missing from the {table} (whose ids "
            f"look like '{known[0]}'). Write the ids alike in both files."
        )
    # An area whose id is only spelt otherwise would pass for one that the population does not cover.
    spare = {_bare(label): label for label in known.delete(position[position >= 0])}
    if twins := [label for label in wanted[position < 0] if _bare(label) in spare]:
        raise InputError(
            f"The survey has units in {named_areas(pd.Index(twins))}, missing from the {table}, which "
            f"writes '{twins[0]}' as '{spare[_bare(twins[0])]}'. Write the ids alike in both files."
        )
    return position


def _bare(label: str) -> str:
    """An id without case, accents, spaces or leading zeros."""
    letters = unicodedata.normalize("NFKD", label.casefold())
    return "".join(each for each in letters if not (each.isspace() or unicodedata.combining(each))).lstrip(
        "0"
    )


def _uncovered_notes(survey: Survey, areas: pd.Index, position: np.ndarray, table: str) -> list[str]:
    if (position >= 0).all():
        return []
    note = Note(
        "The survey has units in {where}, missing from the {table}. The model is fitted to all {units} of "
        "the survey, and estimates only the {count} of the {table}.",
        where=named_areas(survey.areas[position < 0]),
        table=table,
        units=counted(len(survey.y), "unit"),
        count=counted(len(areas), "area"),
    )
    if len(unsampled := areas.delete(position[position >= 0])):
        template = "{note} There is no sample in {where}: check that those are not the same areas."
        note = Note(template, note=note, where=named_areas(unsampled))
    return [note]
