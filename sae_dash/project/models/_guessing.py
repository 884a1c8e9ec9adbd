"""When to guess the columns' roles: only for what is new, and never over the user's own choices."""

from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.project.state import edited, value_at
from sae_dash.project.tables import Changes, Role, Workspace, geography, guesses, unread_roles


def with_changes(workspace: Workspace, changes: Changes) -> Workspace:
    return workspace.with_analysis(edited(workspace.analysis, changes)) if changes else workspace


def with_guesses(before: Workspace, edit: Workspace) -> Workspace:
    """Any guess that can change the figures is marked for the user to confirm."""
    if unread_roles(edit):  # kept as it is, so that its card can offer the reading options
        return edit
    if unread := unread_roles(before):  # nothing was guessed meanwhile, so these files count as new
        new = [role for role, source in before.sources().items() if role in unread or source.id is None]
        before = with_changes(before, {f"data.{role}": None for role in new})
    workspace = with_changes(edit, _kind(before, edit))
    reread = [role for role in workspace.sources() if _version(before, role) != _version(workspace, role)]
    for role in reread:
        workspace = with_changes(workspace, guesses.guess_ids(workspace, role))
    if "survey" in workspace.sources():
        roles = _design if workspace.data.kind == "unit" else _columns
        workspace = with_changes(workspace, roles(before, workspace, "survey" in reread))
    if reread or before.sources().keys() != workspace.sources().keys():
        workspace = with_changes(workspace, guesses.guess_labels(workspace) | _population(before, workspace))
    if workspace.data.boundaries and workspace.data != before.data:
        with suppress(InputError):  # the data check says why the data cannot be used yet
            workspace = with_changes(workspace, _boundary_id(workspace, bool(reread)))
    if "survey" in workspace.sources() and _stated(workspace) != _stated(edit):
        return with_changes(workspace, {"data.unconfirmed": True})
    return workspace


def _stated(workspace: Workspace) -> object:
    data = workspace.data
    ids = [source.id for source in (*workspace.sources().values(), data.boundaries) if source]
    return data.kind, ids, data.columns, data.design, data.labels.population


def _version(workspace: Workspace, role: Role) -> object:
    source = workspace.sources().get(role)
    return source and (workspace.data.kind, *source.content)


def _kind(before: Workspace, workspace: Workspace) -> Changes:
    data = workspace.data
    if data.survey is None:
        return {}
    if before.data.survey and before.data.kind != data.kind and before.data.survey.id == data.survey.id:
        # A household's id is no area's, though it passed for one while each row was an area.
        stale = data.kind == "unit" and data.survey.id not in guesses.id_candidates(workspace, "survey")
        return {"data.survey.id": None} if stale and data.unconfirmed else {}
    is_first = before.data.survey is None and data.survey.id is None
    is_open = before.data.kind == data.kind == "area"
    return (
        {"data.kind": "unit"}
        if is_first and is_open and guesses.is_microdata(workspace.table("survey"))
        else {}
    )


def _design(before: Workspace, workspace: Workspace, reread: bool) -> Changes:
    if not reread:
        return {}
    old, new, present = before.data.survey, workspace.data.survey, workspace.table("survey").columns
    is_new = not (old and new and old.file == new.file and before.data.kind == "unit")
    needs_response = workspace.data.design.response not in present
    changes = {}
    guessed = guesses.guess_design(workspace)
    for role in ("weights", "strata", "clusters"):
        path = f"data.design.{role}"
        current, guess = value_at(workspace.analysis, path), guessed.pop(path)
        # A role that the user has left empty stays so; a lost one is never dropped in silence.
        if current not in present and ((is_new and needs_response) or (current and guess)):
            changes[path] = guess
    replicates = {p: guessed.pop(p) for p in list(guessed) if p.split(".")[-1].startswith(("replica", "fay"))}
    family = workspace.data.design.replicate_weights
    if is_new and needs_response and not (family and set(family) <= set(present)):
        changes |= replicates
    return changes | (guessed if needs_response else {})


def _columns(before: Workspace, workspace: Workspace, reread: bool) -> Changes:
    columns, present = workspace.data.columns, workspace.table("survey").columns
    if columns.response not in present:
        return {"data.columns": guesses.guess_columns(workspace)} if reread else {}
    is_another = columns.response != before.data.columns.response and not workspace.data.is_counted
    if is_another and _version(before, "survey") and not reread:
        # The old response's variance must never stay beside the new response.
        return {"data.columns": guesses.guess_columns(workspace, columns.response)}
    if not reread:
        return {}
    guessed = guesses.guess_columns(workspace, columns.response)
    if columns.spread not in present and columns.has_spread:
        return {"data.columns": guessed}
    gone = columns.sample_size not in (None, *present)
    return {"data.columns.sample_size": guessed.sample_size} if gone else {}


def _population(before: Workspace, workspace: Workspace) -> Changes:
    """A census table's population replaces one that was only the survey table's best."""
    arrived = "covariates" in workspace.sources().keys() - before.sources().keys()
    if arrived and workspace.data.labels.population == guesses.likely_population(before):
        return {"data.labels.population": guesses.likely_population(workspace)}
    return {}


def _boundary_id(workspace: Workspace, reread: bool) -> Changes:
    source = workspace.data.boundaries
    if reread and source and source.id and not geography.boundary_match(workspace).mapping:
        # A new table has changed which ids the areas go by.
        afresh = {"data.boundaries.id": None, "data.boundaries.matches": None}
        guessed = guesses.guess_boundary_id(with_changes(workspace, afresh))
        return afresh | guessed if guessed.get("data.boundaries.id") else {}
    return guesses.guess_boundary_id(workspace)
