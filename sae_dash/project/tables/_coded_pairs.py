"""A covariate that the survey labels and the census gives as bare codes, or the reverse."""

import re

from sae_dash.core import InputError
from sae_dash.readers import Table, match_ids

from ._memory import Extract
from ._workspace import Role, Workspace

_PARTNERS: dict[Role, Role] = {"survey": "census", "census": "survey"}


def borrowed_labels(workspace: Workspace, role: Role, column: str) -> dict[str, str]:
    """The other file's label for each bare code in this column. Empty unless they are the same codes."""
    partner = _PARTNERS.get(role)
    if partner is None or partner not in workspace.sources():
        return {}
    try:
        table, other = workspace.table(role), workspace.table(partner)
    except InputError:
        return {}
    alike = [name for name in other.columns if name.casefold() == column.casefold()]
    twin = column if column in alike else next(iter(alike), None)
    if twin is None or not _is_labelled_category(other, twin) or _is_labelled_category(table, column):
        return {}
    if role == "census" and column.casefold() in averaged_codes(workspace):
        return {}
    labels = {**other.labels(twin), **other.labels_in_use(twin)}
    values = table.codes(column).dropna().unique().tolist()
    if len(values) > 2 * len(labels):
        return {}
    found = match_ids(list(labels), values).mapping
    # Where the labels are themselves numerals, the bare values are more likely labels than codes.
    as_labels = match_ids(list(labels.values()), values).mapping
    if as_labels and len(as_labels) >= len(found):
        return {value: label for value, label in as_labels.items() if table.kind(column) != "text"}
    return {value: labels[code] for value, code in found.items()} if 2 * len(found) > len(values) else {}


def _is_labelled_category(table: Table, column: str) -> bool:
    return bool(table.labels_in_use(column)) and table.kind(column) == "text"


@Extract
def averaged_codes(workspace: Workspace) -> tuple[str, ...]:
    """A model that was fitted on the census mean of such codes still needs them as numbers."""
    if not {"survey", "census"} <= workspace.sources().keys():
        return ()
    terms = [term for model in workspace.analysis.models.values() for term in model.terms]
    if "mean_" not in (formulas := "\n".join(terms).casefold()):
        return ()
    try:
        survey = workspace.table_of(workspace.all_rows("survey"))
    except InputError:
        return ()
    return tuple(
        name
        for column in survey.columns
        if f"mean_{(name := column.casefold())}" in formulas
        and re.search(rf"(?<!\w)mean_{re.escape(name)}(?!\w)", formulas)
        and _is_labelled_category(survey, column)
    )
