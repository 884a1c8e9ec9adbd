"""Reliability: which areas are precise enough to publish, and how they rank."""

from dataclasses import replace
from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.core.inputs import counted
from sae_dash.core.judging import Rule
from sae_dash.export import Results, posterior, rule_in_words
from sae_dash.figures import Measure
from sae_dash.figures.release import has_values, is_benchmarked
from sae_dash.project.models import correction_notice, kind_of
from sae_dash.project.publishing import Indicator, doubts_about, has_several, results_of
from sae_dash.project.state import RuleSettings
from sae_dash.project.tables import measure

from .components import blocks, forms, periods, tables
from .components.tables import PER_CENT, Column
from .context import Action, PageContext

_ABOUT_FLAGS = (
    "The flags carry into every map and export. The CV is the standard error as a share of the estimate."
)
_STANDING = {1: "Above", -1: "Below", 0: ""}


def layout(context: PageContext) -> list[Any]:
    workspace = context.workspace
    results = results_of(Indicator(workspace))
    label = periods.shown_label(context, results)
    shown = measure(workspace).within(results.across, label)
    table = results.slices[label].areas
    help = "Each line is a 95% interval. Where two overlap much, the order of the areas is uncertain."
    if tally := results.slices[label].tally():
        among = (
            " Of those that can be published, clearly" if (table["flag"] == "suppress").any() else " Clearly"
        )
        help += f"{among} above the overall value: {counted(tally[0], 'area')}; clearly below: {tally[1]:,}."
    highlight = context.value("view.map.selected")
    ranking = figures.ranking_chart(
        table, shown, results.whole(label), highlight if highlight in table.index else None
    )
    doubts = doubts_about(Indicator(workspace))
    return blocks.present(
        [
            *blocks.lead(_finding(table, bool(doubts)), _ABOUT_FLAGS),
            _doubts(context, doubts),
            _rule(context, table, shown, results.rule),
            blocks.chart(context, "Ranking", ranking, help),
            blocks.panel(
                "What is published",
                tables.grid(_columns(table, shown, results)),
                help=posterior.ABOUT_RANKS * has_values(table, "rank_lower"),
            ),
        ]
    )


def _finding(table: pd.DataFrame, doubted: bool) -> str:
    count = {flag: int((table["flag"] == flag).sum()) for flag in figures.FLAG_LABELS}
    said = (
        f"{count['publish']:,} of {counted(len(table), 'area')} can be published as they are, "
        f"{count['caution']:,} with caution, and {count['suppress']:,} must be suppressed."
    )
    return f"The figures are in doubt. By their precision alone, {said}" if doubted else said


def _doubts(context: PageContext, doubts: list[str]) -> html.Div | None:
    unsaid = [doubt for doubt in doubts if doubt != correction_notice(context.workspace)]  # above every page
    if not unsaid:
        return None
    return blocks.callout(
        f"{' '.join(unsaid)} The flags do not allow for this.",
        "warning",
        title="Settle this before you publish.",
        action=blocks.link_button("Go to Compare", context.url("compare"), "light btn-sm"),
    )


def _rule(context: PageContext, table: pd.DataFrame, shown: Measure, rule: Rule) -> html.Section:
    analysis, rules, note = context.analysis, dict(figures.RULE_LABELS), ""
    is_own = analysis.model.indicator in analysis.exceptions
    path, is_one_of_several = "rule" if is_own else "release", has_several(context.workspace)
    if analysis.rule.rule != rule.rule:
        note = "This figure is not a share, so the NCHS rule does not apply to it. "
    elif not shown.is_share and (is_own or not is_one_of_several):
        del rules["nchs"]
    scope = None
    if is_own:
        scope = ("This rule is for this indicator alone.", "Use the project's rule", "project-rule")
    elif is_one_of_several:
        scope = (
            "This rule is for every indicator that has no exception.",
            "Make an exception for this one",
            "own-rule",
        )
    return blocks.panel(
        "",
        rule.rule == "mse" and _offer(table, rule),
        forms.fields(
            forms.select(context, f"{path}.rule", "Judge by", rules),
            rule.on_cv and forms.text(context, f"{path}.caution", "Caution above a CV of (%)"),
            rule.on_cv and forms.text(context, f"{path}.suppress", "Suppress above a CV of (%)"),
        ),
        blocks.help_text(note + rule_in_words(rule, kind_of(analysis.model).modelled)),
        scope
        and blocks.buttons(blocks.help_text(scope[0]), blocks.button(scope[1], scope[2], look="link btn-sm")),
    )


def _offer(table: pd.DataFrame, rule: Rule) -> html.Div:
    stricter = replace(rule, rule="interval").flags(table)
    changed = stricter[(stricter != table["flag"]) & (table["flag"] != "suppress")]
    suppressed = int((changed == "suppress").sum())
    effect = (
        f"Here it would change {counted(len(changed), 'flag')}: {len(changed) - suppressed:,} to caution "
        f"and {suppressed:,} to suppress."
        if len(changed)
        else "Here it would change no flag."
    )
    return blocks.callout(
        "The CV can miss uncertainty that the interval allows for, such as a poorly known variance between "
        f"areas, and so pass a figure that is far off. {effect}",
        "warning" if len(changed) else "",
        title=f"Judging by “{figures.RULE_LABELS['interval']}” is safer.",
    )


def _columns(table: pd.DataFrame, shown: Measure, results: Results) -> list[Column]:
    ranked, rule = table.sort_values("rank", kind="stable"), results.rule
    ends = {"rank_lower": "Rank from", "rank_upper": "Rank to"}
    judged = {
        "interval": Column("CV judged", rule.judged_cv(ranked), PER_CENT),
        "nchs": Column("Width (points)", (ranked["upper"] - ranked["lower"]) * shown.scale, ",.1f"),
    }
    heading = "Benchmarked estimate" if is_benchmarked(table) else "Estimate"
    standing = Column("Against all", ranked["against_whole"].map(_STANDING), None, "Beyond chance")
    return [
        Column("Rank", ranked["rank"], ",.0f"),
        *tables.area_names(ranked),
        *tables.with_limits(ranked, results.digits["areas"], heading),
        *(Column(heading, ranked[end], ",.0f") for end, heading in ends.items() if has_values(ranked, end)),
        *[standing] * has_values(ranked, "against_whole"),
        Column("CV", ranked["cv"], PER_CENT),
        *([judged[rule.rule]] if rule.rule in judged else []),
        tables.flag_column(ranked),
    ]


def _own_rule(context: PageContext) -> None:
    context.set({"rule": RuleSettings(**context.analysis.release.model_dump(exclude={"public"}))})


ACTIONS: dict[str, Action] = {
    "own-rule": _own_rule,
    "project-rule": lambda context: context.set({"rule": None}),
}
