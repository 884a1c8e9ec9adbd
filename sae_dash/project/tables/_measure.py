"""What the figures are: their title, their unit, and whether they are shares."""

from contextlib import suppress
from dataclasses import dataclass

from sae_dash.core import InputError
from sae_dash.core.survey import POVERTY, split_indicator
from sae_dash.figures import Measure
from sae_dash.language import digits_in, say

from ._memory import Extract
from ._naming import public_phrasing
from ._question import indicator_title, translated_if_standard
from ._workspace import Workspace
from .preparation import ColumnNames


@dataclass(frozen=True)
class OwnWords:
    """What the user has typed."""

    indicators: dict[str, tuple[str, str]]  # the title and the unit
    columns: dict[str, str]


@Extract
def own_words(workspace: Workspace) -> OwnWords:
    settings = workspace.analysis.indicators.items()
    titles = {key: (own.title or "", own.unit) for key, own in settings if own.title or own.unit}
    return OwnWords(titles, workspace.analysis.column_names)


def measure(workspace: Workspace) -> Measure:
    return _measure(workspace, readable=True)


def lasting_label(workspace: Workspace, across: str | None) -> str:
    """In the file's terms, so that no readable name moves a link or renames a data file's column."""
    return _measure(workspace, readable=False).without(across).label


def _measure(workspace: Workspace, *, readable: bool) -> Measure:
    analysis, data, typed = workspace.analysis, workspace.data, own_words(workspace)
    if data.kind == "unit":
        indicator, table = analysis.model.indicator, workspace.table("survey")
        condition = data.design.subpopulation or ""
        phrasing = public_phrasing(workspace, "survey", table, typed.columns, condition) if readable else None
        title = indicator_title(table, data.design, indicator, phrasing)
        is_share = split_indicator(indicator)[0] in POVERTY or (data.design.question, indicator) == (
            "share",
            "mean",
        )
    else:
        title = (data.columns.response or say("Estimate")).replace("_", " ")
        if readable and data.columns.response:
            title = _names(workspace, typed)(data.columns.response)
        title, is_share = title[:1].upper() + title[1:], data.columns.scale in ("share", "per_cent")
    unit = (
        say("per {number}", number=digits_in(f"{data.columns.per:,.10g}"))
        if data.is_counted and not is_share
        else ""
    )
    own_title, own_unit = typed.indicators.get(analysis.indicator_key, ("", ""))
    return Measure(
        translated_if_standard(own_title) or title,
        own_unit or unit,
        is_share,
        data.period or "",
        data.grouping.shown or "",
    )


def _names(workspace: Workspace, typed: OwnWords) -> ColumnNames:
    with suppress(InputError):
        return ColumnNames(typed.columns, [workspace.table_of(workspace.all_rows("survey"))])
    return ColumnNames(typed.columns)
