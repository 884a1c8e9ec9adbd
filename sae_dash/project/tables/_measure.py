"""What the figures are: their title, their unit, and whether they are shares."""

from sae_dash.core.survey import POVERTY, split_indicator
from sae_dash.figures import Measure
from sae_dash.language import digits_in, say

from ._memory import Extract
from ._question import indicator_title, translated_if_standard
from ._workspace import Workspace


@Extract
def own_words(workspace: Workspace) -> dict[str, tuple[str, str]]:
    """The titles and units that the user has typed, by indicator."""
    settings = workspace.analysis.indicators.items()
    return {key: (own.title or "", own.unit) for key, own in settings if own.title or own.unit}


def measure(workspace: Workspace) -> Measure:
    analysis, data = workspace.analysis, workspace.data
    if data.kind == "unit":
        indicator = analysis.model.indicator
        title = indicator_title(workspace.table("survey"), data.design, indicator)
        is_share = split_indicator(indicator)[0] in POVERTY or (data.design.question, indicator) == (
            "share",
            "mean",
        )
    else:
        title = (data.columns.response or say("Estimate")).replace("_", " ")
        title, is_share = title[:1].upper() + title[1:], data.columns.scale in ("share", "per_cent")
    unit = (
        say("per {number}", number=digits_in(f"{data.columns.per:,.10g}"))
        if data.is_counted and not is_share
        else ""
    )
    own_title, own_unit = own_words(workspace).get(analysis.indicator_key, ("", ""))
    return Measure(
        translated_if_standard(own_title) or title,
        own_unit or unit,
        is_share,
        data.period or "",
        data.grouping.shown or "",
    )
