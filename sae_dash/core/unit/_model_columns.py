"""The survey's columns that the options of a unit-level model name."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sae_dash.core.inputs import (
    Design,
    InputError,
    labels_of,
    listed,
    named_units,
    numbers,
    parse_formula,
    quote,
    refuse_collinear,
    refuse_gaps,
)

from ._components import Nesting
from ._data import UnitData

# Exceeded by the units of a category that has fewer than five.
_MOST_LEVERAGE = 0.24


def read_weights(units: UnitData, column: str | None) -> np.ndarray:
    if column is None:
        raise InputError(
            "The weighted method needs the survey's weights. Name their column (weights), or use the "
            "method 'reml'."
        )
    weights = numbers(units.survey.rows, column, noun="row")
    return weights / weights.mean()


def read_subareas(units: UnitData, column: str | None) -> tuple[Nesting, pd.MultiIndex]:
    survey = units.survey
    if column is None:
        return Nesting(survey.area, survey.area), pd.MultiIndex.from_arrays([[], []])
    refuse_gaps(survey.rows, str(survey.areas.name), [column], "survey")
    label, labels = pd.factorize(labels_of(survey.rows[column]), sort=True)
    pairs, cell = np.unique(survey.area * len(labels) + label, return_inverse=True)
    nesting = Nesting(survey.area, cell)
    if not nesting.splits_areas:
        raise InputError(
            f"Every area has one cluster of '{column}' in the survey, so variation between clusters cannot "
            "be told from variation between areas. Choose a column of smaller places, or leave out subareas."
        )
    if len(pairs) == len(cell):
        raise InputError(
            f"Every cluster of '{column}' has one unit in the survey, so variation between clusters cannot "
            "be told from variation within them. Choose a column of larger places, or leave out subareas."
        )
    ids = [labels_of(survey.areas)[nesting.cell_area], labels[pairs % len(labels)]]
    return nesting, pd.MultiIndex.from_arrays(ids)


def read_variance_design(units: UnitData, columns: Sequence[str]) -> tuple[Design | None, np.ndarray]:
    survey, response = units.survey, units.design.formula.response
    if not columns:
        return None, np.ones((len(survey.y), 1))
    if response in columns:
        raise InputError(
            f"The error variance cannot depend on the response '{response}'. Choose columns that the census "
            "has too (error_variance)."
        )
    refuse_gaps(survey.rows, str(survey.areas.name), columns, "survey")
    formula = parse_formula(f"{quote(response)} ~ {' + '.join(map(quote, columns))}")
    design = Design.learn(formula, survey.rows, noun="row")
    Z = design.matrix(survey.rows)
    refuse_collinear(Z, design.names, "the units of the survey, as columns of error_variance")
    if (alone := (np.linalg.qr(Z)[0] ** 2).sum(axis=1) > _MOST_LEVERAGE).any():
        where = named_units(survey.rows, str(survey.areas.name), alone)
        raise InputError(
            "An error variance would rest on too few units of the survey, whose values of "
            f"{listed(columns)} are rare or extreme: {where}. "
            "Merge rare categories, or use other columns (error_variance)."
        )
    return design, Z
