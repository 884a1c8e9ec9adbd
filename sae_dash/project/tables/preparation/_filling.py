"""From a step to the form that would give it."""

from typing import Any, assert_never

import numpy as np

from sae_dash.project.state import steps


def draft_of(step: steps.Step) -> steps.Draft:
    """The inverse of `step_of`."""
    do = "pair" if isinstance(step, steps.Rename) and len(step.names) > 1 else step.do
    typed = {"name": getattr(step, "name", None)} | _typed(step)
    texts = {f"{do}.{control}": str(text) for control, text in typed.items() if text}
    return steps.Draft(do=do, typed=texts, **_chosen(step))


def _typed(step: steps.Step) -> dict[str, Any]:
    match step:
        case steps.Keep():
            return {"condition": step.condition}
        case steps.Compute():
            return {"expression": step.expression}
        case steps.Recode():
            values = {f"{step.column}={old}": new or "missing" for old, new in step.values.items()}
            return {"column": step.column, **values}
        case steps.Band():
            limits = (np.format_float_positional(limit, trim="-") for limit in step.breaks)
            return {"column": step.column, "breaks": "; ".join(limits)}
        case steps.Rename():
            if len(step.names) == 1:
                return dict(zip(("column", "name"), *step.names.items(), strict=True))
            return {f"={new}": old for old, new in step.names.items()}
        case steps.BuildId():
            parts = enumerate(step.parts, start=1)
            boxes = {f"{control}{place}": value for place, part in parts for control, value in part}
            return {"separator": step.separator, **boxes}
        case steps.Join():
            return {
                f"{side}{place}": column
                for place, pair in enumerate(step.keys.items(), start=1)
                for side, column in zip(("ours", "theirs"), pair, strict=True)
            }
        case steps.Stack():
            return {"source": step.source} | {f"={theirs}": ours for theirs, ours in step.names.items()}
        case steps.Widen():
            return {"column": step.names_from}
        case steps.Lengthen():
            return {"names": step.names_to, "values": step.values_to}
        case steps.Locate():
            system = None if step.degrees else "own"
            return {"east": step.east, "north": step.north, "id": step.boundaries.id, "system": system}
        case steps.RowNumber():
            return {}
    assert_never(step)


def _chosen(step: steps.Step) -> dict[str, Any]:
    """What the form holds other than as text."""
    match step:
        case steps.Join() | steps.Stack():
            return {"file": step.file, "reading": step.reading}
        case steps.Widen():
            return {"keys": step.keys, "columns": step.values}
        case steps.Lengthen():
            return {"columns": step.columns}
        case steps.Locate():
            return {"boundaries": step.boundaries}
    return {}
