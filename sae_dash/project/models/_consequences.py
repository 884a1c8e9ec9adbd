"""After an edit: fill in what follows from it, so that the settings always make sense together."""

from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.core.inputs import quote
from sae_dash.core.survey import INDICATORS
from sae_dash.project.state import Analysis, ModelSettings, alone, edited, subject_ids, switched, with_subject
from sae_dash.project.tables import (
    Changes,
    Workspace,
    answers_in,
    geography,
    guesses,
    replacing,
    targets_confirmed,
)

from ._covariates import default_terms, likely_covariates
from ._defaults import (
    as_a_new_kind,
    choosing,
    chosen_options,
    following_models,
    with_choices_noted,
    with_fitted_settled,
    with_own_marks,
    with_preferred,
)
from ._guessed import without_edited
from ._guessing import with_changes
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
from ._new_data import as_if_never_removed, with_new_data


def completed(before: Workspace, after: Analysis) -> Analysis:
    """`after`, with guesses for new files and valid options. A file that cannot be read is refused."""
    if after.subject != before.analysis.subject and after.subject in after.others:
        return switched(before.analysis, after.subject)
    if after.subject != before.analysis.subject:
        raise InputError("That indicator has been removed.")
    workspace = before.with_analysis(after)
    if any(rule.caution > rule.suppress for rule in (after.release, *after.exceptions.values())):
        raise InputError("The limit for caution cannot be above the limit for suppression.")
    edit = workspace = with_choices_noted(as_if_never_removed(before, workspace), workspace)
    workspace = with_new_data(before, workspace)
    shapes = workspace.data.boundaries
    if shapes and shapes != before.data.boundaries and not replacing.other_layers(workspace):
        geography.boundaries(workspace)  # which refuses a file that holds none
    removed = workspace.data.reviewed.removed
    if "survey" not in removed:  # or else the models wait for the next one as they are
        workspace = _with_every_model(before, workspace)
    analysis = workspace.analysis
    for slot in removed.keys() - before.data.reviewed.removed.keys():
        analysis = replacing.with_displaced(edit.analysis, analysis, slot)
    return analysis


def _with_every_model(stored: Workspace, workspace: Workspace) -> Workspace:
    """The active one, and any other that the change bears on."""
    before = as_if_never_removed(stored, workspace)
    workspace = _with_model(before, workspace)
    if workspace.data == stored.data:
        return workspace
    analysis, active = workspace.analysis, workspace.analysis.active
    is_retimed = (before.data.period is None) != (workspace.data.period is None)
    for id in set(subject_ids(analysis)).intersection(subject_ids(before.analysis)):
        if not (is_retimed or following_models(analysis, id)):
            continue
        old, own = before.for_subject(id), workspace.with_analysis(alone(analysis, id))
        shown = own.analysis.active
        for model in dict.fromkeys([*[shown] * is_retimed, *following_models(analysis, id)]):
            if (id, model) != (analysis.subject, active) and model in old.analysis.models:
                own = _with_model(old.for_model(model), own.for_model(model))
        own = own.for_model(shown)
        analysis = with_own_marks(with_subject(analysis, own.analysis), own.analysis)
    return workspace.with_analysis(analysis)


def _with_model(before: Workspace, workspace: Workspace) -> Workspace:
    is_timed = before.data.period is None and workspace.data.period is not None
    is_grouped = workspace.data.grouping.column and not before.data.grouping.column
    if is_grouped or (is_timed and _has_default_model(workspace)):
        workspace = with_changes(workspace, layered_changes(workspace))
    workspace = with_changes(workspace, _indicators(workspace))
    earlier = before.analysis.models.get(workspace.analysis.active, workspace.analysis.model)
    if earlier.family != workspace.analysis.model.family:
        workspace = as_a_new_kind(workspace)
    if any(each.is_needed for each in workspace.data.reviewed.gone):
        return workspace
    # What follows needs data that can be used. Where they cannot yet, the data check says why.
    with suppress(InputError):
        workspace = with_preferred(workspace)
        workspace = _with_valid_options(before, workspace)
        workspace = with_changes(workspace, _covariates(workspace))
        workspace = with_changes(workspace, _companions(before, workspace))
    return with_fitted_settled(workspace)


def _has_other_steps(before: Workspace, workspace: Workspace) -> bool:
    """Then a setting that differs has only followed its column to a new name."""
    was, now = before.sources(), workspace.sources()
    return any(was[role].steps != now[role].steps for role in was.keys() & now.keys())


def _has_default_model(workspace: Workspace) -> bool:
    model = workspace.analysis.model
    return model.guessed or edited(workspace.analysis, recommended_changes()).model == model


def with_consequences(workspace: Workspace, changes: Changes) -> Changes:
    """A user's own edits, with what each of them implies."""
    implied = _of_the_question(workspace, changes) or _answers_in_view(workspace, changes)
    # A choice counts as one even where it is what was there.
    implied |= choosing(
        workspace.analysis, [p.removeprefix("model.") for p in changes if p.startswith("model.")]
    )
    if guessed := workspace.data.guessed.roles:
        implied["data.guessed.roles"] = without_edited(guessed, changes)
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
        return dict.fromkeys(["data.design.answers", "data.design.non_answers", "data.design.reviewed"])
    if "data.design.question" in changes:
        return guesses.following_question(workspace, response, question)
    guessed = guesses.guess_question(workspace, response)
    is_news = (
        edited(workspace.analysis, guessed | {"data.design.reviewed": design.reviewed}).data.design != design
    )
    return guessed | ({"data.unconfirmed": True} if is_news else {})


def _answers_in_view(workspace: Workspace, changes: Changes) -> Changes:
    """The first tick is made with every answer in view. A later one settles only its own."""
    design = workspace.data.design
    if design.reviewed is None or changes.keys().isdisjoint(
        ["data.design.answers", "data.design.non_answers"]
    ):
        return {}
    seen = [*design.reviewed, *design.answers, *design.non_answers]
    if not design.answers:
        with suppress(InputError):
            seen += answers_in(workspace.whole().table("survey"), design.response or "")
    return {"data.design.reviewed": list(dict.fromkeys(seen))}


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


def _with_valid_options(before: Workspace, workspace: Workspace) -> Workspace:
    active, earlier = workspace.analysis.active, workspace.analysis.model
    chosen = chosen_options(workspace.analysis)
    region, has_levels = workspace.data.labels.region, "levels" in kind_of(earlier).flags
    is_open = f"fit:{active}" not in workspace.analysis.results and "levels" not in (chosen or ())
    is_chosen = region != before.data.labels.region and not (
        before.data.labels.region and _has_other_steps(before, workspace)
    )
    if region and is_chosen and has_levels and is_open:
        workspace = with_changes(workspace, {"model.levels": [region]})
    model = valid_model(workspace)
    if model.family != earlier.family and chosen is not None:
        workspace = as_a_new_kind(with_changes(workspace, {"model.family": model.family}), chosen)
        model = valid_model(with_preferred(workspace))
    workspace = with_changes(workspace, {f"models|{active}": model})
    if traits_of(model).all_indicators and model.indicator not in workspace.analysis.fitted_indicators:
        workspace = with_changes(workspace, {"model.indicator": workspace.analysis.fitted_indicators[0]})
    return with_changes(workspace, _after_the_earlier(before.analysis.models.get(active, earlier), workspace))


def _after_the_earlier(earlier: ModelSettings, workspace: Workspace) -> Changes:
    """The covariates and the name that do not carry over from what the active model was."""
    model = workspace.analysis.model
    changes: Changes = {}
    if traits_of(model).unit_level != traits_of(earlier).unit_level:
        changes["model.guessed"] = True
    other_subject = model.indicator != earlier.indicator or traits_of(model).all_indicators
    # A name that says what the model was must not outlive it.
    misleads = other_subject and earlier.name == INDICATORS.get(earlier.indicator)
    misleads |= model.family != earlier.family and earlier.name == kind_of(earlier).name
    if misleads and model.name == earlier.name:
        changes["model.name"] = f"Model {workspace.analysis.active}"
    return changes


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
