"""A page for a colleague who may only read. The server refuses their changes; this spares them trying."""

from typing import Any

from sae_dash.project.state import VIEW_PREFIX

from .actions import right_needed

_CONTROLS = ("Input", "Select", "Switch", "Checkbox", "RadioButton")


def disable_changes(node: Any, is_setting: bool = False) -> None:
    """In components that have been made plain dicts and lists."""
    if isinstance(node, list):
        for child in node:
            disable_changes(child, is_setting)
    elif isinstance(node, dict) and "props" in node:
        props = node["props"]
        is_setting = is_setting or not props.get("data-setting", VIEW_PREFIX).startswith(VIEW_PREFIX)
        acts = "data-upload" in props or (
            "data-action" in props and right_needed(props["data-action"]) != "read"
        )
        if acts or (is_setting and node["type"] in _CONTROLS):
            props["disabled"] = True
        disable_changes(props.get("children"), is_setting)
