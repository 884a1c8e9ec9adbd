"""Reading an expression into a tree. Nothing that a user types is ever run as code."""

import re
from dataclasses import dataclass

from sae_dash.core import InputError

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.]))
    |(?P<name>[^\W\d][\w.]*)
    |(?P<column>`(?:[^`]|``)+`)
    |(?P<text>'(?:[^']|'')*'|"(?:[^"]|"")*"|“[^”]*”|‘[^’]*’)
    |(?P<sign>\*\*|[<>=!]=|<>|&&|\|\||[-+*/^%<>=!&|(),≤≥≠−×])""",
    re.VERBOSE,
)
_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=", "**": "^", "−": "-", "×": "*"}
_SPELLINGS |= {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_KEYWORDS = ("and", "or", "not", "in", "if", "then", "else")
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")


@dataclass(frozen=True)
class Node:
    kind: str  # number, text, name, column, call, sign or end
    word: str
    place: int
    parts: tuple["Node", ...] = ()


def written_name(column: str) -> str:
    """A column's name as it is typed in an expression."""
    is_plain = re.fullmatch(r"[^\W\d][\w.]*", column) and column.lower() not in _KEYWORDS
    return column if is_plain else "`" + column.replace("`", "``") + "`"


def written_text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def parsed(text: str) -> Node:
    if not text.strip():
        raise InputError("Type an expression, such as year = 2020.")
    parser = _Parser(text)
    tree = parser.either()
    if parser.next.kind != "end":
        comma = parser.next.word == ","
        raise parser.fault("Write decimals with a point." if comma else "Put an operator before it.")
    return tree


def name_spans(text: str) -> list[tuple[Node, int]]:
    """The names that are not those of functions, from left to right, each with the place where it ends."""
    waiting, found = [parsed(text)], {}
    while waiting:
        node = waiting.pop()
        waiting += node.parts
        if node.kind in ("name", "column") and (token := _TOKEN.match(text, node.place)):
            found[node.place] = node, token.end()
    return [found[place] for place in sorted(found)]


def _tokens(text: str) -> list[Node]:
    tokens, place = [], 0
    while (place := len(text) - len(text[place:].lstrip())) < len(text):
        found = _TOKEN.match(text, place)
        if found is None:
            if text[place] in "`'\"“‘":
                raise InputError(f"The quotation mark at character {place + 1} of “{text}” is never closed.")
            raise InputError(
                f"“{text[place:].split()[0]}” at character {place + 1} of “{text}” cannot be read. "
                "Put an unusual column name between backticks, like `2020 total`."
            )
        kind, word = str(found.lastgroup), found[0]
        if kind in ("column", "text"):
            word = word[1:-1].replace(word[-1] * 2, word[-1])
        elif kind == "sign" or word.lower() in _KEYWORDS:
            kind, word = "sign", _SPELLINGS.get(word, word.lower())
        tokens.append(Node(kind, word, place))
        place = found.end()
    return [*tokens, Node("end", "", len(text))]


class _Parser:
    """A method for each level of precedence, the loosest first."""

    def __init__(self, text: str) -> None:
        self.text, self.waiting = text, _tokens(text)[::-1]

    @property
    def next(self) -> Node:
        return self.waiting[-1]

    def fault(self, advice: str) -> InputError:
        if self.next.kind == "end":
            return InputError(f"“{self.text}” ends too soon. {advice}")
        where = f"at character {self.next.place + 1} of “{self.text}”"
        return InputError(f"“{self.next.word}” is not expected {where}. {advice}")

    def take(self, *signs: str) -> Node | None:
        return self.waiting.pop() if self.next.kind == "sign" and self.next.word in signs else None

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self.fault(f"“{sign}” is needed there.")

    def either(self) -> Node:
        left = self.both()
        while sign := self.take("or"):
            left = _applied(sign, left, self.both())
        return left

    def both(self) -> Node:
        left = self.negation()
        while sign := self.take("and"):
            left = _applied(sign, left, self.negation())
        return left

    def negation(self) -> Node:
        sign = self.take("not")
        return _applied(sign, self.negation()) if sign else self.comparison()

    def comparison(self) -> Node:
        left = self.sum()
        if negated := self.take("not"):
            self.expect("in")
            return _applied(negated, Node("sign", "in", negated.place, (left, *self.bracketed())))
        if sign := self.take("in"):
            return _applied(sign, left, *self.bracketed())
        whole = None
        while sign := self.take(*COMPARISONS):  # 15 <= age < 65 means both
            right = self.sum()
            link, left = _applied(sign, left, right), right
            whole = Node("sign", "and", sign.place, (whole, link)) if whole else link
        return whole or left

    def sum(self) -> Node:
        left = self.product()
        while sign := self.take("+", "-"):
            left = _applied(sign, left, self.product())
        return left

    def product(self) -> Node:
        left = self.signed()
        while sign := self.take("*", "/", "%"):
            left = _applied(sign, left, self.signed())
        return left

    def signed(self) -> Node:
        if sign := self.take("-", "+"):
            return _applied(sign, Node("number", "0", sign.place), self.signed())
        base = self.atom()
        sign = self.take("^")
        return _applied(sign, base, self.signed()) if sign else base

    def atom(self) -> Node:
        if self.take("("):
            inner = self.either()
            self.expect(")")
            return inner
        if sign := self.take("if"):
            condition = self.either()
            self.expect("then")
            chosen = self.either()
            self.expect("else")
            return _applied(sign, condition, chosen, self.either())
        if self.next.kind in ("sign", "end"):
            raise self.fault("A column, a number or a text in quotation marks is needed there.")
        token = self.waiting.pop()
        if token.kind == "name" and (self.next.kind, self.next.word) == ("sign", "("):
            return Node("call", token.word.lower(), token.place, self.bracketed())
        return token

    def bracketed(self) -> tuple[Node, ...]:
        self.expect("(")
        items = [self.either()]
        while self.take(","):
            items.append(self.either())
        self.expect(")")
        return tuple(items)


def _applied(sign: Node, *parts: Node) -> Node:
    return Node("sign", sign.word, sign.place, parts)
