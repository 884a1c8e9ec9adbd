"""The nearest candidates for ids that did not match."""

import re
import unicodedata
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

_SHOWN = 3
_LEAST, _CLEAR, _LEAD = 0.45, 0.7, 0.08
_SHORTLIST = 6
_MOST_PAIRS = 5000 * 5000  # beyond that, comparing every pair takes too long for a page
_LONGEST = 100  # letters that are compared
Ranking = list[tuple[float, int]]


def nearest_ids(ids: Sequence[str], pool: Sequence[str]) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
    """Each id's nearest in the pool, best first, and the pairs that are clearly each other's best."""
    if not ids or not pool:
        return dict.fromkeys(ids, ()), {}
    left, right = [_plain(id_) for id_ in ids], [_plain(id_) for id_ in pool]
    rankings = _rankings(left, right)

    rivals: dict[int, Ranking] = defaultdict(list)
    for i, ranking in enumerate(rankings):
        for score, j in ranking:
            rivals[j].append((score, i))
    suggested = {}
    for i, ranking in enumerate(rankings):
        if not ranking or ranking[0][0] < _CLEAR:
            continue
        score, j = ranking[0]
        # Codes that differ in a digit are different areas, however alike they look.
        if _digits(left[i]) != _digits(right[j]):
            continue
        others = [s for s, k in ranking[1:] if _digits(right[k]) == _digits(left[i])]
        others += [
            s for s, k in rivals[j] if k != i and s > score - _LEAD and _digits(left[k]) == _digits(left[i])
        ]
        if score - max(others, default=0) >= _LEAD:
            suggested[ids[i]] = pool[j]
    candidates = {
        id_: tuple(pool[j] for _, j in found[:_SHOWN]) for id_, found in zip(ids, rankings, strict=True)
    }
    return candidates, suggested


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    if not letters.isascii():
        letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", letters))


def _digits(text: str) -> list[str]:
    return [run.lstrip("0") for run in re.findall(r"\d+", text)]


def _rankings(left: list[str], right: list[str]) -> list[Ranking]:
    """For each text on the left, the likest on the right: their scores and places, best first."""
    from rapidfuzz import fuzz

    left, right = [text[:_LONGEST] for text in left], [text[:_LONGEST] for text in right]
    words = [frozenset(text.split()) for text in right]
    rankings = []
    for text, shortlist in zip(left, _shortlists(left, right), strict=True):
        own, found = frozenset(text.split()), []
        for j in set(shortlist.tolist()):
            score = fuzz.ratio(text, right[j]) / 100
            # "Appling" and "Appling County", or the same words in another order.
            if own and words[j] and (own <= words[j] or words[j] <= own):
                score = max(score, 0.75 + 0.2 * score)
            if text and score >= _LEAST:
                found.append((score, j))
        rankings.append(sorted(found, key=lambda r: (-r[0], r[1]))[:_SHORTLIST])
    return rankings


def _shortlists(left: list[str], right: list[str]) -> np.ndarray:
    """A row for each text on the left: places on the right that start, end or are spelt most like it."""
    from rapidfuzz import fuzz, process

    counts = Counter(word for text in right for word in text.split())

    def rarest_word_first(text: str) -> str:
        return " ".join(sorted(text.split(), key=lambda word: (counts[word] or len(right), word)))

    found = [_beside(left, right, key) for key in (str, lambda text: text[::-1], rarest_word_first)]
    if len(left) * len(right) <= _MOST_PAIRS:
        ratios = process.cdist(left, right, scorer=fuzz.ratio, dtype=np.uint8)
        found.append(np.array([np.argsort(100 - row, kind="stable")[:_SHORTLIST].tolist() for row in ratios]))
    return np.hstack(found)


def _beside(left: list[str], right: list[str], key: Callable[[str], str]) -> np.ndarray:
    """For each text on the left, the places of those on the right that it would be sorted among."""
    keys, places = zip(*sorted((key(text), j) for j, text in enumerate(right)), strict=True)
    starts = np.array([bisect(keys, key(text)) - _SHORTLIST // 2 for text in left])
    return np.take(places, starts[:, None] + np.arange(_SHORTLIST), mode="clip")
