"""A small description of a file as it is read and used."""

import re
from contextlib import suppress
from typing import Any, cast

from sae_dash.core import InputError
from sae_dash.project.state import FileSummary, Reading, alone, subject_ids
from sae_dash.readers import Table

from .._ids import distinct_ids
from .._periods import periods
from .._question import answers_in
from .._workspace import Role, Workspace
from ..geography import boundaries
from ._columns import after_steps, has_categories, own_columns, values_of
from ._reading import detected
from ._uses import uses_of

_MOST_IDS, _MOST_WITH_CATEGORIES = 5000, 100
_WHOLE = re.compile(r"(?<=\d)\.0+$")  # 10.0 is 10


def summary_of(workspace: Workspace, slot: str) -> FileSummary:
    """Without the headlines. Refused for a file that cannot be read."""
    return _of_boundaries(workspace) if slot == "boundaries" else _of_table(workspace, cast(Role, slot))


def _of_boundaries(workspace: Workspace) -> FileSummary:
    file, source = boundaries(workspace), workspace.data.boundaries
    assert source is not None
    ids = [id for id in file.text(source.id).unique() if id] if source.id in file.columns else []
    return FileSummary(
        name=file.name,
        rows=len(file),
        columns=tuple(file.columns),
        sheets=tuple(file.layers),
        sheet=file.layer,
        **_areas(ids),
    )


def _of_table(workspace: Workspace, role: Role) -> FileSummary:
    file, own, table = workspace.uploaded(role), own_columns(workspace, role), after_steps(workspace, role)
    analysis, source = workspace.analysis, workspace.sources()[role]
    used = {name for id in subject_ids(analysis) for name in uses_of(alone(analysis, id), role)}
    found: dict[str, Any] = {"values": {name: values_of(file, own[name]) for name in own if name in used}}
    if table is not None:
        made = [name for name in table.columns if name not in own]
        found["values"] |= {name: values_of(table, name) for name in made if name in used}
        found |= {"made": made, "categories": _categories(table, used, {source.id, source.period})}
    with suppress(InputError):
        found |= _areas(list(distinct_ids(workspace, role)))
    with suppress(InputError):
        found["periods"] = periods(workspace) if role == "survey" else ()
    return FileSummary(
        name=source.file.name,
        rows=file.total_rows,
        columns=tuple(own),
        sheets=file.sheets,
        sheet=file.options.sheet,
        detected=detected(workspace, role) or Reading(),
        **found,
    )


def _areas(ids: list[str]) -> dict[str, Any]:
    return {"area_count": len(ids), "areas": "\n".join(ids) if len(ids) <= _MOST_IDS else ""}


def _categories(table: Table, used: set[str], skipped: set[str | None]) -> dict[str, list[str]]:
    """With their codes, since a label may have moved to another."""
    columns = [name for name in table.columns if name not in skipped and has_categories(table, name)]
    columns = [name for name in columns if name in used or table.kind(name) == "text"]
    return {
        name: [
            _WHOLE.sub("", code) if code == words else f"{words} ({code})"
            for code, words in answers_in(table, name).items()
        ]
        for name in sorted(columns, key=lambda name: name not in used)[:_MOST_WITH_CATEGORIES]
    }
