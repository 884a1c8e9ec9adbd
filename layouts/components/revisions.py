"""The comparison of the draft with a release."""

from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.export import RevisedIndicator, Revisions
from sae_dash.export.revisions import COUNT_HEADINGS, YARDSTICK, largest_first
from sae_dash.figures.precision import Digits
from sae_dash.project.publishing import Indicator, chosen

from ..context import PageContext
from . import blocks, tables
from .tables import Column

_MOST_CHANGES = 8
_LEVELS = {"areas": "Areas, the largest moves first", "regions": "Regions", "whole": "The whole"}
_LAYERS = {"period": "Period", "group": "Group", "division": "Level"}


def view(context: PageContext, revisions: Revisions) -> list[Any]:
    """The finding is of all indicators. The picture and the grids are of the one on screen."""
    shown = next(iter(revisions.only(Indicator(chosen(context.workspace)).key).indicators), None)
    is_compared = shown is not None and shown.counts["compared"] > 0
    return blocks.present(
        [
            *blocks.lead(revisions.finding, YARDSTICK),
            *(blocks.callout(caution, "warning") for caution in revisions.cautions),
            _changes(revisions.changes),
            _picture(context, revisions, shown) if shown and is_compared else None,
            len(revisions.indicators) > 1 and _by_indicator(revisions),
            *(_grids(shown) if shown and is_compared else [_nothing_to_show(revisions)]),
        ]
    )


def _changes(changes: list[str]) -> html.Section:
    first, rest = changes[:_MOST_CHANGES], changes[_MOST_CHANGES:]
    return blocks.panel(
        "What changed",
        blocks.notes(first) or blocks.help_text("Nothing in the data or the settings."),
        bool(rest) and blocks.fold("more-changes", f"{len(rest):,} more", blocks.notes(rest)),
    )


def _nothing_to_show(revisions: Revisions) -> html.Div | None:
    if not any(each.counts["compared"] for each in revisions.indicators):
        return None
    return blocks.callout("The indicator on screen has no figures in both. Choose another to see its moves.")


def _picture(context: PageContext, revisions: Revisions, shown: RevisedIndicator) -> html.Section:
    figure = figures.revision_plot(shown.table, shown.measure, revisions.name)
    own = f" {revisions.only(shown.key).finding}" * (len(revisions.indicators) > 1)
    return blocks.chart(context, "Then and now", figure, f"{shown.measure.title}.{own}")


def _by_indicator(revisions: Revisions) -> html.Section:
    rows = [
        [each.measure.title + " (earlier)" * (each.status == "gone"), *_counts(each)]
        for each in revisions.indicators
    ]
    return blocks.panel("By indicator", tables.plain(["Indicator", *COUNT_HEADINGS.values()], rows))


def _counts(indicator: RevisedIndicator) -> list[str]:
    counts = indicator.counts
    return [f"{counts[name]:,}" for name in COUNT_HEADINGS]


def _grids(shown: RevisedIndicator) -> list[html.Section]:
    """One for each level, since each has its own digits."""
    table = largest_first(shown.table)
    return [
        blocks.panel(title, tables.grid(_columns(rows, shown.measure)))
        for level, title in _LEVELS.items()
        if len(rows := table[table["level"] == level])
    ]


def _columns(table: pd.DataFrame, measure: figures.Measure) -> list[Column]:
    decimals = table[["old_decimals", "new_decimals"]].max()
    old, new = (Digits(measure, int(each)) for each in decimals.fillna(decimals.max()))
    finer = Digits(measure, int(decimals.max()) + 1)
    is_areas = (table["level"] == "areas").all()
    names = tables.area_names(table.set_index("place")) if is_areas else [Column("Region", table["name"])]
    was, now = (table[f"{side}_flag"].map(figures.FLAG_LABELS).fillna("") for side in ("old", "new"))
    status = table["status"].str.capitalize()
    by_later = table["error_of"].eq("later") & table["status"].eq("moved")
    return [
        *names,
        *(Column(heading, table[name]) for name, heading in _LAYERS.items() if table[name].nunique() > 1),
        tables.rounded("Earlier", table["old_estimate"], old),
        tables.rounded("Now", table["new_estimate"], new),
        Column(
            "Difference (points)" if measure.is_share else "Difference",
            pd.Series(finer.rounded(table["difference"])),
            f"+,.{max(finer.decimals, 0)}f",
        ),
        Column("In std. errors", table["in_errors"], "+,.1f", YARDSTICK),
        Column("Status", status.mask(by_later, "Moved (by the later error)")),
        Column("Release", now),
        Column("Changed from", was.where(was != now, "")),
    ]
