"""What a new file has changed, in words."""

from collections.abc import Iterator, Sequence
from typing import cast

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.figures import number
from sae_dash.project.state import FileSummary, Headline, subject_ids

from .._measure import measure
from .._workspace import Role, Workspace
from ._columns import first_renaming
from ._headlines import headlines, turned_to
from ._summary import summary_of

_MOST_LINES, _MOST_DIGITS = 8, 8


def changes_in_words(workspace: Workspace, slot: str) -> list[str]:
    old = workspace.data.reviewed.files[slot]
    try:
        new = summary_of(workspace, slot)
    except InputError:
        return ["The new file cannot be read yet."]
    lines = [
        f"Columns: {'; '.join(_columns(workspace, slot, old, new)) or 'the same'}.",
        f"{'Shapes' if slot == 'boundaries' else 'Rows'}: {_from_to(old.rows, new.rows)}.",
        *_areas(old, new),
    ]
    if (periods := _came_and_went(old.periods, new.periods)) and new.area_count:
        lines.append(f"Periods: {'; '.join(periods) if new.periods else 'none are told apart now'}.")
    return [*lines, *_at_most(list(_categories(old, new)), "column"), *_figures(workspace, old.headlines)]


def _columns(workspace: Workspace, slot: str, old: FileSummary, new: FileSummary) -> list[str]:
    source = workspace.sources().get(cast(Role, slot))
    renamed = first_renaming(source) if source else {}
    # What the user has renamed since is no change in the file.
    since = {called: name for name, called in renamed.items() if name in old.columns}
    found = _came_and_went([f"'{c}'" for c in old.columns], [f"'{since.get(c, c)}'" for c in new.columns])
    read_as = [f"'{name}' is read as '{called}'" for name, called in renamed.items() if called in old.columns]
    return found + [listed(read_as)] * bool(read_as)


def _from_to(old: int, new: int) -> str:
    return f"{new:,}, as before" if old == new else f"from {old:,} to {new:,}"


def _came_and_went(old: Sequence[str], new: Sequence[str]) -> list[str]:
    was, now = set(old), set(new)
    kinds = {
        "new": [each for each in new if each not in was],
        "gone": [each for each in old if each not in now],
    }
    return [
        f"{listed(each)} {'is' if len(each) == 1 else 'are'} {kind}" for kind, each in kinds.items() if each
    ]


def _areas(old: FileSummary, new: FileSummary) -> Iterator[str]:
    if old.area_count and new.area_count:
        which = (
            _came_and_went(old.areas.split("\n"), new.areas.split("\n")) if old.areas and new.areas else []
        )
        count = f"{new.area_count:,}" if which and old.area_count == new.area_count else ""
        yield f"Areas: {'; '.join([count or _from_to(old.area_count, new.area_count), *which])}."


def _categories(old: FileSummary, new: FileSummary) -> Iterator[str]:
    for column, now in new.categories.items():
        sides = ([f"“{each}”" for each in side] for side in (old.categories.get(column, now), now))
        if which := _came_and_went(*sides):
            yield f"Categories of '{column}': {'; '.join(which)}."


def _at_most(lines: list[str], noun: str) -> list[str]:
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"And {counted(more, f'other {noun}')} changed."] if more > 1 else lines


def _figures(workspace: Workspace, earlier: Sequence[Headline]) -> list[str]:
    """The greatest changes come first."""
    ids = subject_ids(workspace.analysis)
    earlier = [each for each in earlier if each.subject in ids]
    measures = {each.subject: each.measure for each in earlier}
    later = {(each.subject, each.group): each for each in headlines(workspace, measures)} if earlier else {}
    changed, same = {}, []
    for old in earlier:
        new, title = later.get((old.subject, old.group)), _title(workspace, old)
        if new is None:
            changed[f"{title}, for all areas: {_shown(old, 3)} before, and no figure yet."] = 2.0
            continue
        alike = (old.period, old.basis, old.is_share) == (new.period, new.basis, new.is_share)
        digits = next((n for n in range(3, _MOST_DIGITS) if _shown(old, n) != _shown(new, n)), None)
        if digits is None and alike:
            same.append(f"{title}, for all areas: {_described(new, 3)}, as before.")
            continue
        first = _shown(old, digits or 3) if alike else _described(old, digits or 3)
        line = f"{title}, for all areas: from {first} to {_described(new, digits or 3)}."
        changed[line] = abs(new.value - old.value) / (abs(new.value) + abs(old.value) or 1)
    if len(same) > _MOST_LINES / 2:
        same = [f"{counted(len(same), 'figure')} for all areas are as before."]
    return [*_at_most(sorted(changed, key=lambda line: -changed[line]), "figure"), *same]


def _title(workspace: Workspace, headline: Headline) -> str:
    own = turned_to(workspace, headline.subject, headline.measure)
    try:
        title = measure(own).title
    except InputError:
        title = own.data.design.response or ""
    return ", ".join(filter(None, [title, headline.group]))


def _shown(headline: Headline, digits: int) -> str:
    return number(100 * headline.value, digits) + "%" if headline.is_share else number(headline.value, digits)


def _described(headline: Headline, digits: int) -> str:
    about = ", ".join(filter(None, [headline.period, headline.basis]))
    return _shown(headline, digits) + f" ({about})" * bool(about)
