"""Changing one setting of an analysis by its path, such as "data.columns.response".

"model." stands for the active model and "indicator." for its indicator. A key of a mapping follows
a bar, since it may hold dots: "indicator.benchmark.targets|St. Mary".
"""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from sae_dash.core import InputError

from .settings import Analysis


def edited(analysis: Analysis, changes: Mapping[str, Any]) -> Analysis:
    """The analysis with new values. None removes a mapping's key, or restores a field's default."""
    content = analysis.model_dump()
    for path, value in changes.items():
        *parents, last = _steps(analysis, path)
        holder = content
        for step in parents:
            holder = holder.setdefault(step, {})
            if not isinstance(holder, dict):
                raise InputError("That file is no longer in the project. Upload it again.")
        if value is None:
            holder.pop(last, None)
        else:
            holder[last] = value.model_dump() if isinstance(value, BaseModel) else value
    try:
        return Analysis.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        field = str(fault["loc"][-1]).replace("_", " ")
        rule = fault["msg"].replace("Input should", "it should").replace("String should", "it should")
        raise InputError(f"“{fault['input']}” cannot be used for {field}: {rule}.") from None


def value_at(analysis: Analysis, path: str) -> Any:
    value: Any = analysis
    if path.startswith("indicator."):
        value, steps = analysis.indicator, _steps(analysis, path)[2:]
    else:
        steps = _steps(analysis, path)
    for step in steps:
        value = value.get(step) if isinstance(value, dict) else getattr(value, step, None)
    return value


def _steps(analysis: Analysis, path: str) -> list[str]:
    fields, bar, key = path.partition("|")
    first, *rest = fields.split(".")
    aliases = {"model": ["models", analysis.active], "indicator": ["indicators", analysis.indicator_key]}
    return [*aliases.get(first, [first]), *rest, *([key] if bar else [])]
