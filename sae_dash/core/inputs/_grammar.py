"""Model formulas such as `y ~ x + log(z) + C(region) + x:zone - 1`: parsed, never evaluated."""

import re
from dataclasses import dataclass

from ._errors import InputError

_FUNCTIONS = ("log", "sqrt", "C")
_PLAIN = r"[^\W\d][\w.]*"
_TOKEN = re.compile(rf"\s*(`(?:[^`]|``)*`|{_PLAIN}|\d[\w.]*|\S)")
_SYNTAX = (
    "Write it like 'y ~ x1 + x2', using +, :, - 1, log(), sqrt() and C(), "
    "with `backticks` round names that have spaces or symbols."
)


def quote(name: str) -> str:
    """A column name as a formula needs it. A backtick inside backticks is doubled."""
    name = str(name)
    return name if re.fullmatch(_PLAIN, name) else "`" + name.replace("`", "``") + "`"


@dataclass(frozen=True)
class FormulaFactor:
    """One column, perhaps inside a function."""

    column: str
    function: str | None = None

    @property
    def label(self) -> str:
        return f"{self.function}({quote(self.column)})" if self.function else quote(self.column)


@dataclass(frozen=True)
class Term:
    """A product of factors: the unit that selection adds or drops."""

    factors: tuple[FormulaFactor, ...]

    @property
    def label(self) -> str:
        """The term as it is written in a formula."""
        return ":".join(factor.label for factor in self.factors)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(factor.column for factor in self.factors))

    @property
    def key(self) -> frozenset[FormulaFactor]:
        """Equal for a:b and b:a."""
        return frozenset(self.factors)


@dataclass(frozen=True)
class Formula:
    response: str
    terms: tuple[Term, ...]
    intercept: bool = True

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the terms use, without the response."""
        return tuple(dict.fromkeys(name for term in self.terms for name in term.columns))

    def __str__(self) -> str:
        right = " + ".join(term.label for term in self.terms) or "1"
        return f"{quote(self.response)} ~ {right}{'' if self.intercept else ' - 1'}"


class _Reader:
    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise InputError(f"The formula must be text. {_SYNTAX}")
        self.text = text
        self.tokens = _TOKEN.findall(text.strip())[::-1]

    def take(self, token: str) -> bool:
        found = bool(self.tokens) and self.tokens[-1] == token
        if found:
            self.tokens.pop()
        return found

    def fault(self, expected: str) -> InputError:
        found = f"'{self.tokens[-1]}'" if self.tokens else "the end"
        return InputError(
            f"Cannot read the formula '{self.text[:200]}': expected {expected} but found {found}. {_SYNTAX}"
        )

    def name(self) -> str:
        token = self.tokens[-1] if self.tokens else ""
        if len(token) > 1 and token.startswith("`"):
            return self.tokens.pop()[1:-1].replace("``", "`")
        if re.fullmatch(_PLAIN, token):
            return self.tokens.pop()
        raise self.fault("a column name")

    def factor(self) -> FormulaFactor:
        name = self.name()
        if not self.take("("):
            return FormulaFactor(name)
        if name not in _FUNCTIONS:
            raise InputError(f"The formula uses {name}(), which is not available. {_SYNTAX}")
        factor = FormulaFactor(self.name(), name)
        if not self.take(")"):
            raise self.fault("')'")
        return factor

    def term(self) -> Term:
        factors = [self.factor()]
        while self.take(":"):
            factor = self.factor()
            if factor in factors:
                raise InputError(
                    f"The formula multiplies '{factor.label}' by itself. Add its square as a column instead."
                )
            factors.append(factor)
        return Term(tuple(factors))


def parse_term(text: str) -> Term:
    """One term, such as `log(x)` or `a:b`."""
    reader = _Reader(text)
    term = reader.term()
    if reader.tokens:
        raise reader.fault("one term")
    return term


def parse_formula(text: str) -> Formula:
    """Read a formula. A term written twice counts once."""
    reader = _Reader(text)
    left = reader.factor()
    if left.function:
        raise InputError(
            "The left side of a formula must be a plain column. To model its logarithm, choose the log "
            "transformation, which also brings the estimates back to the original scale."
        )
    if not reader.take("~"):
        raise reader.fault("'~'")
    terms: dict[frozenset[FormulaFactor], Term] = {}
    intercept, subtract = True, reader.take("-")
    while True:
        if reader.take("1"):
            intercept = not subtract
        elif subtract:
            raise reader.fault("1 after '-'")
        elif reader.take("0"):
            intercept = False
        else:
            term = reader.term()
            terms.setdefault(term.key, term)
        if not reader.tokens:
            break
        subtract = reader.take("-")
        if not subtract and not reader.take("+"):
            raise reader.fault("'+'")
    formula = Formula(left.column, tuple(terms.values()), intercept)
    if not terms and not intercept:
        raise InputError("The formula has neither an intercept nor a covariate. Give it at least one.")
    if formula.response in formula.columns:
        raise InputError(f"Column '{left.column}' is on both sides of the formula. Remove it from the right.")
    return formula
