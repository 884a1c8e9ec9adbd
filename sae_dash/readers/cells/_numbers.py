"""Numbers as people write them: decimal marks, grouped digits, signs of currency, marks for "missing"."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ._cells import ColumnCells, flags

Kind = Literal["number", "text", "mixed", "ambiguous", "empty"]

MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "–", "—", "−", ":", "na", "n/a", "n.a.", "n.a", "<na>", "nan"}
    | {"null", "#null!", "#n/a", "#na", "#nv", "#n/d", "#n/b"}
)

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₦₱₪₫฿]|EUR|USD|GBP|CHF|SEK|NOK|DKK|PLN|CZK|CAD|AUD|kr\.?|zł|Kč|Ft)"
_SPACES = "\xa0\u2009\u202f"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
# Each step is a pattern and its replacement, valid both for `re` and for Arrow's RE2.
_UNDRESSING = (
    (f"[{_SPACES}]", " "),
    ("^[−–]", "-"),
    (f"^([+-]?){_CURRENCY} *", r"\1"),
    (f" *(?:%|{_CURRENCY})$", ""),
)


def _pattern(mark: str) -> str:
    other = "," if mark == "." else "."
    grouped = "|".join(f"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+" for group in (other, " ", "'’"))
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    plain = f"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    return f"^[+-]?(?:{plain}|(?:{grouped}{lakhs})(?:[{mark}][0-9]+)?)$"


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}
_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Parsed:
    """A column read as numbers. `strays` and `ambiguous` are positions, and their values are NaN."""

    kind: Kind
    values: np.ndarray
    strays: np.ndarray
    ambiguous: np.ndarray


def is_number(word: str) -> bool:
    """Whether one cell is a number under either decimal mark."""
    for pattern, replacement in _UNDRESSING:
        word = re.sub(pattern, replacement, word)
    return any(re.match(pattern, word) for pattern in _PATTERNS.values())


def is_missing(words: pa.ChunkedArray, marks: Iterable[str]) -> np.ndarray:
    lowered = pa.array([mark.strip().lower() for mark in marks], pa.string())
    return flags(pc.is_in(pc.utf8_lower(words), lowered))


def decimal_evidence(cells: ColumnCells) -> str | None:
    """The decimal mark that a column's own text proves, such as "," from `0,5` or `1.234.567`."""
    cells = cells.bare()
    if cells.words is None:
        return None
    for words in (cells.words[:_SAMPLE], cells.words[_SAMPLE:]):
        marked = words.filter(pc.or_(pc.match_substring(words, "."), pc.match_substring(words, ",")))
        bare = _undressed(marked)
        point, comma = (_fits(bare, mark).sum() for mark in ".,")
        if point != comma:
            return "." if point > comma else ","
    return None


def parse(cells: ColumnCells, mark: str | None, declared: tuple[str, ...], *, trust_point: bool) -> Parsed:
    """Read a column with this decimal mark. With none, `1,234` is ambiguous, and `1.234` unless trusted."""
    cells = cells.bare()
    nowhere = np.array([], dtype=int)
    values = np.full(len(cells.words), np.nan) if cells.values is None else cells.values.copy()  # type: ignore[arg-type]
    stored = ~np.isnan(values)
    wanted = np.zeros(len(values), dtype=bool)
    if declared:
        values[is_missing(cells.text, declared)] = np.nan
    ambiguous = nowhere
    if cells.words is not None:
        wanted = ~stored & ~is_missing(cells.words, [*MISSING_MARKS, *declared])
        words = cells.words if wanted.all() else cells.words.filter(pa.array(wanted))
        values[wanted], unsure = _read(words, mark, trust_point)
        ambiguous = np.flatnonzero(wanted)[unsure]
    if declared:
        # Declaring -999 missing covers -999.0 too.
        codes, _ = _read(pa.chunked_array([list(declared)]), mark, trust_point)
        coded = np.isin(values, codes)
        values[coded], wanted[coded] = np.nan, False
    unread = np.isinf(values) | (wanted & np.isnan(values))
    values[unread] = np.nan
    unread[ambiguous] = False
    strays = np.flatnonzero(unread)
    count = int((~np.isnan(values)).sum()) + len(ambiguous)

    kind: Kind = "ambiguous" if len(ambiguous) else "mixed" if len(strays) else "number"
    if count == 0:
        kind = "text" if len(strays) else "empty"
    elif len(strays) > count:
        # One word such as "suppressed" may fill most of a column of figures.
        different_words = pc.count_distinct(cells.text.take(strays)).as_py()
        if different_words > len(np.unique(values[~np.isnan(values)])) + len(ambiguous):
            kind = "text"
    return Parsed(kind, values, strays, ambiguous)


def _read(words: pa.ChunkedArray, mark: str | None, trust_point: bool) -> tuple[np.ndarray, np.ndarray]:
    """The values of non-empty cells, and which of them could be read in two ways."""
    unsure = np.zeros(len(words), dtype=bool)
    plain = words if mark != "," else pc.replace_substring(words, ",", ".")
    if mark == "." or (mark is None and trust_point) or not pc.any(pc.match_substring(words, ".")).as_py():
        try:
            plain[:_SAMPLE].cast(pa.float64())  # a failing cast is slow, so fail on a few
            return plain.cast(pa.float64()).to_numpy(), unsure
        except pa.ArrowInvalid:
            pass
    encoded = pc.dictionary_encode(words.combine_chunks())
    bare = _undressed(pa.chunked_array([encoded.dictionary]))
    values = _converted(bare, mark or ".")
    unsure = np.zeros(len(values), dtype=bool)
    if mark is None:
        other = _converted(bare, ",")
        unsure = ~np.isnan(values) & ~np.isnan(other) & (values != other)
        if trust_point:
            unsure &= flags(pc.match_substring(bare, ","))
        values = np.where(unsure, np.nan, values)
    positions = encoded.indices.to_numpy()
    return values[positions], unsure[positions]


def _undressed(words: pa.ChunkedArray) -> pa.ChunkedArray:
    for pattern, replacement in _UNDRESSING:
        words = pc.replace_substring_regex(words, pattern, replacement)
    return words


def _fits(bare: pa.ChunkedArray, mark: str) -> np.ndarray:
    return flags(pc.match_substring_regex(bare, _PATTERNS[mark]))


def _converted(bare: pa.ChunkedArray, mark: str) -> np.ndarray:
    fits = _fits(bare, mark)
    digits = pc.replace_substring_regex(bare.filter(pa.array(fits)), f"^[+]|[^0-9eE{mark}+-]", "")
    values = np.full(len(bare), np.nan)
    values[fits] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    return values
