"""Better models for the data, as changes to the active one. Each is tried before it is offered."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sae_dash.core import Fit, InputError
from sae_dash.core.assessment import Suggestion, suggest_spatial
from sae_dash.project.state import edited
from sae_dash.project.tables import FITTED, Workspace, geography, remembered

from ._kinds import kind_of, model_options, traits_of, valid_model
from ._tasks import current_fit
from ._trials import gain, suggested_changes, trial_fit, tried_recommendation


@remembered(*FITTED)
def suggestions(workspace: Workspace) -> list[Suggestion]:
    try:
        return list(_helpful(workspace))
    except InputError:  # fitting will say what is wrong
        return []


def _helpful(workspace: Workspace) -> Iterator[Suggestion]:
    model, options = workspace.analysis.model, {option.name for option in model_options(workspace)}
    # The trials need a model of one period and group, with area effects.
    if "spatial" not in options or traits_of(model).across:
        return
    fit = None
    with suppress(InputError):
        fit = current_fit(workspace)
    fit = fit or trial_fit(workspace, {"model.spatial": False})
    if fit is None:
        return
    is_textbook = "method" in options
    if (
        is_textbook
        and (offer := tried_recommendation(workspace, fit))
        and _is_new_and_valid(workspace, offer)
    ):
        yield offer
    for idea in kind_of(model).suggestions(workspace, fit) or _spatial(workspace, fit):
        if _is_new_and_valid(workspace, idea) and (gained := gain(workspace, fit, idea)):
            yield replace(idea, reason=f"{idea.reason} {gained}")


def _spatial(workspace: Workspace, fit: Fit) -> list[Suggestion]:
    with suppress(InputError):
        if not workspace.analysis.model.spatial and geography.has_neighbours(workspace):
            return list(suggest_spatial(fit, geography.neighbours(workspace).pairs))
    return []


def _is_new_and_valid(workspace: Workspace, suggestion: Suggestion) -> bool:
    changed = workspace.with_analysis(edited(workspace.analysis, suggested_changes(suggestion)))
    valid = valid_model(changed)
    holds = all(getattr(valid, option) == value for option, value in suggestion.changes.items())
    return holds and valid != workspace.analysis.model
