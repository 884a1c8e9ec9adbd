"""Conditions and expressions in words, in the language in force."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass

from sae_dash.core import InputError
from sae_dash.language import Phrases, alternatives, digits_in, listed, say
from sae_dash.readers import Table

from ._column_names import ColumnNames, as_spelt
from ._syntax import COMPARISONS, Node, parsed

_COMPARED = Phrases(
    {
        "=": "{left} is {right}",
        "!=": "{left} is not {right}",
        "<": "{left} is below {right}",
        "<=": "{left} is at most {right}",
        ">": "{left} is above {right}",
        ">=": "{left} is at least {right}",
    }
)
_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_ARITHMETIC = Phrases(
    {
        "+": "{left} plus {right}",
        "-": "{left} minus {right}",
        "*": "{left} times {right}",
        "/": "{left} divided by {right}",
        "%": "{left} modulo {right}",
        "^": "{left} to the power of {right}",
    }
)
FUNCTION_WORDS = Phrases(
    {
        "log": "the logarithm of {subject}",
        "log10": "the base-10 logarithm of {subject}",
        "exp": "the exponential of {subject}",
        "sqrt": "the square root of {subject}",
        "abs": "the absolute value of {subject}",
        "floor": "{subject} rounded down",
        "round": "{subject} rounded",
        "min": "the least of {subject}",
        "max": "the greatest of {subject}",
    }
)
_CONSTANTS = Phrases({"true": "true", "false": "false", "missing": "missing"}, "value in an expression")
_LOGIC = (*COMPARISONS, "in", "and", "or", "not")


@dataclass(frozen=True, eq=False)
class Phrasing:
    """For expressions on one table. What cannot be parsed is given as it was typed.

    Attributes:
        private_columns: Those that may be named, but not what they are compared with.
        private_values: Texts that may not be quoted, whichever column has them.
    """

    table: Table
    names: ColumnNames
    private_columns: Collection[str] = ()
    private_values: Collection[str] = ()

    def condition(self, text: str) -> str:
        with suppress(InputError, RecursionError):
            return self._truth(parsed(text))
        return text

    def expression(self, text: str) -> str:
        with suppress(InputError, RecursionError):
            return self._value(parsed(text))
        return text

    def columns_in(self, text: str) -> list[str]:
        with suppress(InputError, RecursionError):
            return self._columns(parsed(text))
        return []

    def name(self, column: str) -> str:
        return self.names(as_spelt(self.table, column))

    def _column(self, node: Node) -> str | None:
        is_constant = node.kind == "name" and node.word.lower() in _CONSTANTS
        if node.kind not in ("name", "column") or (is_constant and node.word not in self.table.columns):
            return None
        return as_spelt(self.table, node.word)

    def _columns(self, node: Node) -> list[str]:
        return list(dict.fromkeys(filter(None, map(self._column, _within(node)))))

    def _truth(self, node: Node, *, holds: bool = True) -> str:
        sign = node.word if node.kind == "sign" else ""
        if sign == "not":
            return self._truth(node.parts[0], holds=not holds)
        if sign in ("and", "or"):
            parts = [
                f"({self._truth(part, holds=holds)})"
                if _is_compound(part)
                else self._truth(part, holds=holds)
                for part in _chained(node)
            ]
            # Denied, an "and" becomes an "or" of the denials.
            return listed(parts, len(parts)) if (sign == "and") == holds else alternatives(parts)
        if (node.kind, node.word) == ("call", "missing"):
            subjects = [self._operand(part) for part in node.parts]
            if holds:
                return alternatives(say("{subject} is missing", subject=each) for each in subjects)
            return listed([say("{subject} is known", subject=each) for each in subjects], len(subjects))
        if sign in (*COMPARISONS, "in"):
            return self._comparison(node, holds=holds)
        code = str(int(holds))
        right = self._label(node, code) or _CONSTANTS["true" if holds else "false"]
        return _COMPARED["="].format(left=self._operand(node), right=right)

    def _comparison(self, node: Node, *, holds: bool) -> str:
        sign, (left, *others) = "=" if node.word == "in" else node.word, node.parts
        if len(others) == 1 and not self._columns(left):  # 15 <= age
            sign, left, others = _MIRRORED.get(sign, sign), others[0], [left]
        if self._is_private(node):
            subjects = [self.names(column) for column in self._columns(node)]
            return say("the value of {subject} is among those chosen", subject=listed(subjects))
        sign = sign if holds else _OPPOSITE[sign]
        values = [self._compared_with(left, other, is_order=sign in _MIRRORED) for other in others]
        if sign == "!=" and len(values) > 1:
            return say(
                "{left} is none of {right}", left=self._operand(left), right=listed(values, len(values))
            )
        return _COMPARED[sign].format(left=self._operand(left), right=alternatives(values))

    def _is_private(self, node: Node) -> bool:
        columns = self._columns(node)
        texts = [part.word for part in _within(node) if part.kind == "text"]
        labels = [
            self.table.labels(column).get(_code(part))
            for column in columns
            if column in self.table.columns
            for part in _within(node)
            if part.kind in ("number", "text")
        ]
        return any(column in self.private_columns for column in columns) or any(
            words in self.private_values for words in (*texts, *filter(None, labels))
        )

    def _compared_with(self, subject: Node, node: Node, *, is_order: bool) -> str:
        label = self._label(subject, _code(node)) if node.kind in ("number", "text") else ""
        # Labels have no order, so the code stays.
        return f"{self._operand(node)} ({label})" if label and is_order else label or self._operand(node)

    def _label(self, subject: Node, code: str) -> str:
        column = self._column(subject)
        label = self.table.labels(column).get(code) if column and column in self.table.columns else None
        return f"“{label}”" if label else ""

    def _operand(self, node: Node) -> str:
        return f"({self._value(node)})" if node.kind == "sign" and not _is_signed(node) else self._value(node)

    def _value(self, node: Node) -> str:
        if column := self._column(node):
            return self.names(column)
        if node.kind == "number":
            return digits_in(_code(node))  # with no separator of thousands, as it may be a year or a code
        if node.kind == "text":
            return f"“{node.word}”"
        if node.kind == "name":
            return _CONSTANTS[node.word.lower()]
        if node.word in (*_LOGIC, "missing"):
            return say("1 if {condition}, and otherwise 0", condition=self._truth(node))
        if node.kind == "call":
            return self._call(node)
        if node.word == "if":
            chosen, other = map(self._operand, node.parts[1:])
            parts = {"chosen": chosen, "condition": self._truth(node.parts[0]), "other": other}
            return say("{chosen} if {condition}, and otherwise {other}", **parts)
        if _is_signed(node):
            return "−" * (node.word == "-") + self._operand(node.parts[1])
        first, second = node.parts
        is_run = first.kind == "sign" and first.word == node.word != "^"  # a + b + c needs no brackets
        left = self._value(first) if is_run else self._operand(first)
        return _ARITHMETIC[node.word].format(left=left, right=self._operand(second))

    def _call(self, node: Node) -> str:
        values = [self._operand(part) for part in node.parts]
        if node.word == "round" and len(values) == 2:
            return say("{subject} rounded to {digits} decimal places", subject=values[0], digits=values[1])
        if node.word not in FUNCTION_WORDS:
            raise InputError(f"“{node.word}” is not a function.")
        return FUNCTION_WORDS[node.word].format(subject=listed(values, len(values)))


def _within(node: Node) -> Iterator[Node]:
    yield node
    for part in node.parts:
        yield from _within(part)


def _chained(node: Node) -> Iterator[Node]:
    """The parts of "a and b and c"."""
    for part in node.parts:
        yield from _chained(part) if (part.kind, part.word) == ("sign", node.word) else [part]


def _is_compound(node: Node) -> bool:
    if (node.kind, node.word) == ("sign", "not"):
        return _is_compound(node.parts[0])
    is_several = (node.kind, node.word) == ("call", "missing") and len(node.parts) > 1
    return is_several or (node.kind == "sign" and node.word in ("and", "or"))


def _is_signed(node: Node) -> bool:
    """The parser reads -x as 0 - x, with the 0 in the sign's own place."""
    return node.word in ("+", "-") and node.parts[0].place == node.place


def _code(node: Node) -> str:
    return f"{float(node.word):.15g}" if node.kind == "number" else node.word
