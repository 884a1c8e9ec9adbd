"""From each stored format to the next. These work on plain JSON, which later settings cannot change."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from sae_dash.core import InputError

from ._project import FORMAT

Document = dict[str, Any]
_RULE = {"rule": "mse", "caution": 20, "suppress": 33.3}
_MEASURES = (
    *("mean", "head_count", "poverty_gap", "gini", "quintile_share"),
    *("q10", "q25", "median", "q75", "q90"),
)
_OF_ESTIMATES = ("estimate", "benchmarked", "direct")


class Unreadable(InputError):
    """The stored project is damaged, or comes from a later release."""


def upgraded(document: object) -> dict[str, Any]:
    """A stored document in today's format. Raises a plain ValueError if it is not one."""
    if not isinstance(document, dict) or type(document.get("format")) is not int or document["format"] < 1:
        raise ValueError("no format number")
    if document["format"] > FORMAT:
        raise Unreadable(
            f"This project was saved by a newer release of sae-dash (format {document['format']}; "
            f"this release reads up to format {FORMAT}). Upgrade sae-dash to open it."
        )
    for old in range(document["format"], FORMAT):
        try:
            document = {**MIGRATIONS[old](document), "format": old + 1}
        except (AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"not of format {old}") from error
    return document


def _view_apart(document: Document) -> Document:
    """What was on screen becomes the view, and the release rule becomes the project's."""
    analysis = deepcopy(document["analysis"])
    data, release, shown = analysis.get("data", {}), analysis.get("release", {}), analysis.get("subject", "1")
    rule, linked = _rule(release), release.pop("shared_indicator", None)
    view: Document = {"subject": shown, "period": data.get("period"), "subjects": {}, "maps": {}}
    for id, subject in [*analysis.get("others", {}).items(), (shown, analysis)]:
        models, active = subject.get("models", {}), subject.get("active", "1")
        view["subjects"][id] = {
            "model": active,
            "measure": models.get(active, {}).get("indicator"),
            "group": (data if id == shown else subject).get("grouping", {}).get("shown"),
            "direct": subject.pop("direct_indicator", None),
        }
        subject["active"] = subject.get("chosen", "1")
        for key, indicator in subject.get("indicators", {}).items():
            if look := indicator.pop("map", None):
                view["maps"][key] = _own_look(look)
                indicator |= _published_look(look)
        if id != shown and (own := _rule(subject.pop("release", {}))) != rule:
            subject["exceptions"] = dict.fromkeys(_names(models, data.get("kind") == "unit"), own)
    chosen = analysis.get("models", {}).get(analysis["active"], {})
    # A link keeps the measure that it showed.
    is_linked = document.get("share_token") and chosen.get("family") in {"ebp", "direct"}
    if is_linked and linked in (chosen.get("indicators") or _MEASURES):
        chosen["indicator"] = linked
    return {**document, "analysis": analysis, "view": view}


def _links_to_freeze(document: Document) -> Document:
    """The one link followed the draft. It must be frozen on a release before the draft changes."""
    token = document.pop("share_token", None)
    return document | {"links": [{"token": token, "follows_draft": True}] if token else []}


def _earlier_apart(document: Document) -> Document:
    analysis = dict(document["analysis"])
    data = analysis.pop("earlier_data", None)
    return document | {"analysis": analysis, "earlier": analysis | {"data": data} if data else None}


def _rule(release: Document) -> Document:
    return {name: release.get(name, default) for name, default in _RULE.items()}


def _names(models: Document, of_units: bool) -> list[str]:
    """Of all that a subject can publish."""
    names = list(_MEASURES * of_units)
    for model in models.values():
        names += [model.get("indicator", "mean"), *model.get("indicators", ()), *model.get("companions", ())]
    return names or ["mean"]


def _own_look(look: Document) -> Document:
    is_usual = (
        look.get("classes", "continuous") == "continuous" and look.get("low") is look.get("high") is None
    )
    return look | {"classes": "published" if is_usual else look.get("classes", "continuous")}


def _published_look(look: Document) -> Document:
    """The report and the briefing used to follow the Map page."""
    if look.get("layer", "estimate") not in _OF_ESTIMATES:
        return {"map": look | {"selected": None}}
    if look.get("classes", "continuous") == "continuous" or (
        look["classes"] == "manual" and not look.get("breaks")
    ):
        return {}
    return {
        "classes": {"kind": look["classes"], "count": look.get("count", 5), "breaks": look.get("breaks", [])}
    }


# MIGRATIONS[n] turns a document of format n into one of format n + 1. Archives pass through them too.
MIGRATIONS: dict[int, Callable[[Document], Document]] = {
    # Format 2 only adds settings, whose defaults mean what format 1 did.
    1: lambda document: document,
    2: lambda document: _earlier_apart(_links_to_freeze(_view_apart(document))),
}
