"""A new survey, or new targets, given to a stored project on the command line."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path

from sae_dash.core import InputError

from .checks import gone_findings
from .command_line import stored_file
from .models import (
    with_consequences,
    with_new_data,
)
from .publishing import (
    targets_in_doubt,
)
from .state import (
    edited,
    subject_ids,
    with_subject,
)
from .tables import (
    Workspace,
    groups,
    periods,
    periods_in,
    replacing,
    targets_confirmed,
    uploaded_targets,
    with_upload,
)


def with_new_table(workspace: Workspace, path: Path, reading: Mapping[str, object]) -> Workspace:
    """As on the pages. But there is nobody to ask, so nothing is guessed and no model is mended."""
    workspace = workspace.with_analysis(edited(workspace.analysis, {"data.guessed": None}))
    old = workspace.sources().get("survey")
    analysis = with_upload(workspace, "survey", [stored_file(workspace.files, path)])
    changes = {f"data.survey.reading.{name}": value for name, value in reading.items()}
    later = with_new_data(workspace, workspace.with_analysis(edited(analysis, changes)))
    later.uploaded("survey")  # which says why it cannot be read
    if old and old.period and later.data.period is None:
        periods_in(later.table("survey"), old.period)  # which says why they cannot be read
    analysis = later.analysis
    for id in subject_ids(analysis):
        analysis = with_subject(
            analysis, _with_old_targets(workspace.for_subject(id), later.for_subject(id)).analysis
        )
    return later.with_analysis(analysis)


def news_of(workspace: Workspace) -> list[str]:
    """What the Data page would say and ask of the new survey."""
    old, new = workspace.data.reviewed.files.get("survey"), workspace.sources()["survey"].file
    if old is None:
        return []
    asked = [each.title + "." * (not each.title.endswith("?")) for each in gone_findings(workspace)]
    return [f"{new.name} replaces {old.name}.", *replacing.changes_in_words(workspace, "survey"), *asked]


def _with_old_targets(workspace: Workspace, later: Workspace) -> Workspace:
    """There is nobody to ask, so the old targets are used, and every output with notes says so."""
    period, group = later.data.period, later.data.grouping.shown
    known_groups: list[str] = []
    with suppress(InputError):  # the fit says why
        known_groups = groups(later)
    for layer in product([*periods(later), period], [*known_groups, group]):
        earlier, later = (each.in_period(layer[0]).in_group(layer[1]) for each in (workspace, later))
        if targets_in_doubt(later) and not targets_in_doubt(earlier):
            carried = targets_confirmed(later) | {"indicator.benchmark.carried_over": True}
            later = later.with_analysis(edited(later.analysis, carried))
    return later


def with_target(workspace: Workspace, target: str) -> Workspace:
    if Path(target).is_file():
        changes = uploaded_targets(workspace, stored_file(workspace.files, Path(target)))
    else:
        typed = {"target": target, "by_region": False, "source": "typed"}
        changes = with_consequences(workspace, {f"indicator.benchmark.{k}": v for k, v in typed.items()})
    return workspace.with_analysis(
        edited(workspace.analysis, changes | {"indicator.benchmark.applied": True})
    )


def with_target_error(workspace: Workspace, error: float) -> Workspace:
    """The same for every typed target."""
    settings = workspace.analysis.indicator.benchmark
    if not settings.applied or settings.source != "typed":
        raise InputError(
            "--target-error is for a typed target, and the project has none. Give one with --target."
        )
    changes: dict[str, object] = {"origin": "estimate" if error else "known"}
    if error:
        changes |= {"error": error, "errors": dict.fromkeys(settings.targets, error)}
    return workspace.with_analysis(
        edited(workspace.analysis, {f"indicator.benchmark.{name}": value for name, value in changes.items()})
    )
