"""Finding the columns that hold area ids."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.readers.boundaries import Boundaries
from sae_dash.readers.cells import quoted
from sae_dash.readers.tables import Table

from ._matching import loosest_key, match_ids

_ID_NAME = re.compile(
    r"id$|^id|code|key|fips|area$|domain|name|district|county|region|nuts|ags|kz$|^c[oó]d|kode|^prov|^dom$|"
    r"dominio|distrito|^muni|comm?un[ae]|d[eé]parte?a?ment|regi[oóãa]|^kab|^kec|^state$",
    re.IGNORECASE,
)
_CODE_NAME = re.compile(r"id$|^id|c[oó]d|kode|key", re.IGNORECASE)
_YEAR_NAME = re.compile(r"year|a[nñ]i?o|ann[eé]e|tahun", re.IGNORECASE)
_ROW_NUMBER_NAME = re.compile(
    r"(?:object|f|o|ogc_f|g|feature |cartodb_)id(?:_\d)?|index|row|no\.?|nr\.?|#", re.IGNORECASE
)
_MOST_IDS = 200_000


@dataclass(frozen=True)
class _IdCandidate:
    name: str
    keys: frozenset[str]
    trust: float  # how far a match on this column is evidence, rather than chance
    counts: bool  # whether it looks like 1, 2, 3…
    unique: bool


def best_id_columns(
    left: Table | Boundaries,
    right: Table | Boundaries,
    left_column: str | None = None,
    *,
    left_among: Sequence[str] | None = None,
    right_among: Sequence[str] | None = None,
) -> tuple[str, str] | None:
    """The pair of columns with most ids in common, or None if none has more than by chance."""
    if left_column:
        lefts = [_describe(left.find(left_column), left.text(left_column))]
    else:
        lefts = _id_like(left, left_among)
    return _best_pair(lefts, _id_like(right, right_among))


def best_column_for(ids: Sequence[str], source: Table | Boundaries) -> str | None:
    pair = _best_pair(
        [_describe("id", pd.Series(list(ids), dtype="str").dropna().drop_duplicates())], _id_like(source)
    )
    return pair[1] if pair else None


def read_lookup(table: Table, reference: Sequence[str], other: Sequence[str]) -> dict[str, str]:
    """What a look-up table says each id in `other` is called in `reference`."""
    texts = {column: table.text(column).tolist() for column in table.columns}
    if table.options.header_row:  # a table of names may have no header, so its first row may be a pair too
        texts = {column: [column, *words] for column, words in texts.items()}
    sources, targets = _resolved(texts, other), _resolved(texts, reference)
    known = set(reference)
    best: list[tuple[str, str]] = []
    best_score = (0, 0)
    for source, froms in sources.items():
        for target, tos in targets.items():
            pairs = [(a, b) for a, b in zip(froms, tos, strict=True) if a and b] if source != target else []
            # First the ids that only the look-up can settle.
            score = len({a for a, _ in pairs if a not in known}), len({b for _, b in pairs})
            if score > best_score:
                best, best_score = pairs, score
    if not best:
        raise InputError(
            f"No row of {table.name} pairs an id from one file with an id from the other. A look-up table "
            "needs "
            "two columns: the ids as each file writes them."
        )
    counts = Counter(source for source, _ in dict.fromkeys(best))
    if torn := [quoted(source) for source, count in counts.items() if count > 1]:
        raise InputError(f"{table.name} pairs {listed(torn)} with more than one area. Keep one row for each.")
    return dict(best)


def _resolved(texts: dict[str, list[str]], ids: Sequence[str]) -> dict[str, list[str | None]]:
    """For each column that holds any of these ids, the id in each of its rows."""
    keys = {loosest_key(id_) for id_ in ids if isinstance(id_, str)}
    resolved = {}
    for column, words in texts.items():
        if present := [word for word in dict.fromkeys(words) if loosest_key(word) in keys]:
            mapping = match_ids(ids, present).mapping
            resolved[column] = [mapping.get(word) for word in words]
    return resolved


def _id_like(source: Table | Boundaries, among: Sequence[str] | None = None) -> list[_IdCandidate]:
    """Never a measurement, a year or a dummy: two files share those without sharing any area."""
    columns = []
    for name in source.columns if among is None else among:
        text = source.text(name)
        measured = text.head(200).str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").mean() > 0.5
        if (measured and not _CODE_NAME.search(name)) or _YEAR_NAME.fullmatch(name):
            continue
        column = _describe(name, text)
        is_dummy = len(column.keys) <= 2 and column.counts and not column.unique
        if not is_dummy or _ID_NAME.search(name):
            columns.append(column)
    return columns


def _describe(name: str, text: pd.Series) -> _IdCandidate:
    distinct = text[text != ""].drop_duplicates()
    keys = frozenset(map(loosest_key, distinct.head(_MOST_IDS).tolist()))
    numbers = [int(key) for key in keys if key.isdecimal() and len(key) < 19]
    numeric = len(numbers) > 0.9 * len(keys)
    counts = numeric and min(numbers) <= 10 and max(numbers) <= 2 * len(numbers) + 10
    trust = 1.0
    if _ROW_NUMBER_NAME.fullmatch(name) and counts:
        trust = 0.3
    elif counts:
        trust = 0.6 if _ID_NAME.search(name) else 0.5
    elif numeric and not _ID_NAME.search(name):
        trust = 0.85
    return _IdCandidate(name, keys, trust, counts, len(distinct) >= 0.9 * len(text))


def _absorbs(counter: _IdCandidate, other: _IdCandidate) -> bool:
    """Any small whole numbers, such as sample sizes, are found among 1, 2, 3…"""
    both_number_areas = other.unique and other.counts and not _ROW_NUMBER_NAME.fullmatch(counter.name)
    return counter.counts and not both_number_areas and not _ID_NAME.search(other.name)


def _best_pair(lefts: list[_IdCandidate], rights: list[_IdCandidate]) -> tuple[str, str] | None:
    holders = defaultdict(list)
    for position, column in enumerate(rights):
        for key in column.keys:
            holders[key].append(position)
    best, best_score = None, 0.0
    for left in lefts:
        overlaps = Counter(position for key in left.keys for position in holders.get(key, ()))
        for position, shared in sorted(overlaps.items()):
            right = rights[position]
            fewer, more = sorted((len(left.keys), len(right.keys)))
            same_name = left.name.casefold() == right.name.casefold()
            if shared < max(min(2, more), 0.2 * fewer):
                continue
            by_chance = _absorbs(left, right) or _absorbs(right, left)
            # Two numberings that end on the same high number hardly do so by chance.
            same_areas = shared == more >= 10 and not (left.unique and right.unique)
            if by_chance and not same_areas and not (same_name and shared > 0.5 * more):
                continue
            score = shared * left.trust * right.trust * (1.02 if same_name else 1)
            score *= (1 if left.unique else 0.9) * (1 if right.unique else 0.9)
            if score > best_score:
                best, best_score = (left.name, right.name), score
    return best
