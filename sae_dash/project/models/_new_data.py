"""What follows for the data's own settings when a table changes, for all of a project's indicators."""

from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.project.state import edited, edited_subject, subject_ids, with_subject
from sae_dash.project.tables import (
    Changes,
    Workspace,
    answers_in,
    group_changes,
    period_changes,
    periods,
    periods_in,
    replacing,
)

from ._guessing import with_changes, with_guesses


def with_new_data(before: Workspace, workspace: Workspace) -> Workspace:
    """The models are left as they are."""
    workspace = _with_seen_answers(before, workspace)
    workspace = _with_gone(with_changes(workspace, _respelt(before, workspace)))
    settled = as_if_never_removed(before, workspace)
    if not _lacks_periods(workspace):
        _refuse_unreadable_periods(before, workspace)
        workspace = with_changes(workspace, period_changes(settled, workspace))
        workspace = with_changes(workspace, _latest_period(before, workspace))
    workspace = with_changes(workspace, group_changes(settled, workspace))
    if _survey_content(before) != _survey_content(workspace):
        workspace = _with_groups_of_others(workspace)
    return _with_gone(with_guesses(before, workspace))


def as_if_never_removed(before: Workspace, workspace: Workspace) -> Workspace:
    """What a file brings back of its predecessor's settings is no edit, and nothing follows from it."""
    waiting = before.data.reviewed.removed.keys() - workspace.data.reviewed.removed.keys()
    return workspace if any(getattr(workspace.data, slot) for slot in waiting) else before


def _refuse_unreadable_periods(before: Workspace, workspace: Workspace) -> None:
    """In a new file. To go on without them would turn the model into another, and drop its benchmarks."""
    old, new = before.data.survey, workspace.data.survey
    if new is None or new.period is None or (old and old.file == new.file):
        return
    try:
        table = workspace.whole().table("survey")
    except InputError:  # the data check says why
        return
    try:
        if new.period in table.columns:
            periods_in(table, new.period)
    except InputError as fault:
        raise fault.reworded("{message} Nothing was changed.") from None


def _survey_content(workspace: Workspace) -> object:
    return workspace.data.survey and workspace.data.survey.content


def _with_seen_answers(before: Workspace, workspace: Workspace) -> Workspace:
    """Where no list was kept, the answers of the outgoing table are those that the user has seen."""
    if before.data.survey is None or _survey_content(before) == _survey_content(workspace):
        return workspace
    analysis = workspace.analysis
    for id in set(subject_ids(analysis)).intersection(subject_ids(before.analysis)):
        old, new = (each.for_subject(id).data.design for each in (before, workspace))
        if old.question == new.question == "share" and new.reviewed is None:
            seen: tuple[str, ...] = ()
            with suppress(InputError):
                seen = tuple(answers_in(before.whole().table("survey"), old.response or ""))
            analysis = edited_subject(analysis, id, {"data.design.reviewed": seen})
    return workspace.with_analysis(analysis)


def _respelt(before: Workspace, workspace: Workspace) -> Changes:
    changes: Changes = {}
    for role, source in workspace.sources().items():
        old = before.sources().get(role)
        is_new = old is None or (old.file, old.reading) != (source.file, source.reading)
        if is_new and role in workspace.data.reviewed.files:
            with suppress(InputError):  # its card says why it cannot be read
                changes |= replacing.respelt_columns(workspace, role)
    return changes


def _with_gone(workspace: Workspace) -> Workspace:
    gone = replacing.find_gone(workspace)
    return with_changes(
        workspace, {"data.reviewed.gone": gone} if gone != workspace.data.reviewed.gone else {}
    )


def _lacks_periods(workspace: Workspace) -> bool:
    gone = {(each.role, each.column) for each in workspace.data.reviewed.gone}
    return any((role, source.period) in gone for role, source in workspace.sources().items())


def _latest_period(before: Workspace, workspace: Workspace) -> Changes:
    """A project that was on its latest period moves on, also where the new periods could be read only now."""
    old = workspace.data.reviewed.files.get("survey")
    if old is None or old.periods[-1:] != (workspace.data.period,):
        return {}
    with suppress(InputError):
        if periods(before) and not _lacks_periods(before):
            return {}
    with suppress(InputError):
        return {"data.period": periods(workspace)[-1]}
    return {}


def _with_groups_of_others(workspace: Workspace) -> Workspace:
    analysis = workspace.analysis
    for id, other in workspace.analysis.others.items():
        if other.grouping.column:
            own = workspace.for_subject(id)
            analysis = with_subject(analysis, edited(own.analysis, group_changes(own, own)))
    return workspace.with_analysis(analysis)
