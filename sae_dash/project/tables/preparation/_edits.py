"""The changes to the settings that add a last step."""

from typing import Any

from sae_dash.project.state import DataSettings, steps

MAKES_IDS = (steps.BuildId, steps.RowNumber, steps.Locate)


def adding(data: DataSettings, role: str, step: steps.Step, *, as_id: bool = False) -> dict[str, Any]:
    """`as_id` makes the step's new column the table's area id. See also `models.with_new_names`."""
    changes: dict[str, Any] = {f"data.{role}.steps": [*getattr(data, role).steps, step]}
    return changes | (new_id(role, step.name) if as_id and isinstance(step, MAKES_IDS) else {})


def new_id(role: str, column: str) -> dict[str, Any]:
    return {f"data.{role}.id": column, f"data.{role}.matches": None, f"data.{role}.keep_first": None}
