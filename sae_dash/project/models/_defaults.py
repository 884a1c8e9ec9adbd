"""A model's options follow the data until the user chooses them, or fits the model.

So they are the same in whatever order the data were set up.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.project.state import Analysis, alone, subject_ids
from sae_dash.project.tables import Changes, Workspace

from ._guessing import with_changes
from ._kinds import kind_of
from ._tasks import work_for

# The settings that do not carry over from one kind of model to another.
_OWN_TO_A_KIND = (
    *("transformation", "mse", "replicates", "likelihood", "weighted", "cluster_effects"),
    *("error_variance", "levels", "indicators", "pooled", "companions"),
)


def _key(analysis: Analysis) -> str:
    return f"{analysis.subject}:{analysis.active}"


def chosen_options(analysis: Analysis) -> tuple[str, ...] | None:
    """Of the active model; None if its options no longer follow the data."""
    return analysis.data.guessed.models.get(_key(analysis))


def following_models(analysis: Analysis, subject: str) -> list[str]:
    keys = (key.partition(":") for key in analysis.data.guessed.models)
    return [model for own, _, model in keys if own == subject]


def choosing(analysis: Analysis, names: Iterable[str]) -> Changes:
    """The change that keeps these options of the active model as the user has set them."""
    chosen = chosen_options(analysis)
    if chosen is None or set(names := list(names)) <= set(chosen):
        return {}
    return {f"data.guessed.models|{_key(analysis)}": sorted({*chosen, *names})}


def with_choices_noted(before: Workspace, workspace: Workspace) -> Workspace:
    """What an edit has changed in a model is chosen, and so is all of a model that is fitted."""
    analysis, changes = workspace.analysis, dict[str, object]()
    for key, chosen in analysis.data.guessed.models.items():
        subject, _, id = key.partition(":")
        own = alone(analysis, subject) if subject in subject_ids(analysis) else None
        if own is None or id not in own.models:
            changes[f"data.guessed.models|{key}"] = None
            continue
        old = alone(before.analysis, subject) if subject in subject_ids(before.analysis) else own
        earlier = old.models.get(id, own.models[id])
        edited = {name for name, value in own.models[id] if value != getattr(earlier, name)}
        if own.results.get(f"fit:{id}") != old.results.get(f"fit:{id}"):
            changes[f"data.guessed.models|{key}"] = None
        elif not edited <= set(chosen):
            changes[f"data.guessed.models|{key}"] = sorted({*chosen, *edited})
    return with_changes(workspace, changes)


def as_a_new_kind(workspace: Workspace, kept: Collection[str] = ()) -> Workspace:
    """With the options that the active model's kind starts with, but for those that are `kept`."""
    fresh = {**dict.fromkeys(_OWN_TO_A_KIND), **kind_of(workspace.analysis.model).defaults}
    changes = {f"model.{name}": value for name, value in fresh.items() if name not in kept}
    return with_changes(workspace, changes | {f"data.guessed.models|{_key(workspace.analysis)}": list(kept)})


def with_preferred(workspace: Workspace) -> Workspace:
    """With what the data call for, in the options of the active model that still follow them."""
    chosen = chosen_options(workspace.analysis)
    if chosen is None:
        return workspace
    with suppress(InputError):  # they follow once the data can be used
        preferred = kind_of(workspace.analysis.model).preferred(workspace)
        return with_changes(workspace, {f"model.{k}": v for k, v in preferred.items() if k not in chosen})
    return workspace


def with_fitted_settled(workspace: Workspace) -> Workspace:
    """A model that has come back to the settings of its fit is fitted, though nothing was asked for."""
    analysis = workspace.analysis
    if chosen_options(analysis) is not None and (asked := analysis.results.get(f"fit:{analysis.active}")):
        with suppress(InputError):
            if asked == work_for(workspace, "fit").key:
                return with_changes(workspace, {f"data.guessed.models|{_key(analysis)}": None})
    return workspace


def with_own_marks(analysis: Analysis, own: Analysis) -> Analysis:
    """With the marks of an indicator that was changed alone. They are among what all indicators share."""
    prefix, guessed = f"{own.subject}:", analysis.data.guessed
    models = {key: chosen for key, chosen in guessed.models.items() if not key.startswith(prefix)}
    models |= {key: chosen for key, chosen in own.data.guessed.models.items() if key.startswith(prefix)}
    data = analysis.data.model_copy(update={"guessed": guessed.model_copy(update={"models": models})})
    return analysis.model_copy(update={"data": data})
