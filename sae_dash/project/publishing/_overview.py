"""How each of a project's indicators stands."""

from dataclasses import dataclass

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.figures import per_cent
from sae_dash.language import say
from sae_dash.project.checks import CONFIRMATION, findings
from sae_dash.project.models import current_fit, layers_of, state_of, work_for
from sae_dash.project.tables import Workspace, column_names, measure, remembered

from ._bias import bias_review
from ._figures import AS_PUBLISHED, judged_cells
from ._indicators import Indicator, chosen


@dataclass(frozen=True)
class Standing:
    """In words, over all its periods or groups. What is not known yet is empty."""

    median_cv: str = ""
    publishable: str = ""
    bias: str = ""
    attention: tuple[str, ...] = ()


def subject_title(workspace: Workspace) -> str:
    return indicator_title(Indicator(chosen(workspace)))


def indicator_title(indicator: Indicator) -> str:
    workspace = indicator.latest if indicator.response else indicator.workspace
    try:
        title = measure(workspace).title
    except InputError:
        title = workspace.analysis.indicator_key
    column = workspace.data.grouping.column
    return (
        say("{title}, by {column}", title=title, column=column_names(workspace)(column)) if column else title
    )


def standing(workspace: Workspace) -> Standing:
    """Of one indicator's chosen model."""
    return _standing(chosen(workspace))


@remembered(*AS_PUBLISHED, "selection")
def _standing(workspace: Workspace) -> Standing:
    open_points = [
        finding.title if finding.remedies or finding.acceptance else f"{finding.title}. {finding.detail}"
        for finding in findings(workspace)
        if finding.code != CONFIRMATION
    ]
    if state_of(workspace, work_for(workspace, "fit")) != "current":
        return Standing(attention=tuple(open_points))
    layers = layers_of(workspace)
    views = [layers.view(label) for label in layers.labels] if layers else [workspace]
    try:
        table = judged_cells(Indicator(workspace))
        fit, reviews = current_fit(workspace), [(view, bias_review(view)) for view in views]
    except InputError as fault:
        return Standing(attention=(str(fault), *open_points))
    failing = [view.data.shown for view, review in reviews if review and review.leading.fails]
    bias = "Passes" if any(review for _, review in reviews) else "No test"
    if failing:
        bias = f"Fails: {listed([shown[-1] for shown in failing])}" if layers else "Fails"
    elif any(review and review.fails for _, review in reviews):
        bias = "Fails by region"
    shown = int((table["flag"] != "suppress").sum())
    faults = {
        "It did not converge": not fit.converged,
        "It ended on a boundary": fit.on_boundary,
        "It fails the test for bias": bool(failing),
        "Most figures are suppressed": shown < len(table) / 2,
    }
    points = (*(words for words, holds in faults.items() if holds), *open_points)
    return Standing(per_cent(table["cv"].median()), f"{shown:,} of {len(table):,}", bias, points)
