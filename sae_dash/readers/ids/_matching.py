"""Matching two lists of area ids."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from sae_dash.core.inputs import counted, listed
from sae_dash.readers.cells import LabelledIds, quoted

from ._suggestions import nearest_ids


@dataclass(frozen=True)
class Match:
    mapping: dict[str, str]
    notes: tuple[str, ...]
    unmatched_other: tuple[str, ...]
    unmatched_reference: tuple[str, ...]
    candidates: dict[str, tuple[str, ...]]
    suggested: dict[str, str]


def _composed(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _spaced(text: str) -> str:
    return " ".join(_composed(text).split())


def _caseless(text: str) -> str:
    return _spaced(text).casefold()


def loosest_key(text: str) -> str:
    """What is left of an id when case, spacing, Unicode form and the padding of a number are ignored."""
    # A space between digits is kept: ward "1 12" is not ward "11 2".
    key = re.sub(r"(?<!\d) | (?!\d)", "", _caseless(text))
    number = re.fullmatch(r"0*(\d+)(?:[.,]00?)?", key)
    return number[1] if number else key


_LOOSENINGS: tuple[tuple[Callable[[str], str], str], ...] = (
    (_composed, "how their letters are stored in Unicode"),
    (_spaced, "spacing"),
    (_caseless, "upper and lower case"),
    (loosest_key, "spacing, leading zeros or a final .0"),
)


def match_ids(
    reference: Sequence[str], other: Sequence[str], confirmed: Mapping[str, str] | None = None
) -> Match:
    """Match each id in `other` to one in `reference`: as confirmed, else exactly, else loosely.

    A loose match is made only where no other id on either side could be meant.
    Labelled ids are matched by label or by code, whichever matches more of them.
    """
    if not isinstance(reference, LabelledIds) and not isinstance(other, LabelledIds):
        return _match_texts(reference, other, confirmed)
    references, others = _spellings(reference), _spellings(other)
    # Labels come first: programs number a file's names 1, 2, 3…, so codes can agree by chance.
    ways = [(ours, theirs) for ours in references for theirs in others]
    if len(ways) == 4 and _numbered_differently(references, others):
        ways.remove(("code", "code"))
    matches = [_match_spelt(references[ours], others[theirs], confirmed or {}) for ours, theirs in ways]
    way, best = max(zip(ways, matches, strict=True), key=lambda tried: len(tried[1].mapping))
    if renamed := {id_: to for id_, to in best.mapping.items() if id_ != to and not best.notes}:
        by = " and ".join(dict.fromkeys(filter(None, way)))
        return replace(best, notes=(f"Matched {counted(len(renamed), 'id')} by {by}, {_example(renamed)}.",))
    return best


def _spellings(ids: Sequence[str]) -> dict[str, dict[str, str]]:
    """Each way to write these ids, as a mapping from that spelling to the id."""
    if isinstance(ids, LabelledIds):
        return {
            "label": dict(zip(ids.labels, ids, strict=True)),
            "code": dict(zip(ids.codes, ids, strict=True)),
        }
    return {"": {id_: id_ for id_ in _distinct(ids)}}


def _numbered_differently(ours: dict[str, dict[str, str]], theirs: dict[str, dict[str, str]]) -> bool:
    """Whether a label has one code in one file and another in the other."""
    first, second = (
        {
            loosest_key(label): loosest_key(code)
            for label, code in zip(side["label"], side["code"], strict=True)
        }
        for side in (ours, theirs)
    )
    return any(first[label] != second[label] for label in first.keys() & second.keys())


def _match_spelt(reference: dict[str, str], other: dict[str, str], confirmed: Mapping[str, str]) -> Match:
    """Match by these spellings, and give the result in ids."""
    ours, theirs = ({id_: text for text, id_ in side.items()} for side in (reference, other))
    chosen = {theirs[id_]: ours[to] for id_, to in confirmed.items() if id_ in theirs and to in ours}
    match = _match_texts(list(reference), list(other), chosen)
    return Match(
        {other[text]: reference[to] for text, to in match.mapping.items()},
        match.notes,
        tuple(other[text] for text in match.unmatched_other),
        tuple(reference[text] for text in match.unmatched_reference),
        {other[text]: tuple(reference[to] for to in near) for text, near in match.candidates.items()},
        {other[text]: reference[to] for text, to in match.suggested.items()},
    )


def _match_texts(
    reference: Sequence[str], other: Sequence[str], confirmed: Mapping[str, str] | None
) -> Match:
    known, wanted = _distinct(reference), _distinct(other)
    mapping = {id_: id_ for id_ in wanted if id_ in known}
    chosen = {id_: to for id_, to in (confirmed or {}).items() if id_ in wanted and to in known and id_ != to}
    mapping |= chosen
    notes = [f"Matched {counted(len(chosen), 'id')} as you confirmed, {_example(chosen)}."] if chosen else []
    if shared := [quoted(to) for to, count in Counter(mapping.values()).items() if count > 1]:
        notes.append(f"More than one id is matched to {listed(shared)}.")

    for key, ignored in _LOOSENINGS:
        taken = set(mapping.values())
        if len(mapping) == len(wanted) or len(taken) == len(known):
            break
        targets = _by_unique_key(known, key)
        found = {
            id_: targets[loose]
            for loose, id_ in _by_unique_key(wanted, key).items()
            if id_ not in mapping and loose in targets and targets[loose] not in taken
        }
        if found:
            mapping |= found
            notes.append(f"Matched {counted(len(found), 'id')} by ignoring {ignored}, {_example(found)}.")

    taken = set(mapping.values())
    unmatched_other = tuple(id_ for id_ in wanted if id_ not in mapping)
    unmatched_reference = tuple(id_ for id_ in known if id_ not in taken)
    candidates, suggested = nearest_ids(unmatched_other, unmatched_reference)
    mapping = {id_: mapping[id_] for id_ in wanted if id_ in mapping}
    return Match(mapping, tuple(notes), unmatched_other, unmatched_reference, candidates, suggested)


def _distinct(ids: Sequence[str]) -> dict[str, None]:
    """The ids in their order, without repeats and blanks."""
    plain = ids.tolist() if hasattr(ids, "tolist") else ids
    return dict.fromkeys(id_ for id_ in plain if isinstance(id_, str) and id_)


def _by_unique_key(ids: dict[str, None], key: Callable[[str], str]) -> dict[str, str]:
    keys = [key(id_) for id_ in ids]
    counts = Counter(keys)
    return {loose: id_ for loose, id_ in zip(keys, ids, strict=True) if counts[loose] == 1}


def _example(matches: dict[str, str]) -> str:
    first, second = next(iter(matches.items()))
    return f"{'such as' if len(matches) > 1 else 'namely'} {quoted(first)} to {quoted(second)}"
