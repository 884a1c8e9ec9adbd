"""Fits as earlier releases stored them, put into today's form so that no other code meets the old one."""

from typing import Any


def in_present_form(parts: dict[str, Any]) -> dict[str, Any]:
    return _with_named_groups(parts) if isinstance(parts["settings"].get("groups"), list) else parts


def _with_named_groups(parts: dict[str, Any]) -> dict[str, Any]:
    """Groups were fitted as periods 1, 2 and so on, from a column such as "sex number"."""
    settings = parts["settings"]
    labels = {str(number): label for number, label in enumerate(settings["groups"], 1)}
    tables = {
        name: parts[name].rename(index=labels, level=0).rename_axis(index={"period": "group"})
        for name in ("estimates", "areas", "covariances")
    }
    tables["covariances"].columns = [
        f"{kind} {labels[number]}" for kind, number in map(str.split, tables["covariances"].columns)
    ]
    return {
        **parts,
        **tables,
        "settings": settings | {"time": None, "groups": settings["time"].removesuffix(" number")},
        "joint": parts["joint"] | {"groups": settings["groups"]},
    }
