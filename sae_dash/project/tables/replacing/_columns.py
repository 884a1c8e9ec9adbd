"""The columns of a new file against the old one's: which have gone, and what they may be called now.

A new name is settled by a first step that renames it back, so the settings keep the names that they have.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from sae_dash.core import InputError
from sae_dash.project.state import (
    FileSummary,
    Gone,
    ListedStep,
    TableSource,
    Values,
    alone,
    listing,
    step_list,
    steps,
    subject_ids,
)
from sae_dash.readers import Table

from .._question import answers_in
from .._workspace import Role, Workspace
from ..guesses import legible_numbers, profiles
from ._uses import uses_of

MOST_CATEGORIES = 30
_MOST_CANDIDATES, _MOST_COMPARED = 3, 200
_LEAST_LIKENESS = 0.45


def first_renaming(source: TableSource) -> dict[str, str]:
    first = source.steps[0] if source.steps else None
    return first.names if isinstance(first, steps.Rename) else {}


def own_columns(workspace: Workspace, role: Role) -> dict[str, str]:
    """By what the settings and the later steps call it, each column's name in the file."""
    renamed = first_renaming(workspace.sources()[role])
    return {renamed.get(name, name): name for name in workspace.uploaded(role).columns}


def after_steps(workspace: Workspace, role: Role) -> Table | None:
    with suppress(InputError):
        return workspace.table_of(workspace.all_rows(role))
    return None


def resembles(workspace: Workspace, role: Role) -> bool:
    """Whether the file is a new version of the one before it, rather than another table altogether."""
    old = workspace.data.reviewed.files[role].columns
    return 2 * len(own_columns(workspace, role).keys() & set(old)) >= len(old)


def find_gone(workspace: Workspace) -> tuple[Gone, ...]:
    found = []
    for role in workspace.sources():
        if role in workspace.data.reviewed.files and (missing := _missing(workspace, role)):
            uses = {id: _folded_uses(workspace, id, role) for id in subject_ids(workspace.analysis)}
            for column in missing:
                if subjects := tuple(id for id, used in uses.items() if _folded(column) in used):
                    is_needed = workspace.analysis.subject in subjects
                    found.append(Gone(role=role, column=column, subjects=subjects, is_needed=is_needed))
    return tuple(found)


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "")


def _folded_uses(workspace: Workspace, id: str, role: Role) -> set[str]:
    """An expression may write a name in any case."""
    own = alone(workspace.analysis, id)
    used = uses_of(own, role)
    if role == "survey" and own.data.kind == "area" and "covariates" in workspace.sources():
        # Where both tables have a covariate or a label, the survey's was never the one in use.
        covariates = after_steps(workspace, "covariates")
        used = uses_of(own, role, shared=False) | used.difference(covariates.columns if covariates else ())
    return set(map(_folded, used))


def _missing(workspace: Workspace, role: Role) -> list[str]:
    old, table = workspace.data.reviewed.files[role], after_steps(workspace, role)
    try:
        present = own_columns(workspace, role)
    except InputError:  # the file's card says why
        return []
    known = {*present, *present.values()}  # the user may have renamed one since
    missing = [name for name in old.columns if name not in known]
    if table is None:
        return missing
    # A column that a stacked or joined file happens to have is no substitute, but one that a step makes is.
    made = {name for step in workspace.sources()[role].steps for name in _made_by(step)}
    missing = [name for name in missing if name not in made.intersection(table.columns)]
    return missing + [name for name in old.made if name not in table.columns]


def _made_by(step: steps.Step) -> Iterator[str]:
    yield from step.names.values() if isinstance(step, steps.Rename) else [getattr(step, "name", "")]


def values_of(table: Table, column: str) -> Values:
    each = profiles(table)[column]
    if each.numeric and len(numbers := legible_numbers(table, column).dropna().to_numpy(float)):
        numbers = np.sort(numbers[np.isfinite(numbers)])
        quartiles = tuple(np.quantile(numbers, [0.25, 0.5, 0.75]).tolist()) if len(numbers) else ()
        content = numbers.tobytes()
    else:
        quartiles, content = (), "\n".join(sorted(table.codes(column).dropna().unique())).encode()
    categories = tuple(answers_in(table, column)) if has_categories(table, column) else ()
    return Values(digest=hashlib.sha256(content).hexdigest()[:12], quartiles=quartiles, categories=categories)


def has_categories(table: Table, column: str) -> bool:
    each = profiles(table)[column]
    return not each.is_measured and each.distinct <= min(MOST_CATEGORIES, len(table) / 2)


def candidates_for(workspace: Workspace, role: Role, column: str) -> list[str]:
    """The new columns that a gone one may be, the likeliest first."""
    old = workspace.data.reviewed.files[role]
    if column in old.made:
        table = workspace.table_of(workspace.all_rows(role))
        new = [name for name in table.columns if name not in {*old.columns, *old.made}]
    else:
        table, known = workspace.uploaded(role), set(old.columns)
        new = [name for called, name in own_columns(workspace, role).items() if called not in known]
    by_name = {name: SequenceMatcher(None, _folded(column), _folded(name)).ratio() for name in new}
    likeness = {
        name: by_name[name] / 2 + _likeness(old.values.get(column, Values()), values_of(table, name))
        for name in sorted(new, key=lambda name: -by_name[name])[:_MOST_COMPARED]
    }
    # Among a few new columns any may be the one, as its unit may have changed too.
    likely = [name for name in likeness if likeness[name] >= _LEAST_LIKENESS or len(new) <= _MOST_CANDIDATES]
    return sorted(likely, key=lambda name: -likeness[name])[:_MOST_CANDIDATES]


def _likeness(old: Values, new: Values) -> float:
    """From 0 to 1, and more for the very same values."""
    if old.digest == new.digest:
        return 1.5
    if old.categories and new.categories:
        return len({*old.categories} & {*new.categories}) / len({*old.categories, *new.categories})
    if old.quartiles and new.quartiles:
        first, second = np.array(old.quartiles), np.array(new.quartiles)
        size = np.abs(first).sum() + np.abs(second).sum()
        return float(1 - np.abs(first - second).sum() / size) ** 2 if size else 0.5
    return 0 if old.quartiles or new.quartiles or old.categories or new.categories else 0.5


def renaming(workspace: Workspace, role: Role, names: Mapping[str, str]) -> dict[str, Any]:
    """The change by which new columns get the names of those that have gone."""
    source, old = workspace.sources()[role], workspace.data.reviewed.files[role]
    earlier, present = first_renaming(source), workspace.uploaded(role).columns
    later = step_list(workspace.analysis, role)
    if earlier:
        later.remove(ListedStep(source.steps[0]))
    first = {new: name for new, name in earlier.items() if new in present}
    first |= {new: name for new, name in names.items() if name not in old.made}
    if last := {new: name for new, name in names.items() if name in old.made}:
        later.append(ListedStep(steps.Rename(names=last)))
    first = {new: name for new, name in first.items() if new != name}
    return listing(workspace.analysis, role, [ListedStep(steps.Rename(names=first))] * bool(first) + later)


def respelt_columns(workspace: Workspace, role: Role) -> dict[str, Any]:
    """The change that needs no question: names that differ only in case or spacing, or have come back."""
    source, table = workspace.sources()[role], workspace.uploaded(role)
    old: FileSummary = workspace.data.reviewed.files[role]
    typed = {name: new for new, name in first_renaming(source).items()}
    used = {each.column for each in find_gone(workspace) if each.role == role}
    taken, names = (
        {name for called, name in own_columns(workspace, role).items() if called in old.columns},
        {},
    )
    for column in (name for name in old.columns if name in used or name in typed):
        with suppress(InputError):
            if (found := table.find(typed.get(column, column))) not in taken:
                names[found] = column
    return renaming(workspace, role, names) if names or typed else {}
