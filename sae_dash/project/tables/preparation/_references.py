"""Giving new names to the columns that an expression or a step uses."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, assert_never

from sae_dash.core import InputError
from sae_dash.project.state import steps
from sae_dash.readers import find_name

from ._expressions import CONSTANTS
from ._syntax import name_spans, written_name

NewName = Callable[[str], str]


def spelt_among(columns: Collection[str], name: str) -> str:
    """As a table with these columns would find it, whatever its case and spacing."""
    with suppress(InputError):
        return name if name in columns else find_name(name, list(columns), "")
    return name


def expression_with(text: str, new: NewName, columns: Collection[str]) -> str:
    """All else stays as it was typed, as does an expression that cannot be read."""
    with suppress(InputError, RecursionError):
        for node, end in reversed(name_spans(text)):
            if node.kind == "name" and node.word.lower() in CONSTANTS and node.word not in columns:
                continue
            if (name := new(node.word)) != node.word:
                start, rest = text[: node.place], text[end:]
                before, after = " " * start[-1:].isalnum(), " " * rest[:1].isalnum()
                text = start + before + written_name(name) + after + rest
    return text


def names_made(step: steps.Step) -> dict[str, str]:
    """By field, the names that it gives to new columns."""
    fields = ("name", "source", "names_to", "values_to")
    return {field: name for field in fields if (name := getattr(step, field, None))}


def step_with(step: steps.Step, names: dict[str, str], columns: Collection[str]) -> steps.Step:
    """`columns` are those that it was written for. One that it overwrites is renamed too."""
    if not names:
        return step
    made = {field: names.get(name, name) for field, name in names_made(step).items()}
    used = _used(step, lambda name: names.get(spelt_among(columns, name), name), columns)
    return step.model_copy(update=made | used)


def _used(step: steps.Step, new: NewName, columns: Collection[str]) -> dict[str, Any]:
    match step:
        case steps.Keep():
            return {"condition": expression_with(step.condition, new, columns)}
        case steps.Compute():
            return {"expression": expression_with(step.expression, new, columns)}
        case steps.Recode() | steps.Band():
            return {"column": new(step.column)}
        case steps.Rename():
            return {"names": {new(old): name for old, name in step.names.items()}}
        case steps.BuildId():
            return {"parts": tuple(p.model_copy(update={"column": new(p.column)}) for p in step.parts)}
        case steps.Join():
            return {"keys": {new(ours): theirs for ours, theirs in step.keys.items()}}
        case steps.Widen():
            keys, values = tuple(map(new, step.keys)), tuple(map(new, step.values))
            return {"keys": keys, "values": values, "names_from": new(step.names_from)}
        case steps.Lengthen():
            return {"columns": tuple(map(new, step.columns))}
        case steps.Locate():
            return {"east": new(step.east), "north": new(step.north)}
        case steps.RowNumber() | steps.Stack():  # what a stack uses depends on its file
            return {}
    assert_never(step)
