"""From a formula and a table to a model matrix."""

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ._columns import column, is_numeric, label_of, numbers, places, refuse_missing, stray_words
from ._errors import InputError
from ._grammar import Formula, FormulaFactor, quote
from ._wording import listed

# One column of the matrix: a product of factors, each numeric (None) or the indicator of a level.
_Recipe = tuple[tuple[FormulaFactor, str | None], ...]


@dataclass(frozen=True)
class Design:
    """A formula with the category levels of one table, so that it codes other tables alike.

    Messages name rows by the frame's index, calling each a `noun` ("area" or "row").

    Attributes:
        names: The coefficients: Intercept, cash, zone[hills].
        term_slices: The columns of the matrix by term label.
        levels: The levels of each categorical factor; the first is the baseline.
    """

    formula: Formula
    names: tuple[str, ...]
    term_slices: Mapping[str, slice]
    levels: Mapping[FormulaFactor, tuple[str, ...]]
    recipes: tuple[_Recipe, ...]
    noun: str = "area"

    @classmethod
    def learn(cls, formula: Formula, frame: pd.DataFrame, *, noun: str = "area") -> "Design":
        factors = dict.fromkeys(factor for term in formula.terms for factor in term.factors)
        levels = {factor: found for factor in factors if (found := _levels(factor, frame, noun))}
        codings = _codings(formula, levels)
        _refuse_too_many(formula, codings)
        recipes: list[_Recipe] = [()] if formula.intercept else []
        slices = {}
        for term, coding in zip(formula.terms, codings, strict=True):
            start = len(recipes)
            recipes += [tuple(zip(term.factors, choice, strict=True)) for choice in product(*coding)]
            slices[term.label] = slice(start, len(recipes))
        names = [_name(recipe) for recipe in recipes]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(
                f"Two coefficients would both be called {listed(repeated)}. "
                "Remove the repeated term, or rename the column."
            )
        return cls(formula, tuple(names), slices, levels, tuple(recipes), noun)

    def matrix(self, frame: pd.DataFrame) -> np.ndarray:
        """The (rows, coefficients) model matrix of any table with the formula's columns."""
        factors = dict.fromkeys(factor for term in self.formula.terms for factor in term.factors)
        values = {factor: self._values(factor, frame) for factor in factors}
        matrix = np.ones((len(frame), len(self.names)), order="F")
        for position, recipe in enumerate(self.recipes):
            for factor, level in recipe:
                own = values[factor]
                matrix[:, position] *= own if level is None else own == self.levels[factor].index(level)
        return matrix

    def _values(self, factor: FormulaFactor, frame: pd.DataFrame) -> np.ndarray:
        if factor in self.levels:
            return self._codes(factor, frame)
        values = numbers(frame, factor.column, noun=self.noun)
        if factor.function is None:
            return values
        is_log = factor.function == "log"
        outside = values <= 0 if is_log else values < 0
        if outside.any():
            raise InputError(
                f"{factor.label} cannot be computed: column '{factor.column}' is "
                f"{'zero or ' if is_log else ''}negative in {places(frame.index, outside, self.noun)}. "
                "Use the column as it is, or correct those values."
            )
        return np.log(values) if is_log else np.sqrt(values)

    def _codes(self, factor: FormulaFactor, frame: pd.DataFrame) -> np.ndarray:
        codes, distinct = pd.factorize(column(frame, factor.column))
        refuse_missing(factor.column, frame.index, codes < 0, self.noun)
        labels = pd.Index([label_of(value) for value in distinct], dtype=str)
        known = pd.Index(self.levels[factor]).get_indexer(labels)
        if (known < 0).any():
            raise InputError(
                f"Column '{factor.column}' has categories that the model was not fitted to: "
                f"{listed(labels[known < 0])}, in {places(frame.index, known[codes] < 0, self.noun)}. "
                f"Merge them with one of {listed(self.levels[factor])}, or do without the column."
            )
        return known[codes]


def _levels(factor: FormulaFactor, frame: pd.DataFrame, noun: str) -> tuple[str, ...]:
    """The levels of a categorical factor, or none for a numeric one."""
    values = column(frame, factor.column)
    if factor.function in ("log", "sqrt") or (factor.function is None and is_numeric(values)):
        return ()
    declared = isinstance(values.dtype, pd.CategoricalDtype)
    if factor.function is None and not declared:
        stray = stray_words(values)
        if 0 < stray.sum() < values.count() / 2:
            raise InputError(
                f"Column '{factor.column}' is mostly numbers, but has text such as "
                f"'{values[stray].iloc[0]}' in {places(frame.index, stray, noun)}. Correct those cells, or "
                f"write C({quote(factor.column)}) if it is meant as a category."
            )
    refuse_missing(factor.column, frame.index, values.isna().to_numpy(), noun)
    distinct = values.drop_duplicates()
    if declared or is_numeric(values):
        levels = [label_of(value) for value in distinct.sort_values()]
    else:
        levels = sorted({label_of(value) for value in distinct})
    if len(levels) < 2:
        raise InputError(f"Column '{factor.column}' has the same value in every {noun}. Leave it out.")
    return tuple(levels)


def _codings(
    formula: Formula, levels: Mapping[FormulaFactor, tuple[str, ...]]
) -> list[list[Sequence[str | None]]]:
    """The levels that get a column. A baseline is dropped where the rest of the term is in the model."""
    present: set[frozenset[FormulaFactor]] = {term.key for term in formula.terms}
    if formula.intercept:
        present.add(frozenset())
    codings = []
    for term in formula.terms:
        coding: list[Sequence[str | None]] = []
        for factor in term.factors:
            rest = term.key - {factor}
            if factor not in levels:
                coding.append([None])
            else:
                coding.append(levels[factor][1:] if rest in present else levels[factor])
                present.add(rest)  # all the levels together span the rest
        codings.append(coding)
    return codings


def _refuse_too_many(formula: Formula, codings: list[list[Sequence[str | None]]]) -> None:
    setting = os.environ.get("SAE_DASH_MAX_TERMS", "").strip() or "500"
    if not setting.isdecimal():
        raise InputError(f"SAE_DASH_MAX_TERMS must be a whole number, not '{setting}'.")
    widths = [math.prod(len(choices) for choices in coding) for coding in codings]
    total = sum(widths) + formula.intercept
    if total > int(setting):
        widest = formula.terms[int(np.argmax(widths))].label if widths else "1"
        raise InputError(
            f"The model would have {total:,} coefficients, {max(widths, default=1):,} of them from "
            f"'{widest}', and the limit is {int(setting):,} (SAE_DASH_MAX_TERMS). Use fewer terms or "
            "categories, and check that no id or column of numbers is being read as a category."
        )


def _name(recipe: _Recipe) -> str:
    parts = []
    for factor, level in recipe:
        if level is not None:
            parts.append(f"{factor.column}[{level}]")
        else:
            parts.append(f"{factor.function}({factor.column})" if factor.function else factor.column)
    return ":".join(parts) or "Intercept"
