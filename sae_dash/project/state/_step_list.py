"""A table's steps as the user sees them. Those that are switched off are stored apart from the table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from . import steps
from ._settings import Analysis


class ListedStep(NamedTuple):
    step: steps.Step
    on: bool = True


def step_list(analysis: Analysis, role: str) -> list[ListedStep]:
    source = getattr(analysis.data, role)
    found = [ListedStep(step) for step in (source.steps if source else ())]
    resting = [each for each in analysis.switched_off if each.role == role]
    for passed, each in enumerate(sorted(resting, key=lambda each: each.after)):
        found.insert(each.after + passed, ListedStep(each.step, on=False))
    return found


def step_numbers(entries: Sequence[ListedStep]) -> list[int]:
    """As messages and reports count them. One that is switched off has the number that it would get."""
    return [1 + sum(each.on for each in entries[:place]) for place in range(len(entries))]


def listing(analysis: Analysis, role: str, entries: Sequence[ListedStep]) -> dict[str, Any]:
    """The changes that store these as the table's steps."""
    resting = [each.model_dump() for each in analysis.switched_off if each.role != role] + [
        {"role": role, "after": number - 1, "step": step.model_dump()}
        for (step, on), number in zip(entries, step_numbers(entries), strict=True)
        if not on
    ]
    return {
        f"data.{role}.steps": [step.model_dump() for step, on in entries if on],
        "switched_off": sorted(resting, key=lambda each: each["role"]),
    }
