"""What a changed table has cost the user: the settled choices that no longer fit it, and were replaced."""

from collections.abc import Iterator
from typing import get_args

from sae_dash.project.state import Analysis, alone, differences, edited_subject, subject_ids
from sae_dash.project.tables import Changes, Role

# These follow the question or their columns, and the data check asks about those.
_FOLLOWING = ("name", "guessed", "indicator", "indicators", "terms")


def overridden(before: Analysis, edit: Analysis, after: Analysis) -> list[str]:
    """In words. `edit` is the user's own change to `before`, and `after` has all that followed from it."""
    tables = [(getattr(before.data, role), getattr(edit.data, role)) for role in get_args(Role)]
    if all(old == new for old, new in tables):
        return []
    # Replacing a file edits no model, though the next round works out what follows for itself.
    edit = before if any(old and new and old.file != new.file for old, new in tables) else edit
    kept = after
    for id in set(subject_ids(before)).intersection(subject_ids(edit), subject_ids(after)):
        if changes := dict(_settled(alone(edit, id), alone(after, id))):
            kept = edited_subject(kept, id, changes)
    return differences(kept, after) if kept is not after else []


def _settled(edit: Analysis, after: Analysis) -> Iterator[tuple[str, object]]:
    if edit.data.survey and after.data.survey and edit.data.survey.period and not after.data.survey.period:
        yield "data.survey.period", edit.data.survey.period
    for id in edit.models.keys() & after.models.keys():
        was, now = edit.models[id], after.models[id]
        chosen = edit.data.guessed.models.get(f"{edit.subject}:{id}")
        lost: Changes = {
            name: value
            for name, value in was
            if value != getattr(now, name) and name not in _FOLLOWING and (chosen is None or name in chosen)
        }
        if lost:  # another kind has other options, which need no list
            told = {"family": lost["family"]} if "family" in lost else lost
            yield f"models|{id}", now.model_copy(update=told)
