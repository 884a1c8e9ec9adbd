"""The data check on a poverty line that is a per cent of the median, where only some people are in view."""

from collections.abc import Iterator

from sae_dash.core.survey import POVERTY
from sae_dash.project.models import line_in_digits, traits_of
from sae_dash.project.state import edited
from sae_dash.project.tables import Workspace, direct_fit, periods

from ._findings import Finding, Remedy


def poverty_line_findings(workspace: Workspace) -> Iterator[Finding]:
    analysis, design, column = workspace.analysis, workspace.data.design, workspace.data.grouping.column
    is_relative = design.question == "income" and not (design.threshold or design.line_column)
    traits = traits_of(analysis.model)
    measures = analysis.fitted_indicators if traits.all_indicators else [analysis.model.indicator]
    if not (is_relative and (column or design.subpopulation) and any(name in POVERTY for name in measures)):
        return
    everybody = workspace.with_analysis(edited(analysis, {"data.design.subpopulation": None})).in_group(None)
    if traits.across == "period":
        everybody = everybody.in_period(periods(workspace)[-1])
    line = float(f"{direct_fit(everybody, 'head_count').settings['threshold']:.12g}")
    rule, period = f"{design.per_cent_of_median:g}% of the median", everybody.data.period
    if column:
        title, own = f"Each group of '{column}' has its own poverty line", "Keep a line for each group"
        effect = (
            "in each group. A poorer group then gets a lower line, so the gaps between groups, and the "
            "figure for all groups, mix different lines."
        )
    else:
        title, own = "The subpopulation has its own poverty line", "Keep its own line"
        effect = f"among the rows where {design.subpopulation}, so it is not everybody's."
    in_time = f" in {period}. A fixed line holds for every period" if period else ""
    yield Finding(
        "warning",
        title,
        f"The line is {rule} {effect} The whole survey's line is {line_in_digits(line)}{in_time}.",
        (Remedy(f"Fix the line at {line_in_digits(line)}", {"data.design.threshold": line}),),
        acceptance=own,
    )
