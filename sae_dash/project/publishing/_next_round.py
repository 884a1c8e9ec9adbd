"""The next round: a new survey, with the work kept and nothing of the last round's numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

from sae_dash.core import InputError
from sae_dash.project.models import completed, traits_of
from sae_dash.project.state import (
    Analysis,
    BenchmarkSettings,
    IndicatorSettings,
    StoredFile,
    edited,
    subject_ids,
    with_subject,
)
from sae_dash.project.tables import Workspace, periods, with_upload

from ._indicators import chosen

_NUMBERS = ("target", "targets", "error", "errors", "typed_for", "carried_over")


@dataclass(frozen=True)
class _Move:
    """From the period that the last round was for, to this round's; "" where there are none.

    The targets of the periods in `kept` stay.
    """

    start: str
    end: str
    kept: Sequence[str]


def next_round(workspace: Workspace, files: Sequence[StoredFile]) -> Analysis:
    """Benchmarks stay switched on without their targets, so nothing is published until those are given."""
    analysis = completed(workspace, with_upload(workspace, "survey", files))
    analysis = edited(
        analysis,
        {
            "next_release.name": None,
            "next_release.date": None,
            "publisher.source": None,
            "publisher.reference_period": None,
        },
    )
    known = _new_periods(workspace.with_analysis(analysis))
    later = workspace.with_analysis(analysis).in_period(known[-1] if known else analysis.data.period)
    analysis, start = later.analysis, workspace.data.period or ""
    latest = [start, *_old_periods(workspace)][-1]
    for id in subject_ids(analysis):
        old, new = (chosen(each.for_subject(id)) for each in (workspace, later))
        # For a model of all periods, the workspace's period is only the one on screen.
        is_latest = _is_over_periods(old) or _is_over_periods(workspace)
        move = _Move(latest if is_latest else start, later.data.period or "", known * _is_over_periods(new))
        emptied = {key: _afresh(each, move) for key, each in new.analysis.indicators.items()}
        own = later.for_subject(id).analysis.model_copy(update={"indicators": emptied})
        analysis = with_subject(analysis, own)
    return analysis


def _is_over_periods(workspace: Workspace) -> bool:
    return traits_of(workspace.analysis.model).across == "period"


def _old_periods(workspace: Workspace) -> list[str]:
    try:
        return periods(workspace)
    except InputError:
        return []


def _new_periods(workspace: Workspace) -> list[str]:
    """Without them no target could be asked for, and the new period would go unbenchmarked."""
    try:
        return periods(workspace)
    except InputError as fault:
        subjects = (workspace.analysis, *workspace.analysis.others.values())
        settings = (each for subject in subjects for each in subject.indicators.values())
        if any(benchmark.applied for each in settings for benchmark in each.benchmarks.values()):
            raise fault.reworded("The next round needs the new survey's periods. {message}") from None
        return []


def _afresh(settings: IndicatorSettings, move: _Move) -> IndicatorSettings:
    every = {"": settings.benchmark, **settings.benchmarks}
    found = {
        label: each if any(_group_of(label, period) is not None for period in move.kept) else _emptied(each)
        for label, each in every.items()
    }
    for label, each in every.items():
        if each.applied and (group := _group_of(label, move.start)) is not None:
            following = ", ".join(filter(None, [move.end, group]))
            if not (following in found and found[following].applied):
                found[following] = _emptied(each)
    return settings.model_copy(
        update={"reference_period": None, "source": None, "benchmark": found.pop(""), "benchmarks": found}
    )


def _group_of(label: str, period: str) -> str | None:
    """Of a benchmark's label: its group, which may be empty, or None if it is for another period."""
    if not period:
        return label
    return label[len(period) + 2 :] if f"{label}, ".startswith(f"{period}, ") else None


def _emptied(settings: BenchmarkSettings) -> BenchmarkSettings:
    return BenchmarkSettings(**settings.model_dump(exclude=set(_NUMBERS)))
