"""The nearest candidates for ids that did not match."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

_SHOWN = 3
_LEAST, _CLEAR, _LEAD = 0.45, 0.7, 0.08
_CAREFUL_UP_TO = 3000  # ids; beyond that the shared letters alone rank the candidates
_COMMONEST = 200  # a run of letters that more ids share than this says little, and costs much
Ranking = list[tuple[float, int]]


def nearest_ids(ids: Sequence[str], pool: Sequence[str]) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
    """Each id's nearest in the pool, best first, and the pairs that are clearly each other's best."""
    if not ids or not pool:
        return dict.fromkeys(ids, ()), {}
    left, right = [_plain(id_) for id_ in ids], [_plain(id_) for id_ in pool]
    rankings = _shortlists(left, right)
    if len(ids) <= _CAREFUL_UP_TO:
        rankings = [
            [(_likeness(text, right[j]), j) for _, j in found]
            for text, found in zip(left, rankings, strict=True)
        ]
    rankings = [
        sorted((r for r in found if r[0] >= _LEAST), key=lambda r: (-r[0], r[1])) for found in rankings
    ]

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


def _likeness(first: str, second: str) -> float:
    ratio = SequenceMatcher(None, first[:100], second[:100]).ratio()
    fewer, more = sorted((set(first.split()), set(second.split())), key=len)
    # "Appling" and "Appling County", or the same words in another order.
    return max(ratio, 0.75 + 0.2 * ratio) if fewer and fewer <= more else ratio


def _shortlists(left: list[str], right: list[str]) -> list[Ranking]:
    """For each text on the left, those on the right that share most runs of letters with it."""
    from scipy import sparse

    lengths = (2, 3) if len(right) <= _CAREFUL_UP_TO else (3, 5)
    vocabulary: dict[str, int] = {}
    runs: list[int] = []
    ends = [0]
    for text in left + right:
        padded = f" {text[:100]} "
        pieces = dict.fromkeys(padded[i : i + n] for n in lengths for i in range(len(padded) - n + 1))
        runs += [vocabulary.setdefault(piece, len(vocabulary)) for piece in pieces]
        ends.append(len(runs))
    matrix = sparse.csr_array(
        (np.ones(len(runs), dtype=np.float32), runs, ends), shape=(len(ends) - 1, len(vocabulary))
    )
    if len(left) * len(right) > 1_000_000:
        matrix = matrix[:, np.flatnonzero(matrix[len(left) :].sum(axis=0) <= _COMMONEST)]
    matrix = sparse.diags_array(1 / np.sqrt(np.maximum(matrix.sum(axis=1), 1))) @ matrix
    pool = matrix[len(left) :].T.tocsr()

    shortlists = []
    for start in range(0, len(left), 2000):
        cosines = matrix[start : min(start + 2000, len(left))] @ pool
        for begin, end in zip(cosines.indptr[:-1], cosines.indptr[1:], strict=True):
            scores, columns = cosines.data[begin:end], cosines.indices[begin:end]
            best = np.argpartition(scores, -6)[-6:] if len(scores) > 6 else slice(None)
            shortlists.append(list(zip(scores[best].tolist(), columns[best].tolist(), strict=True)))
    return shortlists
