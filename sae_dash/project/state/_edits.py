"""Changing one setting of an analysis by its path, such as "data.columns.response".

"model." stands for the active model, "indicator." for its indicator and "rule." for that one's own release
rule. A key of a mapping follows a bar, since it may hold dots: "indicator.benchmark.targets|St. Mary".
"""

import re
from collections.abc import Mapping
from functools import singledispatch
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from sae_dash.core import InputError

from ._settings import Analysis

Settings = TypeVar("Settings", bound=BaseModel)


@singledispatch
def edited(analysis: Analysis, changes: Mapping[str, Any]) -> Analysis:
    """The analysis with new values. None removes a mapping's key, or restores a field's default."""
    # The other fields are valid already, and `others` may be large.
    touched = {_steps(analysis, path)[0] for path in changes} & Analysis.model_fields.keys()
    content = dict(analysis) | {name: _dumped(getattr(analysis, name)) for name in touched}
    return _validated(
        Analysis, _with(content, [(_steps(analysis, p), value) for p, value in changes.items()])
    )


def changed(settings: Settings, changes: list[tuple[list[str], Any]]) -> Settings:
    """Any settings with new values, each at the end of its steps."""
    return _validated(type(settings), _with(settings.model_dump(), changes))


def _with(content: dict[str, Any], changes: list[tuple[list[str], Any]]) -> dict[str, Any]:
    for (*parents, last), value in changes:
        holder = content
        for step in parents:
            holder = holder.setdefault(step, {})
            if not isinstance(holder, dict):
                raise InputError("That file is no longer in the project. Upload it again.")
        if value is None:
            holder.pop(last, None)
        else:
            holder[last] = value.model_dump() if isinstance(value, BaseModel) else value
    return content


def _dumped(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _dumped(item) for key, item in value.items()}
    return value.model_dump() if isinstance(value, BaseModel) else value


def _validated(kind: type[Settings], content: dict[str, Any]) -> Settings:
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
    typed = fault["input"]
    if fault["type"] not in ("float_parsing", "int_parsing") or (plain := _plain_number(typed)) == typed:
        raise InputError(_explained(fault))
    holder: Any = content
    for step in fault["loc"][:-1]:
        holder = holder[step]
    holder[fault["loc"][-1]] = plain
    return _validated(kind, content)


def _plain_number(typed: str) -> str:
    """Without separators of thousands, and with a decimal point, where there is only one way to read it."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", typed.strip()).replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        whole, part = text.split(",")
        raise InputError(f"“{typed}” can be read in two ways. Type {whole}{part} or {whole}.{part}.")
    if re.fullmatch(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+", text):
        return text.replace(".", "").replace(",", ".")
    return text.replace(",", "") if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text) else text


def value_at(analysis: Analysis, path: str) -> Any:
    return value_in(analysis, parts_of(path))


def value_in(value: Any, steps: list[str]) -> Any:
    for step in steps:
        value = value.get(step) if isinstance(value, dict) else getattr(value, step, None)
    return value


def parts_of(path: str) -> list[str]:
    fields, bar, key = path.partition("|")
    return [*fields.split("."), *([key] if bar else [])]


def _steps(analysis: Analysis, path: str) -> list[str]:
    first, *rest = parts_of(path)
    if [first, *rest[:1]] == ["indicator", "benchmark"] and analysis.data.shown:
        rest[:1] = ["benchmarks", ", ".join(analysis.data.shown)]
    if first == "rule":
        return ["exceptions", analysis.model.indicator, *rest]
    if first == "model":
        return ["models", analysis.active, *rest]
    return ["indicators", analysis.indicator_key, *rest] if first == "indicator" else [first, *rest]


def _explained(fault: Mapping[str, Any]) -> str:
    if not fault["loc"]:
        return "That model has been deleted."
    if fault["type"] in ("float_parsing", "finite_number"):
        return f"“{fault['input']}” is not a number. Type it like 20140.5, without a unit."
    if fault["type"].startswith("date_"):
        return f"“{str(fault['input'])[:80]}” is not a date. Type it like 2025-03-31."
    if fault["loc"][-1] == "accent":
        return f"“{str(fault['input'])[:80]}” is not a colour. Type it like #0b5c8a."
    field = next(str(step) for step in reversed(fault["loc"]) if not isinstance(step, int)).replace("_", " ")
    rule = re.sub(r"^(Input|String) should", "it should", fault["msg"]).split(", unable")[0]
    return f"“{str(fault['input'])[:80]}” cannot be used for {field}: {rule}."
