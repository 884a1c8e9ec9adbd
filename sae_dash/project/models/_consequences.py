"""After an edit: fill in what follows from it, so that the settings always make sense together."""

from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.core.inputs import quote
from sae_dash.core.survey import INDICATORS
from sae_dash.project.state import Analysis, alone, edited, switched, with_subject
from sae_dash.project.tables import (
    Changes,
    Workspace,
    geography,
    group_changes,
    guesses,
    period_changes,
    targets_confirmed,
)

from ._covariates import default_terms, likely_covariates
from ._guessing import with_changes, with_guesses
from ._kinds import (
    criteria_of,
    kind_of,
    layered_changes,
    recommended_changes,
    selection_model,
    traits_of,
    valid_model,
)
from ._multivariate import companion, companion_guesses

# The settings that do not carry over from one kind of model to another.
_OWN_TO_A_KIND = (
    "transformation",
    "mse",
    "replicates",
    "likelihood",
    "weighted",
    "cluster_effects",
    "error_variance",
    "levels",
    "indicators",
    "pooled",
    "companions",
)


def completed(before: Workspace, after: Analysis) -> Analysis:
    """`after`, with guesses for new files and valid options. A file that cannot be read is refused."""
    if after.subject != before.analysis.subject and after.subject in after.others:
        return switched(before.analysis, after.subject)
    if after.subject != before.analysis.subject:
        raise InputError("That indicator has been removed.")
    workspace = before.with_analysis(after)
    if any(rule.caution > rule.suppress for rule in (after.release, *after.exceptions.values())):
        raise InputError("The limit for caution cannot be above the limit for suppression.")
    workspace = with_changes(workspace, period_changes(before, workspace))
    workspace = with_changes(workspace, group_changes(before, workspace))
    workspace = with_guesses(before, workspace)
    is_timed = before.data.period is None and workspace.data.period is not None
    is_grouped = workspace.data.grouping.column and not before.data.grouping.column
    if is_grouped or (is_timed and _has_default_model(workspace)):
        workspace = with_changes(workspace, layered_changes(workspace))
    workspace = with_changes(workspace, _indicators(workspace))
    if workspace.data.boundaries and workspace.data.boundaries != before.data.boundaries:
        geography.boundaries(workspace)  # which refuses a file that holds none
    # What follows needs data that can be used. Where they cannot yet, the data check says why.
    with suppress(InputError):
        workspace = with_changes(workspace, _options(before, workspace))
        workspace = with_changes(workspace, _covariates(workspace))
        workspace = with_changes(workspace, _companions(before, workspace))
    analysis = workspace.analysis
    if (before.data.period is None) != (workspace.data.period is None):  # which bears on every indicator
        for id in analysis.others.keys() & before.analysis.others.keys():
            analysis = with_subject(analysis, completed(before.for_subject(id), alone(analysis, id)))
    return analysis


def _has_other_steps(before: Workspace, workspace: Workspace) -> bool:
    """Then a setting that differs has only followed its column to a new name."""
    was, now = before.sources(), workspace.sources()
    return any(was[role].steps != now[role].steps for role in was.keys() & now.keys())


def _has_default_model(workspace: Workspace) -> bool:
    model = workspace.analysis.model
    return model.guessed or edited(workspace.analysis, recommended_changes()).model == model


def with_consequences(workspace: Workspace, changes: Changes) -> Changes:
    """A user's own edits, with what each of them implies."""
    implied = _of_the_question(workspace, changes)
    for path, value in changes.items():
        if path == "model.terms":
            implied["model.guessed"] = False
        elif path == "model.transformation" and value == "arcsin" != workspace.analysis.model.transformation:
            implied["model.effective_sizes"] = "variances"
        elif path == "selection.candidates":
            implied["selection.guessed"] = False
        elif path == "indicator.benchmark.target" and value is not None:
            implied |= targets_confirmed(workspace, by_region=False)
        elif path.startswith("indicator.benchmark.targets") and value is not None:
            # Correcting one region's target says nothing about the others.
            is_whole = "|" not in path or _sets_every_target(workspace, changes)
            implied |= targets_confirmed(workspace, by_region=True) if is_whole else {}
    return implied | changes


def _sets_every_target(workspace: Workspace, changes: Changes) -> bool:
    regions = {path.partition("|")[2] for path in changes}
    return workspace.analysis.indicator.benchmark.targets.keys() <= regions


def _of_the_question(workspace: Workspace, changes: Changes) -> Changes:
    """The old column's answers must never stay beside a new column, nor one question's beside another."""
    design = workspace.data.design
    response = changes.get("data.design.response", design.response)
    question = changes.get("data.design.question", design.question)
    if "survey" not in workspace.sources() or (response, question) == (design.response, design.question):
        return {}
    if response == design.response:
        follows = guesses.following_question(workspace, response, question)
        if design.non_answers:  # which hold whatever is asked of the column
            follows.pop("data.design.non_answers", None)
        return follows
    if response not in workspace.table("survey").columns:
        return {"data.design.answers": (), "data.design.non_answers": ()}
    if "data.design.question" in changes:
        return guesses.following_question(workspace, response, question)
    guessed = guesses.guess_question(workspace, response)
    is_news = edited(workspace.analysis, guessed).data.design != design
    return guessed | ({"data.unconfirmed": True} if is_news else {})


def _indicators(workspace: Workspace) -> Changes:
    """Every model keeps to the indicators that answer the question."""
    analysis, offered = workspace.analysis, workspace.data.design.indicators
    if workspace.data.kind != "unit":
        return {}
    changes: Changes = {}
    for id, model in analysis.models.items():
        kept = tuple(name for name in model.indicators if name in offered)
        stays = model.indicator in offered or traits_of(model).only_the_mean
        if not stays or kept != model.indicators:
            update = {"indicator": model.indicator if stays else offered[0], "indicators": kept}
            changes[f"models|{id}"] = model.model_copy(update=update)
    return changes


def _options(before: Workspace, workspace: Workspace) -> Changes:
    active = workspace.analysis.active
    earlier = before.analysis.models.get(active, workspace.analysis.model)
    if earlier.family != workspace.analysis.model.family:
        kind = kind_of(workspace.analysis.model)
        fresh = {**dict.fromkeys(_OWN_TO_A_KIND), **kind.defaults, **kind.preferred(workspace)}
        workspace = with_changes(workspace, {f"model.{name}": value for name, value in fresh.items()})
    region, has_levels = workspace.data.labels.region, "levels" in kind_of(workspace.analysis.model).flags
    is_unfitted = f"fit:{active}" not in workspace.analysis.results
    is_chosen = region != before.data.labels.region and not (
        before.data.labels.region and _has_other_steps(before, workspace)
    )
    if region and is_chosen and has_levels and is_unfitted:
        workspace = with_changes(workspace, {"model.levels": [region]})
    model, fitted = valid_model(workspace), workspace.analysis.fitted_indicators
    if traits_of(model).all_indicators and model.indicator not in fitted:
        model = model.model_copy(update={"indicator": fitted[0]})
    if traits_of(model).unit_level != traits_of(earlier).unit_level:
        model = model.model_copy(update={"guessed": True})
    other_subject = model.indicator != earlier.indicator or traits_of(model).all_indicators
    # A name that says what the model was must not outlive it.
    misleads = other_subject and earlier.name == INDICATORS.get(earlier.indicator)
    misleads |= model.family != earlier.family and earlier.name == kind_of(earlier).name
    if misleads and model.name == earlier.name:
        model = model.model_copy(update={"name": f"Model {active}"})
    return {f"models|{active}": model}


def _covariates(workspace: Workspace) -> Changes:
    changes: Changes = {}
    if workspace.analysis.model.guessed:
        changes["model.terms"] = default_terms(workspace)
    if workspace.analysis.selection.guessed:
        changes["selection.candidates"] = [quote(column) for column in likely_covariates(workspace)]
    if workspace.analysis.selection.criterion not in criteria_of(selection_model(workspace)):
        changes["selection.criterion"] = None
    return changes


def _companions(before: Workspace, workspace: Workspace) -> Changes:
    """A further indicator starts with the columns and the covariates that it would have as the first."""
    model = workspace.analysis.model
    changes: Changes = {}
    earlier = before.analysis.models.get(workspace.analysis.active, model).companions
    if _has_other_steps(before, workspace):
        return changes
    for column in model.companions:
        if column not in earlier:
            changes |= companion_guesses(workspace, column)
            own = companion(with_changes(workspace, changes), column)
            with suppress(InputError):
                changes[f"model.companion_terms|{column}"] = default_terms(own)
    return changes
