"""Working out an expression for every row at once. A condition is 1, 0 or missing."""

import difflib
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import Note, counted, listed
from sae_dash.readers import Table

from ._syntax import COMPARISONS, Node, parsed

Operation = Callable[..., Any]


def _rounded(values: np.ndarray, digits: np.ndarray | float = 0) -> np.ndarray:
    """Halves go away from zero, as in a spreadsheet, where 1.005 is a half too."""
    return np.sign(values) * np.floor(np.round(np.abs(values) * 10.0**digits, 9) + 0.5) / 10.0**digits


_ARITHMETIC: dict[str, tuple[Operation, str]] = {
    "+": (np.add, "a number too large"),
    "-": (np.subtract, "a number too large"),
    "*": (np.multiply, "a number too large"),
    "/": (np.divide, "division by zero"),
    "%": (np.mod, "division by zero"),
    "^": (np.power, "a power that has no value"),
}
# Each with the fewest and the most values that it takes, and why it may have no result.
_FUNCTIONS: dict[str, tuple[Operation, int, float, str]] = {
    "log": (np.log, 1, 1, "the log of zero or less"),
    "log10": (np.log10, 1, 1, "the log of zero or less"),
    "exp": (np.exp, 1, 1, "a number too large"),
    "sqrt": (np.sqrt, 1, 1, "the square root of a negative number"),
    "abs": (np.abs, 1, 1, ""),
    "floor": (np.floor, 1, 1, ""),
    "round": (_rounded, 1, 2, "too many digits"),
    "min": (lambda *values: reduce(np.minimum, values), 2, np.inf, ""),
    "max": (lambda *values: reduce(np.maximum, values), 2, np.inf, ""),
}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
CONSTANTS = {"true": 1.0, "false": 0.0, "missing": np.nan}


@dataclass(frozen=True)
class Result:
    values: pd.Series  # numbers or text
    notes: tuple[str, ...]


def worked_out(table: Table, text: str, *, condition: bool = False) -> Result:
    evaluation = _Evaluation(table, text)
    try:
        tree = parsed(text)
        with np.errstate(all="ignore"):
            if condition:
                values = pd.Series(evaluation.truth(tree))
            elif evaluation.is_text(tree):
                values = evaluation.texts(tree)[0]
            else:
                values = pd.Series(evaluation.numbers(tree))
    except RecursionError:
        raise InputError("That expression is too deeply nested. Split it into several steps.") from None
    return Result(values, tuple(dict.fromkeys(evaluation.notes)))


def condition_holds(table: Table, text: str) -> np.ndarray:
    """For each row, whether the condition is true. Where it is missing, it does not hold."""
    return np.asarray(worked_out(table, text, condition=True).values == 1, dtype=bool)


class _Evaluation:
    def __init__(self, table: Table, text: str) -> None:
        self.table, self.text = table, text
        self.notes: list[str] = []
        self.used = np.ones(len(table), dtype=bool)  # the rows that take the branch being worked out

    def fault(self, node: Node, what: str) -> InputError:
        return InputError(f"“{node.word}” at character {node.place + 1} of “{self.text}” {what}")

    def column(self, node: Node) -> str | None:
        if node.kind not in ("name", "column"):
            return None
        if node.kind == "name" and node.word.lower() in CONSTANTS and node.word not in self.table.columns:
            return None
        return self.table.find(node.word)

    def is_text(self, node: Node) -> bool:
        if column := self.column(node):
            return self.table.kind(column) == "text"
        is_choice = (node.kind, node.word) == ("sign", "if")
        return node.kind == "text" or (is_choice and any(map(self.is_text, node.parts[1:])))

    def texts(self, node: Node) -> list[pd.Series]:
        """The ways to write each row's value: a labelled one has its label and its code."""
        if column := self.column(node):
            codes, labels = self.table.codes(column), self.table.labels(column)
            if labels:
                return [codes.map(dict(labels)).fillna(codes).astype("str"), codes]
            return [codes]
        if node.kind == "text":
            return [pd.Series(node.word, index=range(len(self.table)), dtype="str")]
        if self.is_text(node):
            return [self.choice(node, lambda part: self.texts(part)[0]).astype("str")]
        numbers = pd.Series(self.numbers(node))
        return [numbers.map("{:.15g}".format, na_action="ignore").astype("str")]

    def numbers(self, node: Node) -> np.ndarray:
        if column := self.column(node):
            if self.is_text(node):
                words = self.table.categories(column).str.lower()
                if words.dropna().isin(("true", "false")).all():
                    return np.where(words.isna(), np.nan, words == "true")
            return self.table.numbers(column).to_numpy()
        if node.kind == "text":
            raise self.fault(
                node, "is text, where a number is needed. Put a column's name between backticks."
            )
        if node.kind in ("number", "name"):
            value = float(node.word) if node.kind == "number" else CONSTANTS[node.word.lower()]
            if np.isinf(value):
                raise self.fault(node, "is too large a number.")
            return np.full(len(self.table), value)
        if node.kind == "call":
            return self.call(node)
        if node.word in _ARITHMETIC:
            return self.calculated(node, *_ARITHMETIC[node.word])
        if node.word in COMPARISONS:
            return self.compared(node.word, *node.parts)
        if node.word == "in":
            return _any([self.compared("=", node.parts[0], item) for item in node.parts[1:]])
        if node.word == "if":
            return self.choice(node, lambda part: pd.Series(self.numbers(part))).to_numpy()
        truths = [self.truth(part) for part in node.parts]
        if node.word == "not":
            return 1 - truths[0]
        return _any(truths) if node.word == "or" else 1 - _any([1 - truth for truth in truths])

    def truth(self, node: Node) -> np.ndarray:
        values = self.numbers(node)
        if not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise self.fault(node, "is not true or false. Compare it with something, as in age >= 15.")
        return values

    def choice(self, node: Node, value: Callable[[Node], pd.Series]) -> pd.Series:
        condition, outer = self.truth(node.parts[0]), self.used
        branches = []
        for part, taken in zip(node.parts[1:], (1, 0), strict=True):
            self.used = outer & (condition == taken)
            branches.append(value(part))
        self.used = outer
        return branches[0].where(condition == 1, branches[1]).mask(np.isnan(condition))

    def call(self, node: Node) -> np.ndarray:
        if node.word == "missing":
            return _any([self.absent(part).astype(float) for part in node.parts])
        if node.word not in _FUNCTIONS:
            raise self.fault(node, f"is not a function. Use {listed([*_FUNCTIONS, 'missing'], 12)}.")
        operation, fewest, most, reason = _FUNCTIONS[node.word]
        if not fewest <= len(node.parts) <= most:
            takes = "two or more values" if fewest == 2 else "one value" if most == 1 else "one or two values"
            raise self.fault(node, f"takes {takes} from each row.")
        return self.calculated(node, operation, reason)

    def absent(self, node: Node) -> np.ndarray:
        column = self.column(node)
        if self.is_text(node) or (column and self.table.kind(column) != "number"):
            return self.texts(node)[0].isna().to_numpy()
        return np.isnan(self.numbers(node))

    def calculated(self, node: Node, operation: Operation, reason: str) -> np.ndarray:
        inputs = [self.numbers(part) for part in node.parts]
        known = ~np.isnan(inputs).any(axis=0)
        values = operation(*inputs)
        if lost := int((known & self.used & ~np.isfinite(values)).sum()):
            self.notes.append(
                Note("Missing in {rows}, because of {reason}.", rows=counted(lost, "row"), reason=reason)
            )
        return np.where(known & np.isfinite(values), values + 0.0, np.nan)

    def compared(self, sign: str, left: Node, right: Node) -> np.ndarray:
        for side in (left, right):
            if side.kind == "name" and side.word.lower() == "missing" and not self.column(side):
                raise self.fault(side, "cannot be compared. Write missing(x), or not missing(x).")
        if sign == "!=":
            return 1 - self.compared("=", left, right)
        if self.is_text(left) and self.is_text(right):
            return self.compared_as_text(sign, left, right)
        if sign == "=" and "text" in (left.kind, right.kind):
            return self.compared_as_text(sign, left, right)
        if sign == "=":
            (a, a_absent), (b, b_absent) = self.numbers_among_words(left), self.numbers_among_words(right)
            return np.where(a_absent | b_absent, np.nan, a == b)
        a, b = self.numbers(left), self.numbers(right)
        return np.where(np.isnan(a) | np.isnan(b), np.nan, _ORDERS[sign](a, b))

    def numbers_among_words(self, node: Node) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, and which rows are missing. Among codes like 1 and 2A, a word is just unequal."""
        try:
            values = self.numbers(node)
        except InputError:
            column = self.column(node)
            if not column or self.table.kind(column) == "ambiguous":
                raise
            codes = self.table.codes(column)
            values = pd.to_numeric(codes, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
            if np.isnan(values).all():
                example = next(iter(codes.dropna()), "yes")
                raise self.fault(node, f"holds words. Compare it with one, such as '{example}'.") from None
            return values, codes.isna().to_numpy()
        return values, np.isnan(values)

    def compared_as_text(self, sign: str, left: Node, right: Node) -> np.ndarray:
        if left.kind == "text" and sign == "=":
            left, right = right, left
        ours, theirs = self.texts(left), self.texts(right)
        absent = ours[0].isna() | theirs[0].isna()
        if sign != "=":
            for side, forms in ((left, ours), (right, theirs)):
                if len(forms) > 1:
                    raise self.fault(side, "has labels, which have no order. Compare it with a code.")
            return np.where(absent, np.nan, _ORDERS[sign](ours[0], theirs[0]))
        if len(ours) == len(theirs) == 2:  # two areas may share a label, but never a code
            ours, theirs = ours[1:], theirs[1:]
        equal = np.any([(a == b).to_numpy() for a in ours for b in theirs], axis=0)
        if right.kind == "text" and not equal.any() and (column := self.column(left)):
            nearest = difflib.get_close_matches(right.word, ours[0].dropna().unique()[:5000].tolist(), 1)
            advice = f" Did you mean “{nearest[0]}”?" if nearest else ""
            self.notes.append(f"No row has “{right.word}” in “{column}”.{advice}")
        return np.where(absent, np.nan, equal)


def _any(truths: list[np.ndarray]) -> np.ndarray:
    """True if one is, even where another is missing."""
    return np.where((np.array(truths) == 1).any(axis=0), 1.0, np.max(truths, axis=0))
