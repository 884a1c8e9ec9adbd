"""Stepwise choice of covariates."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import pandas as pd

from sae_dash.core.area import (
    PLAIN_CRITERIA,
    PreparedProblem,
    family_of,
    fh,
    likelihood_criteria,
    prepared_again,
    tables_of,
)
from sae_dash.core.inputs import (
    Formula,
    FormulaFactor,
    InputError,
    Term,
    column,
    one_of,
    parse_term,
    whole_number,
)
from sae_dash.core.numerics import Progress, single_blas_thread
from sae_dash.core.results import Fit

from ._criteria import available_criteria, bootstrap_criteria


@dataclass(frozen=True, eq=False)
class Selection:
    """The result of `step`.

    Attributes:
        fit: The chosen model, fitted with the settings of the original.
        trace: A row for each model tried: step, action (start, drop or add), term, formula, value, chosen.
        notes: Which candidates were skipped, and why.
    """

    fit: Fit
    trace: pd.DataFrame
    notes: tuple[str, ...] = ()


def step(
    fit: Fit,
    *,
    criterion: str = "AIC",
    direction: str = "both",
    candidates: Iterable[str] | None = None,
    keep: Iterable[str] = (),
    B: int = 200,
    seed: int = 123,
    progress: Progress | None = None,
) -> Selection:
    """Add and drop terms while a criterion improves, comparing ML fits on the same areas.

    A category moves as a whole, and a term stays while an interaction contains it.

    Args:
        fit: From `fh`.
        criterion: One of the model's `information_criteria`.
        direction: "both" starts from the fit's terms, "backward" from those and all the candidates, and
            "forward" from the terms to keep.
        candidates: Columns or terms to try, besides the fit's own.
        keep: Columns or terms that every model must have.
        B: Replicates for a bootstrap criterion. Every model gets the same draws.
        seed: The same seed gives the same choice.
        progress: Called with (models tried, models expected); the second grows as the search goes on.
    """
    one_of("direction", direction, ("both", "backward", "forward"))
    B, seed = whole_number("B, the number of replicates,", B, 1), whole_number("seed", seed, 0)
    with single_blas_thread():
        prepared = prepared_again(fit, "Stepwise selection")
        one_of("criterion", criterion, available_criteria(prepared.combination))
        search = _Search(prepared, criterion, B, seed, _terms(prepared, keep), _terms(prepared, candidates))
        formula, trace = search.run(direction, progress)
    # The count stays where it is, but the last fit can still be cancelled.
    ticking = (lambda done, total: progress(len(trace), len(trace))) if progress else None
    chosen = fh(**{**fit.settings, "formula": str(formula)}, **tables_of(fit), progress=ticking)
    return Selection(chosen, trace, tuple(search.notes.values()))


def _terms(prepared: PreparedProblem, names: Iterable[str] | None) -> list[Term]:
    """A column that the formula has only as C(column) or log(column) means that term."""
    formula = prepared.design.formula
    own = {term.columns[0]: term for term in formula.terms if len(term.factors) == 1}
    terms = []
    for name in [names] if isinstance(names, str) else () if names is None else names:
        term = Term((FormulaFactor(name),)) if name in prepared.frame.columns else parse_term(name)
        for used in term.columns:
            column(prepared.frame, used)
        terms.append(term if term in formula.terms else own.get(name, term))
    return terms


class _Search:
    def __init__(
        self,
        prepared: PreparedProblem,
        criterion: str,
        B: int,
        seed: int,
        keep: list[Term],
        candidates: list[Term],
    ) -> None:
        by_ml = replace(prepared.problem, control=replace(prepared.problem.control, method="ml"))
        self.prepared, self.criterion, self.B, self.seed = (
            replace(prepared, problem=by_ml),
            criterion,
            B,
            seed,
        )
        self.original = prepared.design.formula
        self.kept = {term.key for term in keep}
        self.scope: dict[frozenset[FormulaFactor], Term] = {}
        for term in (*self.original.terms, *keep, *candidates):
            self.scope.setdefault(term.key, term)
        self.notes: dict[object, str] = {}
        self._values: dict[frozenset, float] = {}

    def formula(self, keys: frozenset) -> Formula:
        return replace(self.original, terms=tuple(term for key, term in self.scope.items() if key in keys))

    def usable(self, keys: frozenset, moved: frozenset[FormulaFactor]) -> bool:
        """Whether the model can be fitted. If not, a note says why `moved` was skipped."""
        try:
            if self.original.response in self.scope[moved].columns:
                raise InputError("It is the direct estimate itself.")
            self.prepared.with_formula(self.formula(keys))
        except InputError as error:
            self.notes.setdefault(moved, f"'{self.scope[moved].label}' was skipped. {error}")
            return False
        return True

    def value(self, keys: frozenset) -> float:
        if keys not in self._values:
            formula = self.formula(keys)
            problem = self.prepared.with_formula(formula)
            solution = family_of(self.prepared.combination).solve(problem)
            if not solution.converged:
                self.notes[keys] = f"The fit of '{formula}' did not converge, so its criterion is uncertain."
            if self.criterion in PLAIN_CRITERIA:
                self._values[keys] = likelihood_criteria(problem, solution)[self.criterion]
            else:
                self._values[keys] = bootstrap_criteria(problem, solution, self.B, self.seed)[self.criterion]
        return self._values[keys]

    def start(self, direction: str) -> frozenset:
        keys = frozenset(self.kept)
        if direction != "forward":
            keys |= {term.key for term in self.original.terms}
        if not keys and not self.original.intercept:
            raise InputError("A forward search without an intercept needs a term to keep, to start from.")
        if direction == "backward":
            for key in self.scope:
                if key not in keys and self.usable(keys | {key}, key):
                    keys |= {key}
        return keys

    def moves(self, keys: frozenset, direction: str) -> Iterator[tuple[str, frozenset[FormulaFactor]]]:
        for key in self.scope:
            if key in keys:
                needed = key in self.kept or any(key < other for other in keys)
                if direction != "forward" and not needed and (len(keys) > 1 or self.original.intercept):
                    yield "drop", key
            elif direction != "backward":
                ready = not any(part < key for part in self.scope.keys() - keys)
                if ready and self.usable(keys | {key}, key):
                    yield "add", key

    def run(self, direction: str, progress: Progress | None) -> tuple[Formula, pd.DataFrame]:
        keys = self.start(direction)
        rows = [[0, "start", "", str(self.formula(keys)), self.value(keys), True]]
        for number in count(1):
            moves = list(self.moves(keys, direction))
            best, best_row, expected = keys, None, len(rows) + len(moves)
            for action, key in moves:
                tried = keys ^ {key}
                row = [
                    number,
                    action,
                    self.scope[key].label,
                    str(self.formula(tried)),
                    self.value(tried),
                    False,
                ]
                rows.append(row)
                if self.value(tried) < self.value(best) - 1e-9:
                    best, best_row = tried, row
                if progress:
                    progress(len(rows), expected)
            if best_row is None:
                break
            keys, best_row[-1] = best, True
        columns = ["step", "action", "term", "formula", "value", "chosen"]
        return self.formula(keys), pd.DataFrame(rows, columns=columns)
