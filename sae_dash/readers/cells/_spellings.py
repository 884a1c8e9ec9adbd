"""One category spelt in several ways."""

import difflib
import re
import unicodedata
from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from ._numbers import MISSING_MARKS, is_number

# A column with more different values than this holds names or ids, not categories.
_MOST_CATEGORIES = 120
_SAMPLE = 2000


def same_spellings(words: pa.ChunkedArray) -> dict[str, str]:
    """The commonest spelling for each other one that is surely the same category."""
    if pc.count_distinct(words[:_SAMPLE]).as_py() > _MOST_CATEGORIES:
        return {}
    counts = pc.value_counts(words)
    if (
        len(counts) > _MOST_CATEGORIES
        or not pc.any(pc.match_substring_regex(counts.field(0), r"\pL")).as_py()
    ):
        return {}
    usual: dict[str, str] = {}
    merged = {}
    for entry in sorted(counts.to_pylist(), key=lambda entry: (-entry["counts"], entry["values"])):
        word = entry["values"]
        if word.lower() in MISSING_MARKS or is_number(word):
            continue
        if usual.setdefault(key := _sure_key(word), word) != word:
            merged[word] = usual[key]
    return merged


def similar_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """For each category that may be a slip for a commoner one, that one."""
    if len(counts) > _MOST_CATEGORIES:
        return {}
    ranked = sorted(counts, key=lambda word: (-counts[word], word))
    keys = {word: _letters(word) for word in ranked}
    similar: dict[str, str] = {}
    for place, word in enumerate(ranked):
        for usual in ranked[:place]:
            if usual in similar or not keys[word] or _figures(word) != _figures(usual):
                continue
            rare = 5 * counts[word] <= counts[usual]
            if keys[word] == keys[usual] or (rare and _one_slip_apart(keys[word], keys[usual])):
                similar[word] = usual
                break
    return similar


def _sure_key(word: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", word).split())
    # In a short code such as "a", "Mb" or "x1Ab", case and stops can carry meaning.
    if not re.search(r"[^\W\d_]{3}", text) and text.isascii():
        return text
    return text.casefold().removesuffix(".")


def _letters(word: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKD", word).casefold() if letter.isalnum())


def _figures(word: str) -> list[str]:
    """What makes "<5" another category than ">5", and "zone II" than "zone III"."""
    return re.findall(r"\d+|[<>≤≥=+]|-$|(?<= )(?:[IVX]+|[A-Z])$", word)


def _one_slip_apart(first: str, second: str) -> bool:
    """A letter added, lost or changed, or two swapped. Few slip on the first: Palencia is not Valencia."""
    longest = max(len(first), len(second))
    shared = sum(block.size for block in difflib.SequenceMatcher(None, first, second).get_matching_blocks())
    return first[:1] == second[:1] and longest >= 5 and longest - shared <= 1
