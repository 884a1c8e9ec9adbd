"""Between the stored analysis, which holds no view, and the one that a tab works on.

Pages and edits speak of "the model" and "the indicator", so a tab's view turns the analysis to those that it
shows. Before a change is stored, that is undone. Outputs start from what is stored, so no view reaches them.
"""

from collections.abc import Callable
from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.project.state import Analysis, View, subject_ids, switched
from sae_dash.project.tables import Workspace, with_regions_noted

from ._consequences import completed
from ._found_results import with_found_results
from ._kinds import layers_of, traits_of


def focused(workspace: Workspace, view: View) -> Workspace:
    """What the view names and the project no longer has is passed over."""
    workspace = _on_a_model(workspace, view)
    if layers := layers_of(workspace):
        label = view.period if layers.across == "period" else view.of(workspace.analysis).group
        with suppress(InputError):  # the data check says why there are none
            return layers.view(label) if label in layers.labels else workspace
    return workspace


def _on_a_model(workspace: Workspace, view: View) -> Workspace:
    if view.subject in workspace.analysis.others:
        workspace = workspace.with_analysis(switched(workspace.analysis, view.subject))
    own = view.of(workspace.analysis)
    if own.model in workspace.analysis.models:
        workspace = workspace.for_model(own.model)
    return workspace.for_measure(own.measure) if own.measure in measures_of(workspace) else workspace


def measures_of(workspace: Workspace) -> tuple[str, ...]:
    """Those of an active model that estimates several at once; none for any other."""
    return workspace.analysis.fitted_indicators if traits_of(workspace.analysis.model).all_indicators else ()


def changed_in_view(
    stored: Workspace, view: View, change: Callable[[Workspace], Analysis], *, lead: bool = False
) -> tuple[Analysis, View]:
    """The analysis to store, and the view that follows the change, as to a new model.

    With `lead`, the indicator on screen becomes the project's main one.
    """
    shown, before = focused(stored, view), _on_a_model(stored, view)
    after = shown.with_analysis(change(shown))
    # What follows from a change must not depend on the period or the group that was on screen.
    if after.data.period == shown.data.period:
        after = after.in_period(before.data.period)
    if after.data.grouping.shown == shown.data.grouping.shown:
        after = after.in_group(before.data.grouping.shown)
    after = after.with_analysis(completed(before, after.analysis))
    after = after.with_analysis(with_regions_noted(before, after))
    after = after.with_analysis(with_found_results(before.analysis, after))
    on_screen = {"view.subject": after.analysis.subject, "view.model": after.analysis.active}
    if not measures_of(before):
        on_screen["view.measure"] = after.analysis.model.indicator
    view = view.edited(after.analysis, on_screen)
    return (_leading(after) if lead else _unfocused(after, stored)).analysis, view


def _leading(workspace: Workspace) -> Workspace:
    chosen, measure = workspace.for_model(workspace.analysis.chosen), workspace.analysis.model.indicator
    return chosen.for_measure(measure) if measure in measures_of(chosen) else chosen


def _unfocused(workspace: Workspace, stored: Workspace) -> Workspace:
    """With the main indicator, and the measure that each model leads with, as they are stored."""
    if (subject := workspace.analysis.subject) in subject_ids(stored.analysis):
        for id, old in stored.for_subject(subject).analysis.models.items():
            is_kept = id in workspace.analysis.models and traits_of(old).all_indicators
            if is_kept and old.indicator in measures_of(workspace.for_model(id)):
                workspace = workspace.for_model(id).for_measure(old.indicator)
    analysis = workspace.for_model(workspace.analysis.chosen).analysis
    lead = stored.analysis.subject
    return workspace.with_analysis(switched(analysis, lead) if lead in analysis.others else analysis)
