"""A change to a table's steps with all that follows from it, worked out before anything is saved."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.core.survey import POVERTY
from sae_dash.project.state import (
    Analysis,
    BenchmarkSettings,
    edited,
    listing,
    step_list,
    steps,
    subject_ids,
    with_subject,
)
from sae_dash.project.tables import Changes, Role, Workspace, fingerprint, preparation, target_basis

from ._renaming import Renaming


@dataclass(frozen=True)
class StepChange:
    analysis: Analysis  # with the steps that would fail switched off
    planned: tuple[preparation.Planned, ...]
    renaming: Renaming
    cautions: tuple[str, ...]

    @property
    def failing(self) -> list[preparation.Planned]:
        return [each for each in self.planned if each.fault]

    @property
    def consent(self) -> str:
        """Stands for what the user must have seen before it is saved. Empty if there is nothing."""
        seen = [*self.cautions, *(each.fault for each in self.failing)]
        return fingerprint(seen)[:8] if seen else ""


def step_mark(step: steps.Step) -> str:
    return fingerprint(step)[:8]


def place_of(analysis: Analysis, draft: steps.Draft) -> int | None:
    """In the list of steps. None if the one that the draft belongs to has gone, or was changed."""
    marks = [step_mark(each.step) for each in step_list(analysis, draft.role)]
    if draft.place is None:
        return len(marks)
    places = [place for place, mark in enumerate(marks) if mark == draft.mark]
    if draft.place in places:
        return draft.place
    return places[0] if len(places) == 1 else None


def steps_before(analysis: Analysis, draft: steps.Draft) -> tuple[steps.Step, ...]:
    return tuple(step for step, on in step_list(analysis, draft.role)[: _place(analysis, draft)] if on)


def _place(analysis: Analysis, draft: steps.Draft) -> int:
    if (place := place_of(analysis, draft)) is None:
        raise InputError("That step has been changed or removed in the meantime.")
    return place


def step_change(workspace: Workspace, draft: steps.Draft) -> StepChange:
    """It is refused only if the step in the form cannot be done."""
    role, analysis = draft.role, workspace.analysis
    entries, place = step_list(analysis, role), _place(analysis, draft)
    typed = preparation.step_of(draft, workspace.data.boundaries) if draft.is_form else None
    rerun = preparation.rerun(workspace, role, entries, preparation.plan(entries, draft.action, place, typed))
    renaming = Renaming(workspace, role, rerun.names, _columns(workspace) | {role: rerun.before})
    changes = _changes(analysis, renaming.applied()) | listing(analysis, role, rerun.entries)
    after, id = edited(analysis, changes), rerun.typed_name
    if draft.as_id and isinstance(typed, preparation.MAKES_IDS) and id and getattr(after.data, role).id != id:
        after = edited(after, preparation.new_id(role, id))
    new = workspace.with_analysis(after)
    is_renamed = role == "survey" and (rerun.names or len(rerun.before) == len(rerun.after))
    if is_renamed and _has_targets(analysis) and _keeps_its_values(workspace, new, rerun.names):
        after = _with_its_targets(workspace, new)
    return StepChange(after, rerun.planned, renaming, tuple(_cautions(renaming, new, rerun.after)))


def with_new_names(workspace: Workspace, changes: Changes) -> Changes:
    """Changes such as a remedy's. If they add a renaming as a last step, every use follows it."""
    for role, source in workspace.sources().items():
        path = f"data.{role}.steps"
        match changes.get(path):
            case [*earlier, steps.Rename() as step] if tuple(earlier) == source.steps:
                draft = preparation.draft_of(step).model_copy(update={"role": role})
                rest = {other: value for other, value in changes.items() if other != path}
                return _changes(workspace.analysis, step_change(workspace, draft).analysis) | rest
    return changes


def _changes(old: Analysis, new: Analysis) -> dict[str, Any]:
    """As plain values, so that an edit validates them."""
    return new.model_dump(include={name for name, value in new if value != getattr(old, name)})


def _columns(workspace: Workspace) -> dict[Role, Collection[str]]:
    found: dict[Role, Collection[str]] = {}
    for role in workspace.sources():
        with suppress(InputError):
            found[role] = workspace.table_of(workspace.all_rows(role)).columns
    return found


def _has_targets(analysis: Analysis) -> bool:
    settings = [each for own in (analysis, *analysis.others.values()) for each in own.indicators.values()]
    return any(own.benchmark.typed_for or own.benchmarks for own in settings)


def _keeps_its_values(old: Workspace, new: Workspace, names: dict[str, str]) -> bool:
    with suppress(InputError):
        was, now = (each.table_of(each.all_rows("survey")) for each in (old, new))
        return all(was.text(name).equals(now.text(names.get(name, name))) for name in was.columns)
    return False


def _with_its_targets(old: Workspace, new: Workspace) -> Analysis:
    """Those that held for the survey still hold, since only its names have changed."""
    analysis = new.analysis
    for id in subject_ids(analysis):
        was, now = old.for_subject(id), new.for_subject(id)
        bases = {
            target_basis(was.for_measure(measure), of_any_file=any_file): target_basis(
                now.for_measure(measure), of_any_file=any_file
            )
            for measure in ("mean", next(iter(POVERTY)))
            for any_file in (False, True)
        }
        indicators = {
            key: own.model_copy(
                update={
                    "benchmark": _rebased(own.benchmark, bases),
                    "benchmarks": {layer: _rebased(each, bases) for layer, each in own.benchmarks.items()},
                }
            )
            for key, own in now.analysis.indicators.items()
        }
        analysis = with_subject(analysis, now.analysis.model_copy(update={"indicators": indicators}))
    return analysis


def _rebased(settings: BenchmarkSettings, bases: dict[str, str]) -> BenchmarkSettings:
    basis, colon, regions = (settings.typed_for or "").partition(":")
    return (
        settings.model_copy(update={"typed_for": bases[basis] + colon + regions})
        if basis in bases
        else settings
    )


def _cautions(renaming: Renaming, new: Workspace, columns: Collection[str]) -> Iterator[str]:
    """What a new name cannot settle."""
    role, names, sources = renaming.role, renaming.names, renaming.workspace.sources()
    gone = [name for name in renaming.columns[role] if names.get(name, name) not in columns]
    if not (gone or names):
        return
    used = renaming.used()
    if lost := [f"“{name}”" for name in gone if name in used]:
        yield (
            f"The analysis uses {listed(lost)}, which {sources[role].file.name} would no longer have. "
            "You will have to choose again where it is used."
        )
    for other, held in renaming.columns.items():
        if other == role:
            continue
        file, own = sources[other].file.name, {sources[role].id, sources[role].period}
        if new.data.kind == "area":
            needed = used | replace(renaming, role=other, names={}).used()
            for old, name in names.items():
                if name in held and old not in own and needed & {old, name}:
                    yield f"{file} has a column “{name}” too. Models take the one in the table of covariates."
        elif "survey" in (role, other):
            needed = used if role == "survey" else replace(renaming, role="survey", names={}).used()
            present = {name.partition("[")[0] for name in held}
            for old, name in names.items():
                if old in (needed & present) - own and name not in present:
                    yield f"“{old}” is paired by its name with {file}. Rename it to “{name}” there too."
