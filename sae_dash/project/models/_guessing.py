"""When to guess the columns' roles: for what is new or was only guessed, never over the user's choices."""

from collections.abc import Collection, Iterable
from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.project.state import edited
from sae_dash.project.tables import Changes, Role, Workspace, geography, guesses, replacing, unread_roles

from ._guessed import OF_ESTIMATES, OF_UNITS, ROLES, still_guessed


def with_changes(workspace: Workspace, changes: Changes) -> Workspace:
    return workspace.with_analysis(edited(workspace.analysis, changes)) if changes else workspace


def with_guesses(before: Workspace, edit: Workspace) -> Workspace:
    """Any guess that can change the figures is marked for the user to confirm."""
    if (guessed := still_guessed(before.analysis, edit.analysis)) != edit.data.guessed.roles:
        edit = with_changes(edit, {"data.guessed.roles": guessed})
    if _is_waiting(edit):
        return edit
    if unread_roles(before):  # nothing was guessed meanwhile, so these files count as new
        new = [role for role, source in before.sources().items() if source.id is None]
        before = with_changes(before, {f"data.{role}": None for role in new})
    reread = [role for role in edit.sources() if _content(before, role) != _content(edit, role)]
    arrived = [role for role in edit.sources() if _has_arrived(before, edit, role)]
    asking = {each.role for each in edit.data.reviewed.gone}
    # Nothing is guessed in the place of a column that has gone, unless the table is another altogether.
    reread = [role for role in reread if role not in asking or not replacing.resembles(edit, role)]
    workspace = _with_kind(before, edit, "survey" in arrived, "survey" in reread)
    if before.data.kind != workspace.data.kind:
        reread = arrived = list(workspace.sources())
    for role in dict.fromkeys([*reread, *arrived]):
        workspace = _with_id(workspace, role, role in arrived)
    if "survey" in workspace.sources():
        with_roles = _with_design if workspace.data.kind == "unit" else _with_columns
        workspace = with_roles(before, workspace, "survey" in arrived, "survey" in reread)
        if reread or arrived or before.sources().keys() != workspace.sources().keys():
            workspace = _with_labels(before, workspace, bool(arrived))
    if workspace.data.boundaries and workspace.data != before.data:
        with suppress(InputError):  # the data check says why the data cannot be used yet
            workspace = with_changes(workspace, _boundary_id(workspace, bool(reread)))
    if "survey" in workspace.sources() and _stated(workspace) != _stated(edit):
        return with_changes(workspace, {"data.unconfirmed": True})
    return workspace


def _is_waiting(workspace: Workspace) -> bool:
    """A table is kept as it is while a reading option, or a change to a kept step, may make it usable."""
    if unread_roles(workspace):
        return True
    for role in workspace.sources():
        if role in workspace.data.reviewed.files:
            workspace.uploaded(role)  # which refuses a damaged file
            try:
                workspace.whole().table(role)
            except InputError:
                return True
    gone = {each.column for each in workspace.data.reviewed.gone}
    layers = {workspace.data.grouping.column, *(source.period for source in workspace.sources().values())}
    return not gone.isdisjoint(layers)


def _stated(workspace: Workspace) -> object:
    data = workspace.data
    ids = [source.id for source in (*workspace.sources().values(), data.boundaries) if source]
    return data.kind, ids, data.columns, data.design.model_dump(exclude={"reviewed"}), data.labels.population


def _content(workspace: Workspace, role: Role) -> object:
    source = workspace.sources().get(role)
    return source and source.content


def _has_arrived(before: Workspace, workspace: Workspace, role: Role) -> bool:
    """Whether it is the first in its place, or the user has asked to start afresh with it."""
    if role in workspace.data.reviewed.files:
        return False
    is_afresh = role in before.data.reviewed.files and workspace.sources()[role].id is None
    return role not in before.sources() or is_afresh


def _guessing(workspace: Workspace, roles: Collection[str], guess: Changes) -> Workspace:
    """With the guess for these roles, which are marked as only guessed."""
    changes = {path: guess[path] for role in roles for path in ROLES[role] if path in guess}
    if roles and not workspace.analysis.others:  # the marks would be taken for another indicator's
        changes["data.guessed.roles"] = sorted({*workspace.data.guessed.roles, *roles})
    return with_changes(workspace, changes)


def _is_open(workspace: Workspace, role: str) -> bool:
    """The survey's kind and id are guessed again only while no other file bears them out."""
    is_alone = len(workspace.sources()) == 1 and not workspace.data.boundaries
    return is_alone and role in workspace.data.guessed.roles


def _with_kind(before: Workspace, workspace: Workspace, arrived: bool, reread: bool) -> Workspace:
    data = workspace.data
    if data.survey is None:
        return workspace
    if before.data.survey and before.data.kind != data.kind and before.data.survey.id == data.survey.id:
        # A household's id is no area's, though it passed for one while each row was an area.
        stale = data.kind == "unit" and data.survey.id not in guesses.id_candidates(workspace, "survey")
        return with_changes(workspace, {"data.survey.id": None} if stale and data.unconfirmed else {})
    is_first = arrived and data.survey.id is None and before.data.kind == data.kind == "area"
    if is_first or (reread and _is_open(workspace, "kind")):
        kind = "unit" if guesses.is_microdata(workspace.table("survey")) else "area"
        return _guessing(workspace, ["kind"], {"data.kind": kind})
    return workspace


def _with_id(workspace: Workspace, role: Role, arrived: bool) -> Workspace:
    source, is_guess = workspace.sources()[role], role == "survey" and "id" in workspace.data.guessed.roles
    if is_guess and _is_open(workspace, "id") and not workspace.data.remedies.left_out:
        workspace = with_changes(workspace, {"data.survey.id": None})
    elif source.id and not (arrived or is_guess or (role != "survey" and _is_unsettled(workspace, role))):
        return workspace
    changes = guesses.guess_ids(workspace, role)
    return _guessing(with_changes(workspace, changes), ["id"] * (role == "survey" and bool(changes)), {})


def _is_unsettled(workspace: Workspace, role: Role) -> bool:
    """Whether a further table's id may follow the survey's: nothing of that has been confirmed."""
    return "id" in workspace.data.guessed.roles and not workspace.sources()[role].matches


def _with_design(before: Workspace, workspace: Workspace, arrived: bool, reread: bool) -> Workspace:
    if not (arrived or reread):
        return workspace
    design, present = workspace.data.design, workspace.table("survey").columns
    roles = set(OF_UNITS.intersection(workspace.data.guessed.roles))
    if arrived and design.response not in present:
        held = {name for name in ("weights", "strata", "clusters") if getattr(design, name) in present}
        held |= {"replicates"} if set(design.replicate_weights or [""]) <= set(present) else set()
        roles |= OF_UNITS - held
    if not roles:
        return workspace
    guess = guesses.guess_design(workspace)
    if "value" not in roles and design.response in present:
        guess |= guesses.guess_question(workspace, design.response)
    elif "value" not in roles:
        roles -= {"question"}
    return _guessing(workspace, roles, guess)


def _with_columns(before: Workspace, workspace: Workspace, arrived: bool, reread: bool) -> Workspace:
    columns, present = workspace.data.columns, workspace.table("survey").columns
    roles = OF_ESTIMATES.intersection(workspace.data.guessed.roles if reread else ())
    is_another = columns.response != before.data.columns.response and not workspace.data.is_counted
    is_same_table = _content(before, "survey") == _content(workspace, "survey")
    if arrived and columns.response not in present:
        roles = OF_ESTIMATES
    elif columns.response not in present and "estimate" not in roles:
        return workspace
    elif (is_another and is_same_table) or (arrived and columns.has_spread and columns.spread not in present):
        # The old response's variance must never stay beside the new response.
        roles |= OF_ESTIMATES - {"estimate"}
    if not roles:
        return workspace
    guess = guesses.guess_columns(workspace, None if "estimate" in roles else columns.response)
    if "uncertainty" not in roles and (guess.uncertainty == "count") != workspace.data.is_counted:
        return workspace  # the guess is for another kind of table than the user has said it is
    return _guessing(workspace, roles, {f"data.columns.{name}": value for name, value in guess})


def _with_labels(before: Workspace, workspace: Workspace, arrived: bool) -> Workspace:
    """One that the user has left empty is filled only from a column that they have not seen."""
    likely, labels = guesses.likely_labels(workspace), workspace.data.labels
    lost = {path.rpartition(".")[2] for path in guesses.guess_labels(workspace)}
    has_left = bool(before.sources().keys() - workspace.sources().keys())
    roles = likely.keys() & workspace.data.guessed.roles
    if arrived or has_left:
        asked = {each.column for each in workspace.data.reviewed.gone}
        roles |= {name for name in lost if getattr(labels, name) not in asked}
    elif _files(before) == _files(workspace):
        with suppress(InputError):
            seen = {column for role in before.sources() for column in before.whole().table(role).columns}
            roles |= {name for name in lost if getattr(labels, name) is None and likely[name] not in seen}
    return _guessing(workspace, roles, {f"data.labels.{name}": column for name, column in likely.items()})


def _files(workspace: Workspace) -> Iterable[object]:
    return [source.file for source in workspace.sources().values()]


def _boundary_id(workspace: Workspace, reread: bool) -> Changes:
    source = workspace.data.boundaries
    if source and source.id and source.id not in geography.boundaries(workspace).columns:
        is_replaced = "boundaries" in workspace.data.reviewed.files
        return {} if is_replaced else guesses.guess_boundary_id(workspace)
    if reread and source and source.id and not geography.boundary_match(workspace).mapping:
        # A new table has changed which ids the areas go by.
        afresh = {"data.boundaries.id": None, "data.boundaries.matches": None}
        guessed = guesses.guess_boundary_id(with_changes(workspace, afresh))
        return afresh | guessed if guessed.get("data.boundaries.id") else {}
    return guesses.guess_boundary_id(workspace)
